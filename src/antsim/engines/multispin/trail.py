"""Multispin updating of 512 trails, or of 512 rings with slow cells.

The inner cells follow the rules of the ring's multispin engine. The lanes share the hop factors,
but each has its own ends, so that one pack can hold many points of a phase diagram.

- Plain ends have slots of their own beside the cells', as many as their rates need. An attempt
  there succeeds in each lane with that lane's probability.
- For reservoirs, an attempt near an end first draws the imagined cells that it can see, and then
  applies the ordinary rule. That gives each event its averaged rate.
- The rules hold the largest hop factor. At a slower cell only a share of the lanes may hop.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.engines.common import census
from antsim.engines.common.headways import after, before, is_inner
from antsim.engines.common.sampling import (
    MEAN_ANTS,
    MEAN_MARKED,
    UNFINISHED,
    Engine,
    sampling_kernel,
)
from antsim.engines.compiling.compiler import inline, subroutine, usually
from antsim.engines.multispin.bit_counter import DIGITS, add_rows, read_and_reset
from antsim.engines.multispin.packing import fill_lanes, write_lanes
from antsim.engines.multispin.rules import BY_MARK, SHORTCUT, build_rules, hops_see_behind
from antsim.engines.multispin.shortcuts import attempt_by_mark, may_be_bare, run_by_mark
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
from antsim.engines.simd.chances import digit_planes, toss
from antsim.engines.simd.lanes import WIDTH, WORDS, Lanes, aligned_words, broadcast, load, store
from antsim.engines.simd.random import (
    Generator,
    draw,
    fill,
    load_vector_generator,
    signed,
    store_vector_generator,
    unsigned,
)
from antsim.model.course import participation
from antsim.model.site_rates import LatticeRules, PlainEnds, Reservoirs, factors_by_target

FIRST = 3  # the row of cell 0. Three imagined cells lie beyond the exit, and two beyond the entry.
ENTRY, EXIT, EXIT_MARK = range(3)  # the vectors of `chances`
SHARE_BITS = 57


class State(NamedTuple):
    generators: np.ndarray  # one row: the pack is one system
    vector_generator: np.ndarray
    ants: np.ndarray  # [FIRST + cell, word]
    bare: np.ndarray  # the same; never set under an ant, so a cell is left marked
    counters: np.ndarray  # [hops, bare cells or ants, digit, word]
    rows: np.ndarray  # scratch for the counters
    totals: np.ndarray  # scratch, for the coins too
    draws: np.ndarray  # scratch, like the next three
    cells: np.ndarray
    rules: np.ndarray
    may_hop: np.ndarray
    attempts: np.ndarray  # [bit position]: how many it has in this stretch of the interval
    active: np.ndarray  # [attempt of a block]: the bit positions that take part
    schedule: np.ndarray
    progress: np.ndarray
    free: np.ndarray  # [lane], at the start
    masks: np.ndarray
    range_ends: np.ndarray
    guide: np.ndarray
    chances: np.ndarray  # of the lanes' ends; see `_end_chances`
    shares: np.ndarray  # [cell + 1]: its hop factor over the largest, times 64·2^SHARE_BITS
    length: int
    is_open: bool
    has_reservoirs: bool
    has_slow_cells: bool
    hops_see_behind: bool
    may_be_bare: bool
    coins: int
    exit_slots: int
    slots: int
    attempt_rate: float


def start(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray, coins: int = 0) -> Engine:
    """The pack runs on the seed of its first lane."""
    if len(cells) > WIDTH:
        raise ValueError(f"a pack holds at most {WIDTH} lattices")
    length, ends = cells.shape[1], rules.ends[0]
    factors = factors_by_target(rules.hop_factors, ends is not None)
    plain_rates = np.zeros((len(cells), 2))
    if isinstance(ends, PlainEnds):
        plain_rates[:] = np.array(rules.ends) * [1, factors[0]]
        factors[0] = factors[-1] = factors[1:-1].max()  # neither end hops by the rules
    largest, table = factors.max() or 1.0, rules.model.table
    table = table._replace(hop_bare=largest * table.hop_bare, hop_marked=largest * table.hop_marked)
    # A very fast end speeds up the clock too, which keeps the number of slots below 3L.
    clock = max(table.largest_rate, plain_rates.max() / length) or 1.0
    entry_slots, exit_slots = (math.ceil(rate / clock) for rate in plain_rates.max(axis=0))
    chances = _end_chances(rules, plain_rates / (clock * np.maximum([entry_slots, exit_slots], 1)))
    if isinstance(ends, Reservoirs):
        exit_slots += 1  # for the first imagined cell, onto which an ant leaves
    slots, masks = exit_slots + length + entry_slots, build_rules(table, clock, coins > 0)
    state = State(
        generators=seeds[:1, :4].copy(),
        vector_generator=seeds[0, 4:].copy(),
        ants=aligned_words(FIRST + length + 2, WORDS),
        bare=aligned_words(FIRST + length + 2, WORDS),
        counters=aligned_words(3, DIGITS, WORDS),
        rows=aligned_words(BLOCK + 1, WORDS),
        totals=np.zeros(WIDTH, dtype=np.int64),
        draws=aligned_words(BLOCK),
        cells=np.zeros(BLOCK, dtype=np.int64),
        rules=np.zeros(BLOCK, dtype=np.int64),
        may_hop=np.full(BLOCK, -1),
        attempts=np.zeros(64, dtype=np.int64),
        active=np.zeros(BLOCK, dtype=np.int64),
        schedule=np.zeros(1, census.SCHEDULE),
        progress=np.zeros(3, dtype=np.int64),
        free=np.zeros(len(cells), dtype=np.int64),
        masks=masks.masks.ravel(),
        range_ends=masks.range_ends,
        guide=masks.guide,
        chances=chances,
        shares=np.ldexp(factors / largest, 6 + SHARE_BITS).astype(np.uint64),
        length=length,
        is_open=ends is not None,
        has_reservoirs=isinstance(ends, Reservoirs),
        has_slow_cells=bool((factors < largest).any()),
        hops_see_behind=hops_see_behind(table),
        may_be_bare=may_be_bare(table, cells),
        coins=coins,
        exit_slots=exit_slots,
        slots=slots,
        attempt_rate=float(clock / participation(coins) * slots),
    )
    fill_lanes(np.ascontiguousarray(cells), state.ants[FIRST:], state.bare[FIRST:], state.free)
    return Engine(_advance, state, len(cells), length, counts_ants=True)


def _end_chances(rules: LatticeRules, plain: np.ndarray) -> np.ndarray:
    """For plain ends, the probabilities [lane, ENTRY or EXIT] that an attempt succeeds.

    For reservoirs, those that an imagined cell holds an ant, beside a free cell and beside an ant.
    """
    chances = np.zeros((2, 3, WIDTH))
    chances[:, :2, : len(plain)] = np.minimum(plain.T, 1)
    for lane, ends in enumerate(rules.ends):
        if isinstance(ends, Reservoirs):
            for end, reservoir in ((ENTRY, ends.entry), (EXIT, ends.exit)):
                chances[:, end, lane] = reservoir.ant_beside_free, reservoir.ant_beside_ant
            chances[:, EXIT_MARK, lane] = ends.exit.marked
    return digit_planes(chances.reshape(2, -1))


@subroutine
def _write_trails(state: State, lanes: np.ndarray, cells: np.ndarray) -> None:
    write_lanes(state, FIRST, lanes, cells)


@inline
def _attempt_plain_end(
    state: State, generator: Generator, cell: int, chosen: Lanes
) -> tuple[Generator, Lanes]:
    is_exit = cell < 0
    site = FIRST if is_exit else FIRST + state.length - 1
    here = load(state.ants, site)
    able = chosen & (here if is_exit else ~here)
    generator, hop = toss(generator, able, able, state.chances, EXIT if is_exit else ENTRY)
    store(state.ants, site, here ^ hop)
    store(state.bare, site, load(state.bare, site) & ~hop)
    return generator, hop


@inline
def _imagine_cells(state: State, generator: Generator, cell: int) -> Generator:
    """Draw the reservoirs' cells within two of this one, outwards from the ends."""
    ants, everywhere = state.ants, broadcast(-1)
    for site in range(FIRST - 1, FIRST + cell - 3, -1):
        generator, drawn = toss(generator, everywhere, load(ants, site + 1), state.chances, EXIT)
        store(ants, site, drawn)
    for site in range(FIRST + state.length, FIRST + cell + 3):
        generator, drawn = toss(generator, everywhere, load(ants, site - 1), state.chances, ENTRY)
        store(ants, site, drawn)
    if cell < 0:
        generator, marked = toss(generator, everywhere, everywhere, state.chances, EXIT_MARK)
        store(state.bare, FIRST - 1, ~marked)
    return generator


