"""Every ring with a given number of free cells, numbered and grouped into rotation orbits.

A ring is the positions of its free cells and their marks. Its number is the rank of the positions
among all such subsets, followed by one bit for each mark.
"""

import itertools
import math

import numpy as np


class Rings:
    """Ring number n is the representative of `orbit[n]`, turned to the right by `shift[n]` cells.

    `positions`, `marks` and `period` have one row for each orbit, and describe its representative.
    """

    def __init__(self, length: int, free: int) -> None:
        self.length, self.free = length, free
        self._binomials = np.array(
            [[math.comb(cell, i + 1) for i in range(free)] for cell in range(length)]
        )
        # Reversing the lexicographic order of descending tuples sorts them by rank.
        descending = itertools.combinations(range(length - 1, -1, -1), free)
        placements = np.array(list(descending))[::-1, ::-1]
        turn = self._turn(placements)

        lowest = turned = np.arange(turn.size)
        for _ in range(length - 1):
            turned = turn[turned]
            lowest = np.minimum(lowest, turned)
        representatives, self.orbit, self.period = np.unique(
            lowest, return_inverse=True, return_counts=True
        )
        self.shift = np.empty(turn.size, dtype=np.int32)
        turned = representatives
        for cells in range(length):
            self.shift[turned] = cells % self.period
            turned = turn[turned]
        self.positions = placements[representatives >> free]
        self.marks = representatives[:, None] >> np.arange(free) & 1

    def number(self, positions: np.ndarray, marks: np.ndarray) -> np.ndarray:
        """The numbers of rings given row by row, in any order of cells and modulo the length."""
        cells = np.sort(2 * (positions % self.length) + marks, axis=1)
        return self._rank(cells >> 1) << self.free | (cells & 1) @ (1 << np.arange(self.free))

    @property
    def headways(self) -> np.ndarray:
        """The number of ants directly to the right of each free cell."""
        return (np.roll(self.positions, -1, axis=1) - self.positions - 1) % self.length

    def _rank(self, positions: np.ndarray) -> np.ndarray:
        return self._binomials[positions, np.arange(self.free)].sum(axis=1)

    def _turn(self, placements: np.ndarray) -> np.ndarray:
        """For each ring, the number of the same ring turned by one cell."""
        rank = self._rank(np.sort((placements + 1) % self.length, axis=1))
        marks = np.arange(1 << self.free)
        # A free cell that crosses the seam becomes the first, and takes its mark along.
        rolled = (marks << 1 | marks >> (self.free - 1)) % marks.size
        crosses = placements[:, -1:] == self.length - 1
        return (rank[:, None] << self.free | np.where(crosses, rolled, marks)).ravel()
