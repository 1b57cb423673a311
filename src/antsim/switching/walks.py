"""Plain rings, one for each repeat, whose switches are counted as they happen."""

import numpy as np

from antsim.model.job import Point
from antsim.switching.orders import STATES, TALLIES, Order, Stage
from antsim.switching.rings import Mover, start_of
from antsim.switching.states import follow, tally

# Bounds on one step, which keep its memory and its time small.
_STEP_CELLS, _STEP_ATTEMPTS = 2**21, 2**28


class Walks:
    """Repeats with even numbers begin evenly spaced, and the others in a jam."""

    def __init__(
        self, point: Point, order: Order, repeats: range, seed: np.random.SeedSequence
    ) -> None:
        self._order, (self._sampling,) = order, order.samplings
        self._mover, starts = Mover(point, self._sampling, seed), np.array(repeats) % 2
        self._look = np.zeros(1, dtype=np.int64)
        self._cells = np.array([start_of(point, state) for state in starts])
        self._states = np.array([starts, starts])  # by the thresholds, and by the inner ones
        self.outcome: dict[str, np.ndarray]
        if order.stage == Stage.SURVEY:
            shape = len(starts), self._sampling.looks
            self.outcome = {name: np.zeros(shape, dtype=np.int64) for name in ("gaps", "hops")}
        else:
            self.outcome = {"tallies": np.zeros((len(starts), len(STATES), TALLIES))}
        attempts = self._sampling.interval * point.model.event_table.largest_rate
        self._step_looks = int(
            min(_STEP_CELLS, _STEP_ATTEMPTS / (attempts or 1)) / self._cells.size
        )

    @property
    def share_done(self) -> float:
        return int(self._look[0]) / (self._sampling.burn_in + self._sampling.looks)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that changes."""
        return {"look": self._look, "cells": self._cells, "states": self._states, **self.outcome}

    def step(self) -> None:
        sampling, thresholds, look = self._sampling, self._order.gaps, int(self._look[0])
        first = look - sampling.burn_in
        looks = min(max(self._step_looks, 1), -first if first < 0 else sampling.looks - first)
        random = self._mover.random_from(look)
        frames, hops, gaps, _ = self._mover.advance(self._cells, looks, random)
        self._cells[:] = frames[-1]
        self._look += looks

        paths = np.repeat(self._states[..., None], looks + 1, axis=2)
        if thresholds:
            for row, each in enumerate((thresholds, thresholds.inner)):
                paths[row] = follow(gaps.T, self._states[row], each)
        self._states[:] = paths[..., -1]
        if first < 0:
            return
        if "tallies" in self.outcome:
            self.outcome["tallies"] += tally(paths[0], paths[1], hops.T, sampling.interval)
        else:
            self.outcome["gaps"][:, first : first + looks] = gaps.T
            self.outcome["hops"][:, first : first + looks] = hops.T
