"""The probability of an ant on each cell at each frame: the density profile as it changes."""

import numpy as np

from antsim.analysis.relaxation import hops_are_random
from antsim.model.rates import ANT
from antsim.observers.base import SeriesObserver
from antsim.theory.trail.known import lattice_profiles


class ProfileEvolution(SeriesObserver):
    name = "profile_evolution"
    label = r"density $\langle n_i(t) \rangle$"
    cell_nanoseconds = 0.7
    is_by_cell = True

    def observe(self, frames: np.ndarray) -> np.ndarray:
        return frames == ANT

    def sums(self, frames: np.ndarray, starts: np.ndarray) -> np.ndarray:
        # `reduceat` is several times slower along an inner axis.
        groups = np.split(self.observe(frames), starts[1:], axis=1)
        return np.stack([group.sum(axis=1, dtype=np.int32).ravel() for group in groups], axis=1)

    def change_by_one_event(self, mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        has_room = self.is_open or 0 < self.point.ants < self.point.length
        can_vary = has_room and hops_are_random(self.point) and not is_frozen
        return np.full_like(mean, 1 if can_vary else 0)

    def stationary(self) -> np.ndarray:
        ants, _ = lattice_profiles(*self.point)
        return ants
