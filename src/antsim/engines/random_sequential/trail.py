"""Random-sequential updating of all cells of a trail, or of a ring with slow cells.

As on the plain ring, an interval is a Poisson number of attempts, and an attempt causes an event
with probability (its rate) / (the clock's rate). Attempts fall on equally likely *slots*. Each
cell has one, except that an entry or exit faster than the clock has several, which share its rate.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.engines.common import cells as rows
from antsim.engines.common import census
from antsim.engines.common.cells import (
    apply_event,
    apply_outer_event,
    inner_neighbourhood,
    near_neighbourhood,
    outer_neighbourhood,
)
from antsim.engines.common.headways import is_inner
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.thresholds import thresholds
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import aligned_words
from antsim.engines.simd.random import fill, poisson, signed, split, unsigned
from antsim.model.site_rates import LatticeRules, site_rates

BLOCK = 512  # attempts whose random numbers are drawn together
CENSUS_SWEEPS, CENSUS_ATTEMPTS = 16, 4096  # the larger sets how often the cells are counted


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    cells: np.ndarray  # [replica, cell]
    tallies: np.ndarray
    schedule: np.ndarray
    attempts_left: np.ndarray  # before the next count
    draws: np.ndarray  # scratch
    kinds: np.ndarray  # [cell + 1]
    shares: np.ndarray  # [cell + 1]: its hop factor over the largest of its kind, times 2^64
    hop_below: np.ndarray  # [kind and neighbourhood], at that largest factor
    flip_above: np.ndarray
    is_open: bool
    has_slow_cells: bool
    sees_far: bool  # whether an inner cell's rates depend on more than itself and the cell ahead
    exit_slots: int
    slots: int
    attempt_rate: float


def start(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    length, is_open = cells.shape[1], rules.ends[0] is not None
    rates = site_rates(rules.model.table, rules.hop_factors, rules.ends[0])
    largest = np.zeros(len(rates.hop))
    np.maximum.at(largest, rates.kinds, rates.factors)
    hop = rows.by_neighbourhood(rates.hop) * largest[:, None]
    flip = rows.by_neighbourhood(rates.flip)
    shares = rates.factors / np.where(largest, largest, 1)[rates.kinds]

    fastest, slots = (hop + flip).max(axis=1), np.ones(len(hop))
    ends = rates.kinds[[0, -1] if is_open else []]
    # A very fast end speeds up the clock too, which keeps the number of slots below 3L.
    clock = max(np.delete(fastest, ends).max(), fastest.max() / length) or 1.0
    slots[ends] = [max(math.ceil(rate / clock), 1) for rate in fastest[ends]]
    exit_slots, entry_slots = map(int, slots[ends]) if is_open else (0, 1)
    scales = np.repeat(clock * slots, rows.NEIGHBOURHOODS)
    hop_below, flip_above = thresholds(hop.ravel().tolist(), flip.ravel().tolist(), scales.tolist())
    state = State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        cells=rows.with_spare_cell(cells),
        tallies=np.zeros(len(cells), rows.TALLY),
        schedule=np.zeros(1, census.SCHEDULE),
        attempts_left=np.zeros(1, dtype=np.int64),
        draws=aligned_words(BLOCK),
        kinds=rates.kinds,
        shares=np.where(shares < 1, np.ldexp(shares % 1, 64).astype(np.uint64), ~np.uint64(0)),
        hop_below=hop_below,
        flip_above=flip_above,
        is_open=is_open,
        has_slow_cells=bool((shares[rates.kinds == 0] < 1).any()),
        sees_far=rows.sees_far(hop[:1]) or rows.sees_far(flip[:1]),
        exit_slots=exit_slots,
        slots=exit_slots + length - 1 + entry_slots,
        attempt_rate=float(clock * (exit_slots + length - 1 + entry_slots)),
    )
    return Engine(_advance, state, len(cells), length, counts_ants=True)


@inline
def _decide(state: State, cell: int, entry: int, fraction: int, slowed: bool) -> tuple[int, int]:
    """Whether the attempt hops, and whether it flips the mark."""
    hop_below = state.hop_below[unsigned(entry)]
    if slowed:
        hop_below = unsigned(split(hop_below, state.shares[unsigned(cell + 1)])[0])
    return signed(fraction < hop_below), signed(fraction > state.flip_above[unsigned(entry)])


@inline
def _attempts(state: State, cells: np.ndarray, count: int, sees_far: bool, slowed: bool) -> int:
    length, hops = len(cells) - 1, 0
    for attempt in range(count):
        slot, fraction = split(state.draws[unsigned(attempt)], state.slots)
        cell = slot - state.exit_slots
        if is_inner(cell, length):
            entry = (
                inner_neighbourhood(cells, cell) if sees_far else near_neighbourhood(cells, cell)
            )
            hop, flip = _decide(state, cell, entry, fraction, slowed)
            apply_event(cells, cell, cell + 1, hop, flip)
        else:
            cell = min(max(cell, -1), length - 1)
            entry = outer_neighbourhood(state, cells, cell)
            hop, flip = _decide(state, cell, entry, fraction, slowed)
            apply_outer_event(state, cells, cell, hop, flip)
        hops += hop
    return hops


@subroutine
def _run_block(state: State, cells: np.ndarray, count: int) -> int:
    """Constant arguments compile a loop for each case, without the work that it does not need."""
    if state.sees_far:
        return _attempts(state, cells, count, True, state.has_slow_cells)
    if state.has_slow_cells:
        return _attempts(state, cells, count, False, True)
    return _attempts(state, cells, count, False, False)


@subroutine
def _begin(state: State, replica: int, duration: float) -> None:
    schedule, generator = state.schedule[0], state.generators[replica]
    spacing = max(CENSUS_SWEEPS * state.slots, CENSUS_ATTEMPTS)
    census.plan(schedule, generator, state.attempt_rate * duration, spacing)
    state.attempts_left[0] = poisson(generator, census.next_stretch(schedule))


@subroutine
def _work(state: State, replica: int, budget: int) -> int:
    cells, tally, schedule = state.cells[replica], state.tallies[replica], state.schedule[0]
    left = state.attempts_left
    while budget > 0:
        count = min(left[0], BLOCK)
        fill(state.vector_generators[replica], state.draws, count)
        tally["hops"] += _run_block(state, cells, count)
        left[0] -= count
        budget -= count
        if left[0] == 0:
            if census.all_taken(schedule):
                return max(budget, 0)
            marked, ants = rows.count_marked_and_ants(cells)
            tally["marked"] += marked
            tally["ants"] += ants
            tally["weight"] += 1
            schedule["taken"] += 1
            left[0] = poisson(state.generators[replica], census.next_stretch(schedule))
            budget -= 32 + len(cells) // 8
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, rows.report, rows.write_cells)
