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
        can_vary = self.is_open and hops_are_random(self.point) and not is_frozen
        return np.full_like(mean, 1 / self.point.length if can_vary else 0)

    def stationary(self) -> float:
        if not self.is_open:
            return self.point.density
        ants, _ = lattice_profiles(*self.point)
        return float(ants.mean())
