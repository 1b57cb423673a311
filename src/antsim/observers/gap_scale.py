"""Σg²/Σg over the gaps g between ants: the mean size of the gap in which a free cell lies."""

import math

import numpy as np

from antsim.observers.ant_gap import AntGap
from antsim.observers.gap_series import GapSeries


class GapScale(GapSeries):
    name = "gap_scale"
    label = r"gap scale $\Sigma g^2 / \Sigma g$, in cells"

    def of_gaps(self, gaps: np.ndarray) -> np.ndarray:
        if self.is_open:  # 0 for a full trail
            return (gaps**2).sum(axis=-1) / np.maximum(gaps.sum(axis=-1), 1)
        return (gaps**2).sum(axis=-1) / (self.point.free or math.nan)

    def change_by_one_hop(self, mean: np.ndarray) -> np.ndarray:
        """Taking a cell from a gap of the mean size changes Σg² by about twice that size."""
        return 2 * mean / self.point.free

    def stationary(self) -> float:
        chances = AntGap(self.job, self.point).exact()
        if chances is None or not self.point.free:
            return math.nan
        return float(chances @ np.arange(len(chances)) ** 2.0) * self.point.ants / self.point.free
