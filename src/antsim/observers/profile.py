"""The probability, cell by cell, of an ant and of a mark."""

from typing import ClassVar

import numpy as np

from antsim.model.rates import ANT, MARKED
from antsim.observers.base import Arrays, Observer
from antsim.theory.trail.known import PROFILES, lattice_profiles


class Profile(Observer):
    name = "profile"
    label = r"density $\langle n_i \rangle$"
    axes: ClassVar = {"cell": "cell $i$ (ants move to the left)"}
    sums_name = "ants_by_cell"
    cell_nanoseconds = 0.5
    needs_ring = False
    state: ClassVar[int] = ANT

    def grids(self) -> tuple[np.ndarray, ...]:
        return (np.arange(self.point.length),)

    def observe(
        self, frames: np.ndarray, rows: np.ndarray, sums: np.ndarray, memory: Arrays
    ) -> None:
        counts = (frames == self.state).sum(axis=0, dtype=np.int32)
        distinct, starts = np.unique(rows, return_index=True)
        sums[distinct] += np.add.reduceat(counts, starts, dtype=np.int64)

    def finish(self, sums: np.ndarray, samples: np.ndarray) -> np.ndarray:
        return sums / samples[:, None]

    def exact(self) -> np.ndarray | None:
        values = lattice_profiles(*self.point)[PROFILES.index(self.name)]
        return None if np.isnan(values[0]) else values


class PheromoneProfile(Profile):
    name = "pheromone_profile"
    label = "probability of a mark"
    sums_name = "marks_by_cell"
    state = MARKED
