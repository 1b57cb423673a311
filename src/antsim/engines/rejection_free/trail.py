"""Rejection-free (Gillespie) updating of a trail, or of a ring with slow cells.

Every cell may have its own rate, so the rates stand in a tree of partial sums with eight branches
at a node. An event costs O(log L), however unequal the rates are.

As on the plain ring, rates are whole numbers of a small tick, so the sums cannot drift. Each is
rounded up, and the excess is an event in which nothing happens, so the rates stay exact.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.engines.common import cells as rows
from antsim.engines.common.cells import (
    apply_outer_event,
    at,
    inner_neighbourhood,
    outer_neighbourhood,
    place_of,
)
from antsim.engines.common.headways import is_inner
from antsim.engines.common.passages import PassageLog, has_room, note_hop, note_interval
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import WORDS, aligned_words, count_at_most, load, store
from antsim.engines.simd.random import exponential, fill, signed, split, uniform, unsigned
from antsim.model.rates import MARKED
from antsim.model.site_rates import LatticeRules, site_rates

BLOCK = 64  # events whose random numbers are drawn together
EVENT_COST = 32  # in the budget's attempts
SHARE_LEFT, DURATION = range(2)  # of the interval; the fields of `clock`


class State(NamedTuple):
    generators: np.ndarray  # vector generators
    cells: np.ndarray  # [replica, cell]
    tallies: np.ndarray
    ticks: np.ndarray  # [replica, cell + 1]: each cell's total rate
    sums: np.ndarray  # [replica, 8 × node + branch]: the ticks of the node's earlier branches
    totals: np.ndarray  # [replica]: all ticks; negative until the tree is built
    counts: np.ndarray  # [replica, marked or ants]
    clock: np.ndarray
    draws: np.ndarray  # scratch: for each event a cell, a choice between hop and flip, and a wait
    waits: np.ndarray  # scratch
    levels: np.ndarray  # the first node of each level, from the leaves up to the root
    later_branches: np.ndarray  # [branch]: a mask of those after it
    kinds: np.ndarray  # [cell + 1]
    factors: np.ndarray  # [cell + 1]
    hop: np.ndarray  # [kind and neighbourhood], in ticks
    flip: np.ndarray
    is_open: bool
    reach: int  # 1 if a cell's rates depend on more than itself and the cell ahead, or else 0
    tick: float
    log: PassageLog | None = None


def start(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    replicas, length = cells.shape
    rates = site_rates(rules.model.table, rules.hop_factors, rules.ends[0])
    hop, flip = rows.by_neighbourhood(rates.hop), rows.by_neighbourhood(rates.flip)
    most = hop.max(axis=1)[rates.kinds] * rates.factors + flip.max(axis=1)[rates.kinds]
    # A power of two, as fine as it can be while the sum over the lattice stays below 2^62.
    tick = math.ldexp(1, math.frexp(most.sum())[1] - 61)
    nodes = [math.ceil((length + 1) / WORDS)]
    while nodes[-1] > 1:
        nodes.append(math.ceil(nodes[-1] / WORDS))
    later_branches = aligned_words(WORDS, WORDS).view(np.int64)
    later_branches[:] = np.triu(np.full((WORDS, WORDS), -1), 1)
    state = State(
        generators=seeds[:, 4:].copy(),
        cells=rows.with_spare_cell(cells),
        tallies=np.zeros(replicas, rows.TALLY),
        ticks=np.zeros((replicas, length + 1), dtype=np.int64),
        sums=aligned_words(replicas, WORDS * sum(nodes)).view(np.int64),
        totals=np.full(replicas, -1),
        counts=np.zeros((replicas, 2), dtype=np.int64),
        clock=np.zeros(2),
        draws=aligned_words(3, BLOCK),
        waits=np.zeros(BLOCK),
        levels=np.cumsum([0, *nodes[:-1]]),
        later_branches=later_branches,
        kinds=rates.kinds,
        factors=rates.factors,
        hop=hop.ravel() / tick,
        flip=flip.ravel() / tick,
        is_open=rules.ends[0] is not None,
        reach=int(rows.sees_far(hop) or rows.sees_far(flip)),
        tick=tick,
    )
    return Engine(_advance, state, replicas, length, counts_ants=True)


@inline
def _rates(state: State, cells: np.ndarray, cell: int) -> tuple[float, float]:
    """The cell's rates of hopping and of flipping, in ticks."""
    if is_inner(cell, len(cells) - 1):
        entry = unsigned(inner_neighbourhood(cells, cell))
    else:
        entry = unsigned(outer_neighbourhood(state, cells, cell))
    return state.hop[entry] * state.factors[unsigned(cell + 1)], state.flip[entry]


