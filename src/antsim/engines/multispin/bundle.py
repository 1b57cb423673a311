"""Several packs that act as one engine, so that they share the cost of a unit's bookkeeping."""

import time
from collections.abc import Sequence

import numpy as np

from antsim.engines.common.sampling import BUDGET, Engine

_STEP_SECONDS = 0.1  # where a step ends changes no number, so the clock may end it


class Bundle:
    """Has the interface of an `Engine`. Its packs take each interval in turn."""

    def __init__(self, packs: Sequence[Engine], members: Sequence[np.ndarray]) -> None:
        """members[i] has the bundle's number of each ring of packs[i]."""
        self._packs, self._members = packs, members
        self.rings, self.length = sum(map(len, members)), packs[0].length
        self.counts_ants = packs[0].counts_ants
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
        hops = np.empty((len(durations), self.rings), dtype=np.int64)
        means = np.empty((len(durations), *self._means.shape))
        frames = np.empty((len(durations), len(watched), self.length), dtype=np.uint8)
        is_watched = np.zeros(self.rings, dtype=bool)
        is_watched[watched] = True
        lanes = [np.flatnonzero(is_watched[rings]) for rings in self._members]
        done, deadline = 0, time.monotonic() + _STEP_SECONDS
        while done < len(durations) and (not done or time.monotonic() < deadline):
            is_probed = probe is not None and bool(probe[0][done])
            if not self._finish_interval(durations[done : done + 1], lanes, budget, is_probed):
                break
            hops[done], means[done], frames[done] = self._hops, self._means, self._cells[watched]
            if probe and is_probed:
                probe[1][done] = self._clustering
            done += 1
        return hops[:done], means[:done], frames[:done]

    def _finish_interval(
        self, duration: np.ndarray, lanes: list[np.ndarray], budget: int, is_probed: bool
    ) -> bool:
        """False if a pack ran out of budget. `lanes` has each pack's watched rings."""
        for turn in range(self._turn[0], len(self._packs)):
            self._turn[0], rings = turn, self._members[turn]
            probe = (np.ones(1, dtype=bool), np.empty((1, len(rings)))) if is_probed else None
            hops, means, frames = self._packs[turn].advance(duration, lanes[turn], budget, probe)
            if not len(hops):
                return False
            self._hops[rings], self._means[..., rings] = hops[0], means[0]
            self._cells[rings[lanes[turn]]] = frames[0]
            if probe:
                self._clustering[rings] = probe[1][0]
        self._turn[0] = 0
        return True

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