@subroutine
def _choose_lanes_that_may_hop(state: State, count: int) -> None:
    """A run of bit positions at a random place, of 64 × share positions on average."""
    fill(state.vector_generator, state.draws, count)
    for row in range(count):
        cell = min(max(state.cells[unsigned(row)], -1), state.length - 1)
        bits, share = state.draws[unsigned(row)], state.shares[unsigned(cell + 1)]
        is_rounded_up = (bits >> (64 - SHARE_BITS)) < (share & unsigned((1 << SHARE_BITS) - 1))
        size, turn = signed(share >> SHARE_BITS) + is_rounded_up, signed(bits) & 63
        run = unsigned(-1 if size == 64 else (1 << size) - 1)
        state.may_hop[unsigned(row)] = signed((run << turn) | (run >> (-turn & 63)))


@subroutine
def _run_attempts(state: State, count: int) -> None:
    """Leave in `rows` the lanes that hopped."""
    find_sites_and_rules(state, count, state.cells, -state.exit_slots, state.slots)
    if state.has_slow_cells:
        _choose_lanes_that_may_hop(state, count)
    if state.coins:
        toss_coins(state, count)
        drop_inactive_positions(state, count)
    is_plain = not (state.has_slow_cells or state.has_reservoirs)
    is_by_mark = state.coins > 0 and is_plain and state.masks[SHORTCUT] == BY_MARK
    # On a trail, the last cell has no ant beyond it, and needs no rule of its own.
    ants = state.ants[FIRST : FIRST + state.length + state.is_open]
    bare, attempts, row = state.bare[FIRST:], (state.cells, state.rules, state.rows), 0
    while row < count:
        if is_by_mark:
            row = run_by_mark(ants, bare, state.masks, attempts, row, count, state.may_be_bare)
        end = min(row + 1, count) if is_by_mark else count
        _run_any_attempts(state, row, end)
        row = end


