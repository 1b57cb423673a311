"""Rare switches, by a weighted ensemble of rings whose weights form a fixed geometric series.

A *ladder* stands for all the rings that are in one state. Its rungs cut the probability from 0 to 1
at 10^−depth, …, 1. After each look the rings are lined up, the nearest to leaving first, with their
weights laid end to end. Each rung then takes a copy of the ring that lies at a uniformly random
place within it. On average every ring passes on just its weight, so all means stay exact, and every
decade of rarity has equally many rings.

A ring that reaches the other state is counted, and its weight enters again as a ring that has
lately come from there. Once the flow is steady, time over exits is the mean lifetime.
"""

import numpy as np

from antsim.model.job import Point
from antsim.switching.orders import (
    EARLY_FRONT,
    EXITS,
    HOPS,
    JAM,
    LATE_FRONT,
    NEAR_EXITS,
    PATH_TIME,
    STATES,
    TALLIES,
    TIME,
    Gaps,
    Order,
    Sampling,
)
from antsim.switching.rings import Mover, start_of

_ENTRIES = 32  # rings that have lately entered a state, of which each ladder keeps a sample
_MEMORY = 1 / 8  # of that sample, as a share of the measured time


def rung_edges(rungs: int, depth: float) -> np.ndarray:
    return np.append(0.0, np.logspace(-depth, 0, rungs))


