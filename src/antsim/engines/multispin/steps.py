"""The steps that the multispin engines for rings and for trails share. `state` is either's."""

from typing import Any

import numpy as np

from antsim.engines.common import census
from antsim.engines.compiling.compiler import inline, never_inline, subroutine, usually
from antsim.engines.multispin.bit_counter import add_rows
from antsim.engines.multispin.rules import (
    DEPOSIT,
    EVAPORATE,
    GUIDE_BITS,
    HOP,
    LAST_V,
    MAY_DEPOSIT,
    MAY_EVAPORATE,
    PHASES,
    RULE_WORDS,
    V_BITS,
)
from antsim.engines.simd.lanes import WORDS, Lanes, broadcast, load, load_from, store
from antsim.engines.simd.random import (
    ONE,
    draw,
    load_vector_generator,
    poisson,
    signed,
    split_in_halves,
    store_vector_generator,
    unsigned,
)

BLOCK = 128  # attempts whose hops are counted together
ATTEMPT_COST = 8  # in the budget's attempts
CENSUS_SWEEPS, CENSUS_ATTEMPTS = 48, 32768  # marks are counted after the longer of the two
# The fields of `progress`: attempts done, and the range of `attempts`.
DONE, FEWEST, MOST = range(3)

Sides = tuple[int, int, int, int]  # the sites at −2, −1, +1 and +2


@subroutine
def count_sites(
    state: Any, plane: np.ndarray, first_site: int, sites: int, counter: np.ndarray
) -> None:
    """Add to each lane's counter how many of these sites are set in plane[site, word]."""
    for first in range(0, sites, BLOCK):
        count = min(BLOCK, sites - first)
        for row in range(count):
            store(state.rows, row, load(plane, first_site + first + row))
        add_rows(counter, state.rows, count)


@inline
def _mask(masks: np.ndarray, index: int) -> Lanes:
    return broadcast(masks[unsigned(index)])


@inline
def _by_count(near: Lanes, far: Lanes, none: Lanes, with_near: Lanes, with_far: Lanes) -> Lanes:
    """The mask for 0, 1 or 2 consecutive ants on one side, from differences between the three."""
    return none ^ (near & (with_near ^ (far & with_far)))


@inline
def _by_ahead(masks: np.ndarray, first: int, right: Lanes, far_right: Lanes) -> Lanes:
    return _by_count(
        right, far_right, _mask(masks, first), _mask(masks, first + 1), _mask(masks, first + 2)
    )


