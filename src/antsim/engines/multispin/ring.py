"""Multispin updating: 512 rings in the bits of one vector, with one site for each attempt.

Each ring is one bit position of the vector, called a *lane*. Seen alone, a lane follows
random-sequential updating: it gets a Poisson number of attempts at 1/p times the largest rate, each
at a uniformly chosen site. It takes part in an attempt with probability p, which is 1/2, 3/4 or 7/8
for 1, 2 or 3 coins. An event then happens with probability (its rate) / (the largest rate). So
every lane is exactly the continuous-time process.

Lanes are not independent, since they share the sites. Three things keep the correlation small:

- Each lane decides by its own coins whether to take part. Without that, lanes of equal density
  would end up in the same configuration.
- Each of the 64 bit positions of a word draws its own number of attempts.
- Lanes read the shared acceptance fraction with different offsets (see `rules`).
"""

from typing import NamedTuple

import numpy as np

from antsim.engines.common import census
from antsim.engines.common.headways import after, before, is_inner
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.compiling.compiler import inline, subroutine, usually
from antsim.engines.multispin import displacement
from antsim.engines.multispin.bit_counter import DIGITS, add_multiple, add_rows, read_and_reset
from antsim.engines.multispin.packing import fill_lanes, write_lanes
from antsim.engines.multispin.rules import (
    BY_MARK,
    SHORTCUT,
    WITHOUT_EVAPORATION,
    build_rules,
    hops_see_behind,
)
from antsim.engines.multispin.shortcuts import (
    attempt_without_evaporation,
    has_many_bare,
    may_be_bare,
    run_by_mark,
    run_without_evaporation,
)
from antsim.engines.multispin.steps import (
    ATTEMPT_COST,
    BLOCK,
    DONE,
    FEWEST,
    MOST,
    attempt,
    begin,
    begin_stretch,
    count_sites,
    drop_inactive_positions,
    find_active_positions,
    find_sites_and_rules,
    toss_coins,
)
from antsim.engines.simd.lanes import WIDTH, WORDS, aligned_words, load, store
from antsim.engines.simd.random import fill, unsigned
from antsim.model.course import participation
from antsim.model.rates import RateTable


class State(NamedTuple):
    generators: np.ndarray  # one row: the pack is one system
    vector_generator: np.ndarray
    ants: np.ndarray  # [site, word]
    bare: np.ndarray  # [site, word]; 0 under an ant, which therefore leaves a marked cell
    hop_counter: np.ndarray
    bare_counter: np.ndarray
    rows: np.ndarray  # scratch for the counters
    totals: np.ndarray  # scratch, for the coins too
    draws: np.ndarray  # scratch, like the next two
    sites: np.ndarray
    rules: np.ndarray
    attempts: np.ndarray  # [bit position]: how many it has in this stretch of the interval
    active: np.ndarray  # [attempt of a block]: the bit positions that take part
    schedule: np.ndarray
    progress: np.ndarray
    free: np.ndarray  # [lane]
    masks: np.ndarray
    range_ends: np.ndarray
    guide: np.ndarray
    hops_see_behind: bool
    may_be_bare: bool
    coins: int
    attempt_rate: float


def start(table: RateTable, cells: np.ndarray, seeds: np.ndarray, coins: int = 0) -> Engine:
    """The pack runs on the seed of its first lane."""
    if len(cells) > WIDTH:
        raise ValueError(f"a pack holds at most {WIDTH} rings")
    length = cells.shape[1]
    rules = build_rules(table, is_fine=coins > 0)
    state = State(
        generators=seeds[:1, :4].copy(),
        vector_generator=seeds[0, 4:].copy(),
        ants=aligned_words(length, WORDS),
        bare=aligned_words(length, WORDS),
        hop_counter=aligned_words(DIGITS, WORDS),
        bare_counter=aligned_words(DIGITS, WORDS),
        rows=aligned_words(BLOCK + 1, WORDS),
        totals=np.zeros(WIDTH, dtype=np.int64),
        draws=aligned_words(BLOCK),
        sites=np.zeros(BLOCK, dtype=np.int64),
        rules=np.zeros(BLOCK, dtype=np.int64),
        attempts=np.zeros(64, dtype=np.int64),
        active=np.zeros(BLOCK, dtype=np.int64),
        schedule=np.zeros(1, census.SCHEDULE),
        progress=np.zeros(3, dtype=np.int64),
        free=np.zeros(len(cells), dtype=np.int64),
        masks=rules.masks.ravel(),
        range_ends=rules.range_ends,
        guide=rules.guide,
        hops_see_behind=hops_see_behind(table),
        may_be_bare=may_be_bare(table, cells),
        coins=coins,
        attempt_rate=table.largest_rate / participation(coins) * length,
    )
    fill_lanes(np.ascontiguousarray(cells), state.ants, state.bare, state.free)
    return Engine(_advance, state, *cells.shape)


