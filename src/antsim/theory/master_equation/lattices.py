"""The master equation of a trail, or of a ring with slow cells.

These have no symmetry, so each configuration is a state of its own. Its number has one bit for
each marked cell, and above those one bit for each ant.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from antsim.errors import InputError
from antsim.model.lattice import Lattice
from antsim.model.rates import Model
from antsim.model.site_rates import SiteRates, parallel_probabilities, site_rates
from antsim.theory.master_equation.chain import Chain
from antsim.theory.master_equation.events import Events, evaporate
from antsim.theory.trail.reservoirs import ends_of

MOST_STATES, MOST_CELLS = 3**10, 31


def refuse_large_lattice(length: int, ants: int, lattice: Lattice) -> None:
    if lattice.is_open and 3 ** min(length, MOST_CELLS) > MOST_STATES:
        raise InputError(
            f"a trail of length = {length} has 3^{length} states, too many for the master "
            "equation; it takes trails up to length = 10"
        )
    if length > MOST_CELLS or math.comb(length, ants) << (length - ants) > MOST_STATES:
        raise InputError(
            f"length = {length} with ants = {ants} is too large for the master equation with "
            f"hop_factors, which takes {MOST_STATES:,} states and {MOST_CELLS} cells; "
            "every filling fits up to length = 11"
        )


class Configurations:
    """All configurations, in ascending order of their numbers."""

    def __init__(self, length: int, ants: int, is_open: bool) -> None:
        self.length, self.is_open = length, is_open
        counts = range(length + 1) if is_open else [ants]
        places = (p for count in counts for p in itertools.combinations(range(length), count))
        numbers = np.array([sum(1 << cell for cell in cells) << length for cells in places])
        for cell in range(length):
            is_free = numbers >> (length + cell) & 1 == 0
            numbers = np.append(numbers, numbers[is_free] | 1 << cell)
        self.numbers = np.sort(numbers)

    def ant(self, cell: int) -> np.ndarray:
        return self._bit(cell, self.length)

    def marked(self, cell: int) -> np.ndarray:
        return self._bit(cell, 0)

    def targets(self) -> range:
        """The cells onto which an ant can hop."""
        return range(-1 if self.is_open else 0, self.length)

    def after_hop(self, numbers: np.ndarray, target: int) -> np.ndarray:
        arrived, left = self._mask(target), self._mask(target + 1)
        return (numbers & ~arrived | left) ^ (arrived | left) << self.length

    def _mask(self, cell: int) -> int:
        is_beyond = self.is_open and not 0 <= cell < self.length
        return 0 if is_beyond else 1 << cell % self.length

    def _bit(self, cell: int, shift: int) -> np.ndarray:
        return (self.numbers & self._mask(cell) << shift != 0).astype(np.int8)


def build_lattice_chain(model: Model, states: Configurations, lattice: Lattice) -> Chain:
    factors, ends = lattice.hop_factors.array(states.length), ends_of(model, lattice)
    if model.is_parallel:
        moves = _move_in_parallel(parallel_probabilities(model, factors, ends), states)
        events = evaporate(moves, model.f, states.length)
    else:
        each = _single_events(site_rates(model.table, factors, ends), states)
        events = Events(*map(np.concatenate, zip(*each, strict=True)))
    source, outcome, weight, hops = (column[events.weight > 0] for column in events)
    size = len(states.numbers)
    return Chain(
        length=1,  # one rotation: the identity
        is_parallel=model.is_parallel,
        period=np.ones(size, dtype=np.int64),
        pheromone_fraction=np.zeros(size),  # these two serve plain rings only
        adjacent_pairs=np.zeros(size),
        source=source.astype(np.int32),
        target=np.searchsorted(states.numbers, outcome).astype(np.int32),
        shift=np.zeros(len(source), dtype=np.int8),
        weight=weight,
        hops=hops,
    )


def _single_events(rates: SiteRates, states: Configurations) -> Iterator[Events]:
    for cell in states.targets():
        behind, ahead = (
            states.ant(cell + side) * (1 + states.ant(cell + 2 * side)) for side in (-1, 1)
        )
        seen = rates.kinds[cell + 1], states.marked(cell), behind, ahead
        is_free = 1 - states.ant(cell)
        hop = rates.hop[seen] * rates.factors[cell + 1]
        for hops, rate in enumerate((rates.flip[seen] * is_free, hop * is_free)):
            source = np.flatnonzero(rate)
            numbers = states.numbers[source]
            outcome = states.after_hop(numbers, cell) if hops else numbers ^ 1 << max(cell, 0)
            yield Events(source, outcome, rate[source], np.full(source.size, hops, dtype=np.int8))


def _move_in_parallel(chances: np.ndarray, states: Configurations) -> Events:
    """The first stage of a step: each cell in turn splits the outcomes found so far."""
    source, outcome = np.arange(len(states.numbers)), states.numbers
    weight, hops = np.ones(source.size), np.zeros(source.size, dtype=np.int8)
    for cell in states.targets():
        has_ant_ahead = states.ant(cell + 1) | (states.is_open and cell == states.length - 1)
        can_hop = has_ant_ahead * (1 - states.ant(cell))
        p = (chances[states.marked(cell), cell + 1] * can_hop)[source]
        splits = p > 0
        source, hops = np.append(source, source[splits]), np.append(hops, hops[splits] + 1)
        outcome = np.append(outcome, states.after_hop(outcome[splits], cell))
        weight = np.append(weight * (1 - p), (weight * p)[splits])
    return Events(source, outcome, weight, hops)