@inline
def _flipping(masks: np.ndarray, first: int, around: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    far_left, left, right, far_right = around
    return _by_count(
        left,
        far_left,
        _by_ahead(masks, first, right, far_right),
        _by_ahead(masks, first + 3, right, far_right),
        _by_ahead(masks, first + 6, right, far_right),
    )


@inline
def _hopping(masks: np.ndarray, first: int, bare: Lanes, far_right: Lanes) -> Lanes:
    if_marked = _mask(masks, first) ^ (far_right & _mask(masks, first + 1))
    return if_marked ^ (bare & (_mask(masks, first + 2) ^ (far_right & _mask(masks, first + 3))))


@inline
def attempt(state: Any, site: int, sides: Sides, rule: int, chosen: Lanes, may_hop: int) -> Lanes:
    """Apply a rule to one site of the chosen lanes, and return those that hopped.

    Only the bit positions in `may_hop` can hop, which is how a cell is made slow.
    """
    ants, masks = state.ants, state.masks
    far_left, left = load(ants, sides[0]), load(ants, sides[1])
    right, far_right = load(ants, sides[2]), load(ants, sides[3])
    here, bare = load(ants, site), load(state.bare, site)
    chosen &= ~here

    hop = _hopping(masks, rule + HOP, bare, far_right)
    if state.hops_see_behind:
        one = _hopping(masks, rule + HOP + 4, bare, far_right)
        hop = _by_count(left, far_left, hop, one, _hopping(masks, rule + HOP + 8, bare, far_right))
    hop &= chosen & right & may_hop

    around, flip = (far_left, left, right, far_right), broadcast(0)
    if masks[unsigned(rule + MAY_DEPOSIT)]:
        flip = bare & _flipping(masks, rule + DEPOSIT, around)
    if masks[unsigned(rule + MAY_EVAPORATE)]:
        flip |= ~bare & _flipping(masks, rule + EVAPORATE, around)

    store(ants, site, here | hop)
    store(ants, sides[2], right ^ hop)
    store(state.bare, site, (bare ^ (flip & chosen)) & ~hop)
    return hop


@subroutine
def _add_ranges(
    rules: np.ndarray, vs: np.ndarray, count: int, guide: np.ndarray, range_ends: np.ndarray
) -> None:
    """Move each rule to the range that holds its v. The guide gives a first guess at that."""
    never_inline()
    for row in range(count):
        v = vs[row]
        found = unsigned(guide[v >> (V_BITS - GUIDE_BITS)])
        found += unsigned(v > range_ends[found])  # as a branch, this would be mispredicted
        while not usually(v <= range_ends[found]):
            found += ONE
        rules[row] += signed(found) * PHASES * RULE_WORDS


@inline
def find_sites_and_rules(state: Any, count: int, sites: np.ndarray, first: int, slots: int) -> None:
    """Turn each of the `draws` into one of so many sites from `first` on, and into a rule.

    As separate short loops these steps are vectorised, and take no registers from the attempts.
    """
    draws, rules = state.draws, state.rules
    for row in range(count):
        slot, fraction = split_in_halves(draws[row], slots)
        sites[row] = first + signed(slot)
        draws[row], rules[row] = fraction & LAST_V, signed(fraction >> V_BITS) * RULE_WORDS
    _add_ranges(rules, draws, count, state.guide, state.range_ends)


@inline
def toss_coins(state: Any, count: int) -> None:
    """Put into `rows` the lanes that show heads on any of their coins.

    Word w of attempt k is word k + w of one random sequence. A lane still reads each bit only once,
    and the lanes that read the same bit use it at unrelated sites.
    """
    generator, sequence = load_vector_generator(state.vector_generator), state.totals
    for vector in range(count // WORDS + 2):
        heads = broadcast(0)
        for _ in range(state.coins):
            generator, bits = draw(generator)
            heads |= bits
        store(sequence, vector, heads)
    store_vector_generator(state.vector_generator, generator)
    for row in range(count):
        store(state.rows, row, load_from(sequence, row))


@inline
def drop_inactive_positions(state: Any, count: int) -> None:
    if count and state.active[unsigned(count - 1)] != -1:
        for row in range(count):
            store(state.rows, row, load(state.rows, row) & state.active[row])


@subroutine
def find_active_positions(state: Any) -> None:
    """For each attempt of the coming block, find the bit positions that still have attempts left.

    A position is entered at its last attempt, and then copied to all earlier ones.
    """
    active = state.active
    for row in range(BLOCK):
        active[row] = 0
    for position in range(64):
        left = min(state.attempts[position] - state.progress[DONE], BLOCK)
        active[unsigned(max(left - 1, 0))] |= signed(left > 0) << position
    positions = 0
    for row in range(BLOCK - 1, -1, -1):
        positions |= active[unsigned(row)]
        active[unsigned(row)] = positions


@subroutine
def begin_stretch(state: Any) -> None:
    progress, mean = state.progress, census.next_stretch(state.schedule[0])
    progress[DONE], progress[FEWEST], progress[MOST] = 0, 2**62, 0
    for position in range(min(64, len(state.free))):
        state.attempts[position] = poisson(state.generators[0], mean)
        progress[FEWEST] = min(progress[FEWEST], state.attempts[position])
        progress[MOST] = max(progress[MOST], state.attempts[position])


@subroutine
def begin(state: Any, pack: int, duration: float) -> None:
    spacing = max(CENSUS_SWEEPS * len(state.ants), CENSUS_ATTEMPTS)
    census.plan(state.schedule[0], state.generators[0], state.attempt_rate * duration, spacing)
    begin_stretch(state)
