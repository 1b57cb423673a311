"""Passage times on a trail with plain ends: no clock, no rejections, and one ant at a time.

Where a hop's rate depends only on the mark, an ant is affected only by the ant in front: by when
that one left each cell, and how long its mark lasts. So each ant in turn, from the exit backwards
and then as they enter, walks as far as it gets in the slice of time. This is the recursion of
last-passage percolation. Waits have no memory, so the next slice starts afresh from the cells.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.engines.common import cells as rows
from antsim.engines.common.passages import PassageLog, has_room, note_hop, note_interval
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.compiling.compiler import inline, never_inline, subroutine
from antsim.engines.passage.rates import LONGEST_SLICE, passage_rates
from antsim.engines.simd.lanes import aligned_words
from antsim.engines.simd.random import exponential, fill, unsigned
from antsim.model.rates import ANT, BARE, MARKED
from antsim.model.site_rates import LatticeRules, PlainEnds

BLOCK = 256  # hops whose random numbers are drawn together
HOP_COST = 2  # in the budget's attempts
_FOREVER = 1e150  # a mark's mean life at f = 0; finite, so that it can be multiplied by Q = 0

PROGRESS = np.dtype(
    [
        ("slice", np.float64),  # its duration
        ("slices_left", np.int64),
        ("next_cell", np.int64),  # to search for an ant; the length once ants enter
        ("used", np.int64),  # of the block of random numbers
    ]
)


class State(NamedTuple):
    generators: np.ndarray  # vector generators
    cells: np.ndarray  # [replica, cell], at the start of the slice
    tallies: np.ndarray
    progress: np.ndarray
    vacated: np.ndarray  # [cell]: the time at which it became free; infinite under an ant
    fades: np.ndarray  # [cell]: the time at which its mark is gone
    draws: np.ndarray  # scratch
    waits: np.ndarray  # unit exponentials: a block for the hops, and a block for the marks
    slowness: np.ndarray  # [cell]: 1/(its hop factor)
    Q: float
    bare_wait: float  # 1/q; like the next four, a mean time
    marked_wait: float
    entry_wait: float
    exit_wait: float
    mark_life: float
    marks_matter: bool
    longest_slice: float
    log: PassageLog | None = None


def start(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    rates, ends = passage_rates(rules.model.table), rules.ends[0]
    assert rates is not None and isinstance(ends, PlainEnds)
    fastest = max(*rates, *ends) * max(rules.hop_factors.max(), 1.0)
    with np.errstate(divide="ignore"):
        slowness, mean_waits = 1 / rules.hop_factors, 1 / np.array([rates.q, rates.Q, *ends])
    bare_wait, marked_wait, entry_wait, exit_wait = mean_waits.tolist()
    state = State(
        generators=seeds[:, 4:].copy(),
        cells=cells.copy(),
        tallies=np.zeros(len(cells), rows.TALLY),
        progress=np.zeros(1, PROGRESS),
        vacated=np.zeros(cells.shape[1]),
        fades=np.zeros(cells.shape[1]),
        draws=aligned_words(2 * BLOCK),
        waits=np.ones(2 * BLOCK),
        slowness=slowness,
        Q=rates.Q,
        bare_wait=bare_wait,
        marked_wait=marked_wait,
        entry_wait=entry_wait,
        exit_wait=exit_wait,
        mark_life=1 / rates.f if rates.f else _FOREVER,
        marks_matter=rates.q != rates.Q,
        longest_slice=LONGEST_SLICE / fastest if fastest else math.inf,
    )
    return Engine(_advance, state, len(cells), cells.shape[1], counts_ants=True)


@subroutine
def _draw_block(state: State, replica: int) -> None:
    count = BLOCK if state.mark_life == _FOREVER else 2 * BLOCK
    never_inline()
    draws, waits = state.draws, state.waits
    fill(state.generators[replica], draws, count)
    for index in range(count):
        waits[unsigned(index)] = exponential(draws[unsigned(index)])


@inline
def _next_draws(state: State, replica: int, used: int) -> tuple[int, float, float]:
    """The new count of used draws, a unit exponential, and the life of a mark."""
    if used == BLOCK:
        _draw_block(state, replica)
        used = 0
    life = state.waits[unsigned(BLOCK + used)] * state.mark_life
    return used + 1, state.waits[unsigned(used)], life


@inline
def _arrival(state: State, ready: float, fades: float, wait: float) -> float:
    """The time at which the integral of the rate, first Q and then q, reaches `wait`."""
    if state.marks_matter:
        marked_for = max(fades - ready, 0.0)
        if wait > state.Q * marked_for:
            return ready + marked_for + (wait - state.Q * marked_for) * state.bare_wait
    return ready + wait * state.marked_wait


@subroutine
def _walk(state: State, replica: int, cell: int) -> int:
    """Move the ant on this cell, or a new one if that is the length. Returns its hops."""
    progress, tally = state.progress[0], state.tallies[replica]
    vacated, fades, end, first = state.vacated, state.fades, progress["slice"], cell
    used, time, marked_time = progress["used"], 0.0, 0.0
    if cell == len(vacated):
        used, wait, _ = _next_draws(state, replica, used)
        cell -= 1
        time = vacated[cell] + wait * state.entry_wait
        if time >= end:
            progress["used"] = used
            return 0
        marked_time = min(fades[cell], time) - vacated[cell]
    entered, time_left = time, progress["slices_left"] * end

    while cell >= 0:
        used, wait, life = _next_draws(state, replica, used)
        here, target = unsigned(cell), unsigned(cell - 1)
        wait *= state.slowness[here]
        if cell:
            time = _arrival(state, max(time, vacated[target]), fades[target], wait)
        else:
            time += wait * state.exit_wait
        if time >= end:
            vacated[here] = math.inf
            break
        if cell:
            marked_time += min(fades[target], time) - vacated[target]
        vacated[here], fades[here] = time, time + life
        note_hop(state.log, replica, cell, 1, time_left - time)
        cell -= 1

    progress["used"] = used
    tally["hops"] += first - cell
    tally["marked"] += marked_time / end
    tally["ants"] += (min(time, end) - entered) / end
    return first - cell


@subroutine
def _begin_slice(state: State, replica: int) -> None:
    cells, progress = state.cells[replica], state.progress[0]
    used = progress["used"]
    for cell in range(len(cells)):
        used, _, life = _next_draws(state, replica, used)
        state.vacated[cell] = math.inf if cells[cell] == ANT else 0.0
        state.fades[cell] = life if cells[cell] == MARKED else 0.0
    progress["used"], progress["next_cell"] = used, 0


@subroutine
def _end_slice(state: State, replica: int) -> None:
    cells, tally, end = state.cells[replica], state.tallies[replica], state.progress[0]["slice"]
    for cell in range(len(cells)):
        vacated, fades = state.vacated[cell], state.fades[cell]
        cells[cell] = ANT if vacated == math.inf else BARE + (fades > end)
        tally["marked"] += max(min(fades, end) - vacated, 0.0) / end
    tally["weight"] += 1


@subroutine
def _begin(state: State, replica: int, duration: float) -> None:
    progress = state.progress[0]
    progress["slices_left"] = int(duration / state.longest_slice) + 1
    # In an interval of no time nothing happens, and the means are the present counts.
    progress["slice"] = max(duration / progress["slices_left"], 1e-300)
    progress["used"] = BLOCK
    note_interval(state.log, replica, duration)
    _begin_slice(state, replica)


@subroutine
def _work(state: State, replica: int, budget: int) -> int:
    cells, progress = state.cells[replica], state.progress[0]
    while budget > 0 and has_room(state.log):
        cell = progress["next_cell"]
        while cell < len(cells) and cells[cell] != ANT:
            cell += 1
        progress["next_cell"] = min(cell + 1, len(cells))
        hops = _walk(state, replica, cell)
        budget -= HOP_COST * (hops + 2)
        if cell == len(cells) and not hops:  # no more ants enter in this slice
            _end_slice(state, replica)
            budget -= HOP_COST * len(cells)
            progress["slices_left"] -= 1
            if progress["slices_left"] == 0:
                return max(budget, 0)
            _begin_slice(state, replica)
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, rows.report, rows.write_cells)