@subroutine
def _write_rings(state: State, lanes: np.ndarray, cells: np.ndarray) -> None:
    write_lanes(state, 0, lanes, cells)


@inline
def _prepare_attempts(state: State, count: int) -> None:
    """Find each attempt's site and rule, and put the lanes that it chooses into `rows`."""
    find_sites_and_rules(state, count, state.sites, 0, len(state.ants))
    if state.coins:
        toss_coins(state, count)
    else:
        fill(state.vector_generator, state.rows, WORDS * count)
    drop_inactive_positions(state, count)


@inline
def _run_attempts(state: State, count: int, expects_bare: bool, counts_laps: bool) -> None:
    """Replace the chosen lanes in `rows` by those that hopped."""
    ants, bare, masks, row = state.ants, state.bare, state.masks, 0
    attempts, is_by_mark = (state.sites, state.rules, state.rows), masks[SHORTCUT] == BY_MARK
    is_common = not (expects_bare or state.hops_see_behind)
    while row < count:
        if is_by_mark:
            row = run_by_mark(ants, bare, masks, attempts, row, count, state.may_be_bare)
        elif is_common:
            row = run_without_evaporation(ants, bare, masks, attempts, row, count)
        end = min(row + 1, count) if is_by_mark or is_common else count
        _run_any_attempts(state, row, end, expects_bare, counts_laps)
        row = end


@inline
def _run_any_attempts(
    state: State, first: int, end: int, expects_bare: bool, counts_laps: bool
) -> None:
    ants, bare, masks, length = state.ants, state.bare, state.masks, len(state.ants)
    for row in range(first, end):
        site, rule = state.sites[unsigned(row)], state.rules[unsigned(row)]
        chosen, shortcut = load(state.rows, row), masks[unsigned(rule + SHORTCUT)]
        if not usually(is_inner(site, length)):
            left, right = before(site, length), after(site, length)
            sides = before(left, length), left, right, after(right, length)
            hop = attempt(state, site, sides, rule, chosen, -1)
            if counts_laps and right == 0:
                add_multiple(state.hop_counter, hop, length)
        elif usually(shortcut == WITHOUT_EVAPORATION):
            hop = attempt_without_evaporation(ants, bare, masks, site, rule, chosen, expects_bare)
        else:
            hop = attempt(state, site, (site - 2, site - 1, site + 1, site + 2), rule, chosen, -1)
        store(state.rows, row, hop)


@inline
def _run_blocks(state: State, budget: int, by_displacement: bool) -> int:
    progress, schedule, expects_bare = state.progress, state.schedule[0], has_many_bare(state.bare)
    while budget > 0:
        fill(state.vector_generator, state.draws, BLOCK)
        rows = min(BLOCK, progress[MOST] - progress[DONE])
        if progress[DONE] == 0 or progress[DONE] + rows > progress[FEWEST]:
            find_active_positions(state)
        _prepare_attempts(state, rows)
        _run_attempts(state, rows, expects_bare, by_displacement)
        progress[DONE] += rows
        if not by_displacement:
            add_rows(state.hop_counter, state.rows, rows)
        budget -= ATTEMPT_COST * rows
        if progress[DONE] == progress[MOST]:
            if census.all_taken(schedule):
                return max(budget, 0)
            count_sites(state, state.bare, 0, len(state.bare), state.bare_counter)
            expects_bare = has_many_bare(state.bare)
            schedule["taken"] += 1
            begin_stretch(state)
            budget -= 4096 + len(state.ants)
    return UNFINISHED


@subroutine
def _work(state: State, pack: int, budget: int) -> int:
    schedule = state.schedule[0]
    attempts = (schedule["planned"] - schedule["taken"]) * schedule["spacing"]
    by_displacement = displacement.is_quicker(len(state.ants), min(attempts, budget / ATTEMPT_COST))
    if by_displacement:
        displacement.begin_count(state.hop_counter, state.ants, state.rows)
    budget = _run_blocks(state, budget, by_displacement)
    if by_displacement:
        displacement.end_count(state.hop_counter, state.ants, state.rows)
    return budget


@subroutine
def _report(state: State, hops: np.ndarray, marked: np.ndarray) -> None:
    read_and_reset(state.hop_counter, state.totals)
    for lane in range(len(hops)):
        hops[lane] = state.totals[lane]
    read_and_reset(state.bare_counter, state.totals)
    for lane in range(len(hops)):
        marked[lane] = state.free[lane] - state.totals[lane] / state.schedule[0]["taken"]


_advance = sampling_kernel(begin, _work, _report, _write_rings, writes_many=True)
