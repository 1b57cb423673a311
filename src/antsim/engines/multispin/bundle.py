"""Several packs that act as one engine, so that they share the cost of a unit's bookkeeping."""

from collections.abc import Sequence

import numpy as np

from antsim.engines.common.sampling import BUDGET, Engine

_UNLIMITED = 2**62


class Bundle:
    """Has the interface of an `Engine`. Its packs take turns."""

    def __init__(self, packs: Sequence[Engine], members: Sequence[np.ndarray]) -> None:
        """members[i] has the bundle's number of each ring of packs[i]."""
        self._packs, self._members = packs, members
        self.rings, self.length = sum(map(len, members)), packs[0].length
        self.counts_ants = packs[0].counts_ants
        self._pack_of, self._lane_of = np.empty((2, self.rings), dtype=np.int64)
        for pack, rings in enumerate(members):
            self._pack_of[rings], self._lane_of[rings] = pack, np.arange(len(rings))
        self._turn = np.zeros(1, dtype=np.int64)
        # What the packs before that turn gave for the present interval.
        self._hops = np.zeros(self.rings, dtype=np.int64)
        self._means = np.zeros((2, self.rings) if self.counts_ants else self.rings)
        self._clustering = np.zeros(self.rings)
        self._cells = np.zeros((self.rings, self.length), dtype=np.uint8)

    def advance(
        self,
        durations: np.ndarray,
        watched: np.ndarray,
        budget: int = BUDGET,
        probe: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first pack does the intervals that fit the budget, and the others do the same ones.

        An interval that is already begun may be very long, so there each pack keeps to the budget.
        """
        is_begun = bool(self._turn[0] or self._packs[0].is_in_interval)
        count = 1 if is_begun else len(durations)
        hops = np.zeros((count, self.rings), dtype=np.int64)
        means, clustering = np.zeros((count, *self._means.shape)), np.zeros(hops.shape)
        frames = np.zeros((count, len(watched), self.length), dtype=np.uint8)
        if self._turn[0]:
            hops[0], means[0], clustering[0] = self._hops, self._means, self._clustering
            frames[0] = self._cells[watched]
        for turn in range(self._turn[0], len(self._packs)):
            rings, rows = self._members[turn], np.flatnonzero(self._pack_of[watched] == turn)
            own_probe = probe and (probe[0][:count], np.zeros((count, len(rings))))
            own_hops, own_means, own_frames = self._packs[turn].advance(
                durations[:count],
                self._lane_of[watched[rows]],
                _UNLIMITED if turn and not is_begun else budget,
                own_probe,
            )
            if not (count := len(own_hops)):
                break
            hops[:count, rings], means[:count, ..., rings] = own_hops, own_means
            frames[:count, rows] = own_frames
            if own_probe:
                clustering[:count, rings] = own_probe[1][:count]
        self._turn[0] = 0 if count else turn
        if self._turn[0]:
            self._hops[:], self._means[:], self._clustering[:] = hops[0], means[0], clustering[0]
            self._cells[watched] = frames[0]
        if probe:
            probe[1][:count] = clustering[:count]
        return hops[:count], means[:count], frames[:count]

    def arrays(self) -> dict[str, np.ndarray]:
        """Everything that a checkpoint must hold. Writing into them restores it."""
        arrays: dict[str, np.ndarray] = {
            "turn": self._turn,
            "hops": self._hops,
            "means": self._means,
        }
        arrays |= {"clustering": self._clustering, "cells": self._cells}
        for number, pack in enumerate(self._packs):
            arrays |= {f"{name} {number}": array for name, array in pack.arrays().items()}
        return arrays