@inline
def _update(state: State, replica: int, first: int, last: int) -> int:
    """Bring the tree up to date for the cells from first to last; returns the total's change."""
    cells, ticks, sums = state.cells[replica], state.ticks[replica], state.sums[replica]
    length, gained = len(cells) - 1, 0
    if state.is_open:
        first, last = max(first, -1), min(last, length - 1)
    for unwrapped in range(first, last + 1):
        cell = unwrapped if state.is_open else place_of(state, unwrapped, length)
        hop, flip = _rates(state, cells, cell)
        index = cell + 1
        change = signed(np.ceil(hop + flip)) - ticks[unsigned(index)]
        ticks[unsigned(index)] += change
        gained += change
        for level in range(len(state.levels)):
            node = state.levels[unsigned(level)] + (index >> 3)
            store(sums, node, load(sums, node) + (load(state.later_branches, index & 7) & change))
            index >>= 3
    return gained


@inline
def _find_cell(state: State, sums: np.ndarray, target: int) -> int:
    """The cell whose ticks hold the target-th of all."""
    index = 0
    for level in range(len(state.levels) - 1, -1, -1):
        node = state.levels[unsigned(level)] + index
        branch = count_at_most(load(sums, node), target) - 1
        target -= sums[unsigned(WORDS * node + branch)]
        index = WORDS * index + branch
    return index - 1


@subroutine
def _begin(state: State, replica: int, duration: float) -> None:
    counts, tally = state.counts[replica], state.tallies[replica]
    if state.totals[replica] < 0:
        first = -1 if state.is_open else 0  # an ant leaves a trail onto cell −1
        state.totals[replica] = _update(state, replica, first, len(state.kinds) - 2)
        counts[0], counts[1] = rows.count_marked_and_ants(state.cells[replica])
    state.clock[SHARE_LEFT], state.clock[DURATION] = 1.0, duration
    note_interval(state.log, replica, duration)
    # Each change of a count adds itself for the rest of the interval, so a constant stays exact.
    tally["marked"], tally["ants"], tally["weight"] = counts[0], counts[1], 1.0


@subroutine
def _run_block(state: State, replica: int) -> None:
    """Run until the block or the interval ends."""
    fill(state.generators[replica], state.draws, 3 * BLOCK)
    per_tick = 1 / (state.tick * state.clock[DURATION])
    for event in range(BLOCK):
        state.waits[event] = exponential(state.draws[2, event]) * per_tick

    cells, counts, tally = state.cells[replica], state.counts[replica], state.tallies[replica]
    length, total, share_left = len(cells) - 1, state.totals[replica], state.clock[SHARE_LEFT]
    for event in range(BLOCK):
        wait = state.waits[unsigned(event)] / total  # infinite if nothing can happen
        if wait >= share_left:
            share_left = 0.0
            break
        share_left -= wait

        target, _ = split(state.draws[0, unsigned(event)], total)
        cell = _find_cell(state, state.sums[replica], target)
        hop_rate, flip_rate = _rates(state, cells, cell)
        choice = uniform(state.draws[1, unsigned(event)]) * np.ceil(hop_rate + flip_rate)
        hop = signed(choice < hop_rate)
        flip = signed(choice < hop_rate + flip_rate) - hop

        was_marked = signed(at(cells, place_of(state, cell, length)) == MARKED)
        entered, left = hop & (cell == length - 1) & state.is_open, hop & (cell < 0)
        marks = hop - entered + flip - was_marked * (hop + 2 * flip)
        counts[0] += marks
        counts[1] += entered - left
        tally["marked"] += marks * share_left
        tally["ants"] += (entered - left) * share_left
        tally["hops"] += hop
        source = place_of(state, cell + 1, length)
        note_hop(state.log, replica, source, hop, share_left * state.clock[DURATION])

        apply_outer_event(state, cells, cell, hop, flip)
        total += _update(state, replica, cell - 1 - state.reach, cell + 1 + 2 * state.reach)
    state.totals[replica], state.clock[SHARE_LEFT] = total, share_left


@subroutine
def _work(state: State, replica: int, budget: int) -> int:
    while budget > 0 and has_room(state.log):
        _run_block(state, replica)
        budget -= EVENT_COST * BLOCK
        if state.clock[SHARE_LEFT] == 0:
            return max(budget, 0)
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, rows.report, rows.write_cells)
