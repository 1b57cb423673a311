"""The sample times of one point. They may be uneven, and too many to read at once."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from antsim.results.point import PointResult

Window = tuple[float, float]  # both ends included
EVERYTHING = (-math.inf, math.inf)
_SLACK = 1e-12  # keeps a frame at 0.30000000000000004 inside a window that ends at 0.3


def time_label(points: Sequence[PointResult]) -> str:
    jobs = [point.result.job for point in points]
    has_burn_in = any(job.burn_in or job.seeks_stationary_state for job in jobs)
    return "time after the burn-in $t$" if has_burn_in else "time $t$"


class FrameTimes:
    """The point's `time` dataset, read one value at a time."""

    def __init__(self, point: PointResult) -> None:
        self._point, self._count = point, point.count("time")

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, frame: int) -> float:
        return float(self._point.read("time", frame))

    def within(self, window: Window) -> range:
        start, stop = window
        first = 0 if start <= 0 else bisect_left(self, start * (1 - _SLACK))
        end = len(self) if stop >= self[-1] else bisect_right(self, stop * (1 + _SLACK))
        return range(first, end)

    @property
    def is_logarithmic(self) -> bool:
        """Whether the times after 0 span a decade or more, and crowd at the early end."""
        if len(self) < 4 or not self._point.result.job.sample_times:
            return False
        first, middle, last = self[1], self[len(self) // 2], self[-1]
        is_even = np.isclose(middle, first * (len(self) // 2))
        return bool(not is_even and last >= 10 * first and middle < last / 3)
