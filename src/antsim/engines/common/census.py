"""When to count the marked cells, in engines that keep no clock.

The counts are evenly spaced in time, and shifted together by a uniform offset. Every instant of an
interval is then equally likely to be counted, so their mean is an unbiased estimate of the time
average, in a stationary state or not. They cut the interval into stretches, each of which has its
own Poisson number of attempts.
"""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline
from antsim.engines.simd.random import draw, load_generator, store_generator, uniform

# Time is measured in expected attempts.
SCHEDULE = np.dtype(
    [("planned", np.int64), ("taken", np.int64), ("spacing", np.float64), ("offset", np.float64)]
)


@inline
def plan(schedule: Any, words: np.ndarray, interval: float, widest_spacing: int) -> None:
    """Plan at least one count in an interval, with the generator stored in `words`."""
    generator, bits = draw(load_generator(words))
    store_generator(words, generator)
    schedule["planned"], schedule["taken"] = int(interval / widest_spacing) + 1, 0
    schedule["spacing"] = interval / schedule["planned"]
    schedule["offset"] = uniform(bits) * schedule["spacing"]


@inline
def all_taken(schedule: Any) -> bool:
    return schedule["taken"] == schedule["planned"]


@inline
def next_stretch(schedule: Any) -> float:
    """The time to the next count, or from the last one to the end of the interval."""
    if schedule["taken"] == 0:
        return schedule["offset"]
    if all_taken(schedule):
        return schedule["spacing"] - schedule["offset"]
    return schedule["spacing"]
