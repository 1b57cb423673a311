"""The sums that a run keeps of each replica. The whole summary is a function of them."""

from typing import NamedTuple

import numpy as np

from antsim.model.course import Course
from antsim.model.job import Point

BY_WINDOW = ("hops", "marked", "ants")  # the other sums are by block


class Sums(NamedTuple):
    """Arrays [stretch of time, replica]. The timeline gives the edges of windows and blocks."""

    hops: np.ndarray  # in each window
    marked: np.ndarray  # in each window: the time integral of the number of marked cells
    block_hops: np.ndarray
    block_marked: np.ndarray
    clustering: np.ndarray  # Σ gap² at the end of each block; 0 after a stationary start
    ants: np.ndarray  # in each window: the time integral of their number; no rows on a ring
    block_ants: np.ndarray

    @classmethod
    def zeros(cls, windows: int, blocks: int, replicas: int, is_open: bool = False) -> "Sums":
        coarse, fine = (windows, replicas), (blocks, replicas)
        counts, block_counts = np.zeros(coarse, np.int64), np.zeros(fine, np.int64)
        ants = np.zeros(coarse if is_open else (0, replicas))
        block_ants = np.zeros(fine if is_open else (0, replicas))
        marked, block_marked, clustering = np.zeros(coarse), np.zeros(fine), np.zeros(fine)
        return cls(counts, marked, block_counts, block_marked, clustering, ants, block_ants)

    def first(self, windows: int, blocks: int) -> "Sums":
        """Those of the first stretches."""
        pairs = self._asdict().items()
        return Sums(*(each[: windows if name in BY_WINDOW else blocks] for name, each in pairs))


class Measurement(NamedTuple):
    """All that the analysis knows of one point."""

    point: Point
    course: Course
    sums: Sums
    is_frozen: bool  # no ant hopped during the measured time, and none ever will

    @property
    def exposure(self) -> float:
        """The measured time of all replicas together."""
        return self.course.replicas * self.course.timeline.time

    @property
    def ants(self) -> float:
        """Their number on a ring, and their measured mean number on a trail."""
        if not self.point.lattice.is_open:
            return self.point.ants
        mean = float(self.sums.ants.sum()) / self.exposure
        is_full = mean > self.point.length * (1 - 1e-13)  # up to the rounding of the sums
        return self.point.length if is_full else mean

    @property
    def free(self) -> float:
        return self.point.length - self.ants

    def finest_sums(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The times that bound the blocks, and the hops, marks and ants [block, replica].

        If no blocks were kept, the windows stand in for them.
        """
        timeline, sums = self.course.timeline, self.sums
        if len(timeline.block_edges) == 1:
            return timeline.window_times, sums.hops, sums.marked, sums.ants
        return timeline.block_times, sums.block_hops, sums.block_marked, sums.block_ants


def add_intervals(totals: np.ndarray, edges: np.ndarray, first: int, rows: np.ndarray) -> None:
    """Add rows [interval, replica], which start at interval `first`, to their stretches."""
    stretches = np.searchsorted(edges, np.arange(first, first + len(rows)), "right") - 1
    # `add.at` adds strictly in order, so rounding does not depend on where the work was paused.
    places = (stretches[:, None] * rows.shape[1] + np.arange(rows.shape[1])).ravel()
    np.add.at(totals.reshape(-1), places, rows.ravel())
