"""Quicker forms of the multispin attempt, for rules in which many masks are empty.

Each gives the same result as `steps.attempt`, and returns the lanes that hopped. None goes round
the ring, so the sites that it reads must lie within the arrays.
"""

import numpy as np

from antsim.engines.compiling.compiler import inline, never_inline, subroutine, usually
from antsim.engines.multispin.rules import (
    DEPOSIT,
    EVAPORATE,
    HOP,
    SHORTCUT,
    WITHOUT_EVAPORATION,
)
from antsim.engines.simd.lanes import (
    Lanes,
    any_set,
    bits_in_each_word,
    broadcast,
    load,
    store,
    sum_of_words,
)
from antsim.engines.simd.random import signed, unsigned
from antsim.model.rates import BARE, RateTable

Attempts = tuple[np.ndarray, np.ndarray, np.ndarray]  # their sites, their rules, and their lanes


def may_be_bare(table: RateTable, cells: np.ndarray) -> bool:
    return bool(table.evaporate.any() or (cells == BARE).any())


@subroutine
def has_many_bare(bares: np.ndarray) -> bool:
    """Whether looking for bare cells would cost more, in mispredicted branches, than it saves."""
    sites, bits = min(len(bares), 128), broadcast(0)
    for site in range(sites):
        bits += bits_in_each_word(load(bares, site))
    return sum_of_words(bits) > 0.9 * sites


@inline
def _by_far_ant(masks: np.ndarray, first: int, far: Lanes) -> Lanes:
    return broadcast(masks[unsigned(first)]) ^ (far & masks[unsigned(first + 1)])


@inline
def attempt_without_evaporation(
    ants: np.ndarray,
    bares: np.ndarray,
    masks: np.ndarray,
    site: int,
    rule: int,
    chosen: Lanes,
    expects_bare: bool,
) -> Lanes:
    """Nothing happens without an ant on the right, and hops do not depend on the left.

    Unless bare cells are expected, the work for them is skipped where none is chosen.
    """
    here, right = load(ants, site), load(ants, site + 1)
    far_right, bare = load(ants, site + 2), load(bares, site)
    chosen &= right & ~here
    hop = _by_far_ant(masks, rule + HOP, far_right)
    if usually(not expects_bare) and usually(not any_set(chosen & bare)):
        hop &= chosen
    else:
        hop = chosen & (hop ^ (bare & _by_far_ant(masks, rule + HOP + 2, far_right)))
        deposit = load(ants, site - 2) & _by_far_ant(masks, rule + DEPOSIT + 7, far_right)
        deposit ^= _by_far_ant(masks, rule + DEPOSIT + 4, far_right)
        deposit &= load(ants, site - 1)
        deposit ^= _by_far_ant(masks, rule + DEPOSIT + 1, far_right)
        store(bares, site, bare & ~(hop | (chosen & deposit)))
    store(ants, site, here | hop)
    store(ants, site + 1, right ^ hop)
    return hop


@inline
def attempt_by_mark(
    ants: np.ndarray,
    bares: np.ndarray,
    masks: np.ndarray,
    site: int,
    rule: int,
    chosen: Lanes,
    may_hop: int,
) -> Lanes:
    """The rates depend on the cell's mark alone, and nothing is deposited."""
    here, right, bare = load(ants, site), load(ants, site + 1), load(bares, site)
    chosen &= ~here
    if_marked, change = signed(masks[unsigned(rule + HOP)]), signed(masks[unsigned(rule + HOP + 2)])
    hop = chosen & right & ((if_marked & may_hop) ^ (bare & (change & may_hop)))
    store(ants, site, here | hop)
    store(ants, site + 1, right ^ hop)
    store(bares, site, (bare | (chosen & masks[unsigned(rule + EVAPORATE)])) & ~hop)
    return hop


# Each of these goes on from `row` for as long as its shortcut serves, and returns where it does
# not. It replaces the lanes of each attempt by those that hopped. As a function of its own, its
# loop has all the registers.


@subroutine
def run_without_evaporation(
    ants: np.ndarray, bares: np.ndarray, masks: np.ndarray, attempts: Attempts, row: int, end: int
) -> int:
    """For rings with few bare cells."""
    never_inline()
    (sites, rules, rows), inner_sites = attempts, unsigned(max(len(ants) - 4, 0))
    while row < end:
        site, rule = sites[unsigned(row)], rules[unsigned(row)]
        if not usually(unsigned(site - 2) < inner_sites):
            break
        if not usually(masks[unsigned(rule + SHORTCUT)] == WITHOUT_EVAPORATION):
            break
        hop = attempt_without_evaporation(ants, bares, masks, site, rule, load(rows, row), False)
        store(rows, row, hop)
        row += 1
    return row


@subroutine
def run_by_mark(
    ants: np.ndarray,
    bares: np.ndarray,
    masks: np.ndarray,
    attempts: Attempts,
    row: int,
    end: int,
    may_be_bare: bool,
) -> int:
    """For a table whose rules are all BY_MARK. It serves every site but the last."""
    never_inline()
    (sites, rules, rows), served_sites = attempts, unsigned(len(ants) - 1)
    while row < end:
        site, rule = sites[unsigned(row)], rules[unsigned(row)]
        if not usually(unsigned(site) < served_sites):
            break
        if may_be_bare:
            hop = attempt_by_mark(ants, bares, masks, site, rule, load(rows, row), -1)
        else:
            here, right = load(ants, site), load(ants, site + 1)
            hop = load(rows, row) & ~here & right & masks[unsigned(rule + HOP)]
            store(ants, site, here | hop)
            store(ants, site + 1, right ^ hop)
        store(rows, row, hop)
        row += 1
    return row
