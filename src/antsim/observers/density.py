"""The share of the cells that hold an ant. It varies only on an open trail."""

from typing import ClassVar

import numpy as np

from antsim.analysis.relaxation import hops_are_random
from antsim.model.rates import ANT
from antsim.observers.base import SeriesObserver
from antsim.theory.trail.known import lattice_profiles


class Density(SeriesObserver):
    name = "density"
    label = r"ant density $\rho$"
    cell_nanoseconds = 0.5
    needs_positions = False
    state: ClassVar[int] = ANT

    def observe(self, frames: np.ndarray) -> np.ndarray:
        return np.count_nonzero(frames == self.state, axis=2) / self.point.length

    def change_by_one_event(self, mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        point = self.point
        can_vary = point.lattice.is_open and hops_are_random(point) and not is_frozen
        return np.full_like(mean, can_vary / point.length)

    def stationary(self) -> float:
        point = self.point
        return float(lattice_profiles(*point)[0].mean()) if point.lattice.is_open else point.density