def redraw(ranks: np.ndarray, edges: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The ring that each rung copies [ladder, rung]. Rings of low rank come first.

    `offsets` has a uniform random number for each ladder.
    """
    weights, lined_up = np.diff(edges), ranks.argsort(axis=1, kind="stable")
    ends = weights[lined_up[:, :-1]].cumsum(axis=1)
    places = edges[:-1] + weights * offsets[:, None]
    pairs = zip(lined_up, ends, places, strict=True)
    return np.array([rings[own.searchsorted(at, "right")] for rings, own, at in pairs])


class Ladders:
    """For each repeat a ladder of each state, which advance side by side."""

    def __init__(
        self, point: Point, order: Order, repeats: range, seed: np.random.SeedSequence
    ) -> None:
        assert order.gaps and order.warm_up
        *seeds, warm_seed = seed.spawn(len(order.samplings) + 1)
        self._warmer = Mover(point, order.warm_up, warm_seed)
        shape = len(repeats), len(STATES)
        self.outcome = {"tallies": np.zeros((*shape, TALLIES))}
        self._entries = np.zeros((*shape, _ENTRIES, point.length), dtype=np.uint8)
        self._ladders = [
            _Ladder(point, order.gaps, sampling, self.outcome["tallies"], self._entries, own_seed)
            for sampling, own_seed in zip(order.samplings, seeds, strict=True)
        ]

    @property
    def share_done(self) -> float:
        return min(ladder.share_done for ladder in self._ladders)

    def arrays(self) -> dict[str, np.ndarray]:
        """All that changes."""
        arrays: dict[str, np.ndarray] = {"entries": self._entries, **self.outcome}
        for ladder in self._ladders:
            arrays |= {f"{name} {ladder.state}": array for name, array in ladder.arrays().items()}
        return arrays

    def step(self) -> None:
        if not any(ladder.share_done for ladder in self._ladders):
            for look, ladder in enumerate(self._ladders):
                ladder.warm_up(self._warmer, look)
        min(self._ladders, key=lambda ladder: ladder.share_done).step()


class _Ladder:
    """The ladders of one state. Its arrays are [repeat, rung]."""

    def __init__(
        self,
        point: Point,
        thresholds: Gaps,
        sampling: Sampling,
        tallies: np.ndarray,
        entries: np.ndarray,
        seed: np.random.SeedSequence,
    ) -> None:
        assert sampling.state is not None
        self.state, self._other, self._sampling = sampling.state, 1 - sampling.state, sampling
        self._thresholds, self._inner = thresholds, thresholds.inner
        self._tallies, self._entries = tallies[:, self.state], entries
        self._mover = Mover(point, sampling, seed)
        self._edges = rung_edges(sampling.rungs, sampling.depth)
        self._weights = np.diff(self._edges)
        shape = len(tallies), sampling.rungs
        self._look = np.zeros(1, dtype=np.int64)
        self._cells = np.tile(start_of(point, self.state), (*shape, 1))
        self._looks_away = np.zeros(shape, dtype=np.int64)  # since it was within its threshold
        self._has_left = np.zeros(shape, dtype=bool)  # by the inner thresholds
        self._outflow = np.zeros(len(tallies))  # the weight that has lately left

    @property
    def share_done(self) -> float:
        return int(self._look[0]) / (self._sampling.burn_in + self._sampling.looks)

    def arrays(self) -> dict[str, np.ndarray]:
        history = {"looks_away": self._looks_away, "has_left": self._has_left}
        return {"look": self._look, "cells": self._cells, "outflow": self._outflow, **history}

    def warm_up(self, mover: Mover, stream: int) -> None:
        """Let one ring forget the start, and put it on every rung.

        Its last sight within the threshold stands in for the rings that enter, until one comes. If
        it has left the state, the ladder begins from that sight too.
        """
        starts, random = self._cells[:, 0].copy(), mover.random_from(stream)
        frames, _, gaps, _ = mover.advance(starts, mover.sampling.looks, random)
        for repeat, own in enumerate(gaps.T):
            (looks,) = np.nonzero(self._thresholds.reached(self.state, own))
            entry = frames[looks[-1], repeat] if len(looks) else starts[repeat]
            has_left = self._thresholds.reached(self._other, own).any()
            self._entries[repeat, self.state] = entry
            self._cells[repeat] = entry if has_left else frames[-1, repeat]

    def step(self) -> None:
        shape, look = self._has_left.shape, int(self._look[0])
        random = self._mover.random_from(look)
        (cells,), *seen = self._mover.advance(
            self._cells.reshape(-1, self._cells.shape[2]), 1, random
        )
        hops, gaps, leads = (values.reshape(shape) for values in seen)
        self._look += 1

        looks_away = (self._looks_away + 1) * ~self._thresholds.reached(self.state, gaps)
        exits = self._thresholds.reached(self._other, gaps)
        near_exits = self._inner.reached(self._other, gaps) & ~self._has_left
        has_left = (self._has_left | near_exits) & ~self._inner.reached(self.state, gaps) & ~exits
        ranks = leads if self.state == JAM else -leads
        if look >= self._sampling.burn_in:
            front = gaps[np.arange(len(gaps)), ranks.argmin(axis=1)]
            self._count(look - self._sampling.burn_in, hops, exits, near_exits, looks_away, front)
        self._outflow *= 1 - 1 / (_MEMORY * self._sampling.looks)
        if exits.any():
            self._exchange(cells.reshape(self._cells.shape), exits, random)
            looks_away[exits], ranks[exits] = 0, np.inf

        parents = redraw(ranks, self._edges, random.random(len(ranks)))
        parents += shape[1] * np.arange(len(ranks))[:, None]
        cells.take(parents, axis=0, out=self._cells, mode="clip")  # which needs no buffer
        self._looks_away[:], self._has_left[:] = looks_away.take(parents), has_left.take(parents)

    def _count(
        self,
        look: int,
        hops: np.ndarray,
        exits: np.ndarray,
        near_exits: np.ndarray,
        looks_away: np.ndarray,
        front: np.ndarray,
    ) -> None:
        """The weights are scaled up, so that a small ladder, which is skewed, counts for little."""
        interval, looks = self._sampling.interval, self._sampling.looks
        scale = self._sampling.rungs**2
        values = np.array([hops, exits, near_exits, exits * looks_away * interval])
        columns = [HOPS, EXITS, NEAR_EXITS, PATH_TIME]
        self._tallies[:, columns] += scale * (values * self._weights).sum(axis=2).T
        self._tallies[:, TIME] += scale * interval
        half = looks // 2
        column, span = (EARLY_FRONT, half) if look < half else (LATE_FRONT, looks - half)
        self._tallies[:, column] += front / span

    def _exchange(self, cells: np.ndarray, exits: np.ndarray, random: np.random.Generator) -> None:
        """Replace the rings that leave. Each takes entries of the other state, by its weight."""
        ends = (exits * self._weights).cumsum(axis=1)
        self._outflow += ends[:, -1]
        places = self._outflow[:, None] * random.random((len(ends), _ENTRIES))
        repeats, slots = np.nonzero(places < ends[:, -1:])
        rungs = (ends[repeats] > places[repeats, slots, None]).argmax(axis=1)
        self._entries[repeats, self._other, slots] = cells[repeats, rungs]
        (repeats, _) = np.nonzero(exits)
        cells[exits] = self._entries[
            repeats, self.state, random.integers(_ENTRIES, size=len(repeats))
        ]