@inline
def _run_any_attempts(state: State, first: int, end: int) -> None:
    generator, length = load_vector_generator(state.vector_generator), state.length
    for row in range(first, end):
        cell, chosen = state.cells[unsigned(row)], load(state.rows, row)
        if not state.coins:
            generator, heads = draw(generator)
            chosen = heads & state.active[unsigned(row)]
        site = FIRST + cell
        sides = site - 2, site - 1, site + 1, site + 2
        rule, may_hop = state.rules[unsigned(row)], state.may_hop[unsigned(row)]
        if not usually(is_inner(cell, length)):
            if state.has_reservoirs:
                generator = _imagine_cells(state, generator, cell)
            elif not state.is_open:
                left, right = before(cell, length), after(cell, length)
                far_left, far_right = before(left, length), after(right, length)
                sides = FIRST + far_left, FIRST + left, FIRST + right, FIRST + far_right
            elif unsigned(cell) >= unsigned(length):
                generator, hop = _attempt_plain_end(state, generator, cell, chosen)
                store(state.rows, row, hop)
                continue
        elif state.masks[unsigned(rule + SHORTCUT)] == BY_MARK:
            hop = attempt_by_mark(state.ants, state.bare, state.masks, site, rule, chosen, may_hop)
            store(state.rows, row, hop)
            continue
        store(state.rows, row, attempt(state, site, sides, rule, chosen, may_hop))
    store_vector_generator(state.vector_generator, generator)


@subroutine
def _work(state: State, pack: int, budget: int) -> int:
    progress, schedule = state.progress, state.schedule[0]
    while budget > 0:
        fill(state.vector_generator, state.draws, BLOCK)
        rows = min(BLOCK, progress[MOST] - progress[DONE])
        if progress[DONE] == 0 or progress[DONE] + rows > progress[FEWEST]:
            find_active_positions(state)
        _run_attempts(state, rows)
        progress[DONE] += rows
        add_rows(state.counters[0], state.rows, rows)
        budget -= ATTEMPT_COST * rows
        if progress[DONE] == progress[MOST]:
            if census.all_taken(schedule):
                return max(budget, 0)
            count_sites(state, state.bare, FIRST, state.length, state.counters[1])
            count_sites(state, state.ants, FIRST, state.length, state.counters[2])
            schedule["taken"] += 1
            begin_stretch(state)
            budget -= 4096 + 2 * state.length
    return UNFINISHED


@subroutine
def _report(state: State, hops: np.ndarray, means: np.ndarray) -> None:
    totals, counts = state.totals, state.schedule[0]["taken"]
    read_and_reset(state.counters[0], totals)
    for lane in range(len(hops)):
        hops[lane] = totals[lane]
    read_and_reset(state.counters[1], totals)
    for lane in range(len(hops)):
        means[MEAN_MARKED, lane] = state.length * counts - totals[lane]
    read_and_reset(state.counters[2], totals)
    for lane in range(len(hops)):
        means[MEAN_MARKED, lane] = (means[MEAN_MARKED, lane] - totals[lane]) / counts
        means[MEAN_ANTS, lane] = totals[lane] / counts


_advance = sampling_kernel(begin, _work, _report, _write_trails, writes_many=True)
