"""What a ring has done so far in the current interval."""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import subroutine

# `marked` sums the number of marked free cells with weights that add up to `weight`.
TALLY = np.dtype([("hops", np.int64), ("marked", np.float64), ("weight", np.float64)])


@subroutine
def report(state: Any, hops: np.ndarray, marked: np.ndarray) -> None:
    for ring in range(len(hops)):
        tally = state.tallies[ring]
        hops[ring] = tally["hops"]
        marked[ring] = tally["marked"] / tally["weight"]
        tally["hops"] = tally["marked"] = tally["weight"] = 0
