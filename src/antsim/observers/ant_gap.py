"""The distribution of gaps: the number of free cells between one ant and the next.

On a trail, the cells before the first ant and after the last are no gap. The number of gaps
varies there, so each probability is the ratio of two counts.
"""

from typing import ClassVar

import numpy as np

from antsim.analysis.averages import WeightedMoments
from antsim.analysis.ratios import RatioMoments
from antsim.model.rates import ANT
from antsim.observers.base import Arrays, SolvedObserver
from antsim.observers.counting import add_run_lengths


class AntGap(SolvedObserver):
    name = "ant_gap"
    label = "probability $P(n)$"
    axes: ClassVar = {"gap": "ant gap $n$: free cells between two neighbouring ants"}
    sums_name = "gaps"
    cell_nanoseconds = 0.5
    needs_ring = False

    def grids(self) -> tuple[np.ndarray, ...]:
        return (np.arange(self.point.length - 1),) if self.is_open else super().grids()

    @property
    def sums_shape(self) -> tuple[int, ...]:
        return (self.point.length,) if self.is_open else super().sums_shape

    def observe(
        self, frames: np.ndarray, rows: np.ndarray, sums: np.ndarray, memory: Arrays
    ) -> None:
        is_ant = frames == ANT
        add_run_lengths(is_ant, rows, sums)
        if self.is_open:  # counted as a ring, it had one gap more, which joined its two ends
            joined = is_ant.argmax(axis=2) + is_ant[..., ::-1].argmax(axis=2)
            np.subtract.at(sums, (rows, joined), is_ant.any(axis=2))

    def finish(self, sums: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return sums / samples[:, None] / (self.point.ants or np.nan)

    def moments(self, sums: np.ndarray, samples: np.ndarray) -> WeightedMoments | RatioMoments:
        if self.is_open:
            return RatioMoments.of(sums[:, :-1], sums.sum(axis=1))
        return super().moments(sums, samples)
