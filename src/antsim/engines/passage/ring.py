"""Passage times: the time of each hop is computed from two earlier ones, with no clock.

This works if an ant hops at the rate Q onto a marked cell and q onto a bare one, marks evaporate
at the constant rate f, and none are deposited. A hop swaps ant n with free cell j. An ant meets the
free cells in a fixed order, and a free cell meets the ants in a fixed order. With W and X
exponential of mean 1, the time T(n, j) of that hop is therefore given by

    marked_at = T(n + 1, j)                     the ant in front left this cell
    ready     = max(marked_at, T(n, j − 1))     this ant stands beside it
    fast      = max(marked_at + X/f − ready, 0) how long the mark then lasts
    T(n, j)   = ready + W/Q                     if W ≤ Q·fast
                ready + fast + (W − Q·fast)/q   otherwise

The hop happens when its rate, integrated from `ready`, reaches W. That is exactly the
continuous-time process. For q = Q it is the mapping of the TASEP to last-passage percolation
(H. Rost, Z. Wahrscheinlichkeitstheorie verw. Geb. 58, 41, 1981).

Ants and free cells are numbered from the right end of the ring, in the direction of motion, and
the numbers of the cells go on counting from lap to lap. Convoys of eight ants (see `convoy`) take
turns round the ring. Each goes as far as the ant in front of it has come, until all have reached
the end of the *slice* of time. Waits have no memory, so the next slice starts afresh from the ring.
A slice is a whole interval, unless that is so long that doubles would resolve the waits poorly.
Where all marks stay, it may instead take in several short intervals (see `spans`).

The time for which each cell is bare is summed, so the mean number of marks is the exact time
average. A slice costs about L + hops/8 steps: short intervals are better left to other engines.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from antsim.engines.common.passages import PassageLog, has_room, note_interval
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.tally import TALLY, report
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.passage.convoy import (
    ARRIVED,
    BARE_TIME,
    CELL,
    CONVOY,
    DELAY,
    ENDS_BARE,
    FIRST_STEP,
    HOPS,
    LIFETIME,
    STARTS_BARE,
    VECTORS,
    is_through,
    run_marked_steps,
    run_steps,
    skip_first_steps,
    skip_last_steps,
)
from antsim.engines.passage.detecting import note_convoy, note_slice, trace_of
from antsim.engines.passage.rates import LONGEST_SLICE, passage_rates
from antsim.engines.passage.spans import (
    Spans,
    begin_interval,
    begin_span,
    count_hops,
    hops_of_part,
    move_back,
    note_member,
    plan_spans,
)
from antsim.engines.passage.ziggurat import BLOCK, fill_exponentials, layers
from antsim.engines.simd.lanes import WORDS, aligned_words
from antsim.engines.simd.random import signed, unsigned
from antsim.engines.simd.reals import QUEUE_PLACES, load_reals, repeated, store_reals
from antsim.model.rates import ANT, BARE, MARKED, RateTable

STEP_COST = 3  # in the budget's attempts
# The mean wait, in slices, at a rate of 0. No draw is small enough to bring it below 1, and unlike
# infinity it can be multiplied by 0.
NEVER = 2.0**200
_AT_FIRST = np.where(np.arange(3) == BARE, STARTS_BARE, 0.0)  # the time of each kind of cell

PROGRESS = np.dtype(
    [
        ("slices_left", np.int64),
        ("ants", np.int64),
        ("leader", np.int64),  # of the present convoy
        ("unvisited", np.int64),  # ants that have not yet been in a convoy in this slice
        ("next_stock", np.int64),  # how many vectors to draw next
        ("stays_marked", np.int64),  # whether all free cells are marked throughout this slice
    ]
)


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    cells: np.ndarray  # [ring, cell], at the start of the ring's present slice
    tallies: np.ndarray
    # The rest belongs to the ring that is being worked on.
    progress: np.ndarray
    times: np.ndarray  # the free cells as `convoy` describes them; then each ant's last hop
    next_cells: np.ndarray  # [ant]: the free cell that it passes next
    convoy: np.ndarray
    vectors: np.ndarray  # of the convoy
    stock: np.ndarray  # exponential numbers
    scratch: np.ndarray
    layers: np.ndarray
    q: float
    Q: float
    f: float
    skips: bool  # the steps of a convoy in which no member can hop, and their random numbers
    spans: Spans
    log: PassageLog | None = None


class SpanningEngine(Engine):
    def foresee(self, series: Sequence[tuple[int, float]]) -> None:
        state = self.state
        if state.f == 0:
            spans = plan_spans(series, state.Q, self.rings, len(state.next_cells))
            self.state = state._replace(spans=spans)

    def arrays(self) -> dict[str, np.ndarray]:
        return super().arrays() | self.state.spans._asdict()


def start_without_skipping(table: RateTable, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    """As `auto_version` 2 does. It has no spans either."""
    return Engine(_advance, _first_state(table, cells, seeds, skips=False), *cells.shape)


def start(table: RateTable, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    return SpanningEngine(_advance, _first_state(table, cells, seeds, skips=True), *cells.shape)


def _first_state(table: RateTable, cells: np.ndarray, seeds: np.ndarray, skips: bool) -> State:
    rates = passage_rates(table)
    if rates is None:
        raise ValueError("passage times need rates that do not depend on the neighbours")
    most_ants = max(np.count_nonzero(ring == ANT) for ring in cells)
    return State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        cells=cells.copy(),
        tallies=np.zeros(len(cells), TALLY),
        progress=np.zeros(1, PROGRESS),
        times=np.zeros(cells.shape[1] + 1),
        next_cells=np.zeros(most_ants + 1, dtype=np.int32),
        convoy=np.zeros(1, CONVOY),
        vectors=aligned_words(VECTORS, WORDS).view(np.float64),
        stock=aligned_words(BLOCK * WORDS).view(np.float64),
        scratch=aligned_words((BLOCK + 1) * WORDS),
        layers=layers(),
        **rates._asdict(),
        skips=skips,
        spans=plan_spans([], rates.Q, len(cells), 0),
    )


@inline
def _restock(state: State, ring: int) -> None:
    """Draw exponential numbers: few at first, since what is left of them after a slice is lost."""
    progress, convoy = state.progress[0], state.convoy[0]
    vectors = min(progress["next_stock"], BLOCK)
    convoy["front"], convoy["back"], progress["next_stock"] = 0, vectors - 1, 2 * vectors
    vector_words, words = state.vector_generators[ring], state.generators[ring]
    fill_exponentials(state.layers, state.stock, state.scratch, vectors, vector_words, words)


@subroutine
def _begin_slice(state: State, ring: int) -> None:
    cells, times = state.cells[ring], state.times
    progress, convoy = state.progress[0], state.convoy[0]
    ants = free = bare = 0
    for position in range(len(cells)):
        times[position] = 0.0
        bare += cells[position] == BARE
    # Write an entry for every cell, and advance its counter only at the right kind: no branch.
    for from_right in range(len(cells)):
        state.next_cells[unsigned(ants)] = from_right - ants
        ants += cells[unsigned(len(cells) - 1 - from_right)] == ANT
    for position in range(len(cells) - 1 if bare else -1, -1, -1):
        cell = cells[unsigned(position)]
        times[unsigned(free)] = _AT_FIRST[cell]
        free += cell != ANT
    free = len(cells) - ants
    if ants == 0:  # marks fade only as ants meet them, so add one that comes too late to hop
        ants, state.next_cells[0], times[free] = 1, 0, 1.0
    progress["ants"], progress["unvisited"], progress["leader"] = ants, ants, ants - 1
    progress["stays_marked"], convoy["free"] = bare == 0 and state.f == 0, free

    progress["next_stock"] = len(cells) + 2 * WORDS
    _restock(state, ring)
    store_reals(state.vectors, LIFETIME, load_reals(state.stock, 0) * convoy["mean_lifetime"])
    store_reals(state.vectors, BARE_TIME, repeated(0.0))
    convoy["front"] = 1
    _form_convoy(state)


@subroutine
def _end_slice(state: State, ring: int) -> None:
    cells, tally, free = state.cells[ring], state.tallies[ring], state.convoy[0]["free"]
    marked = float(free)
    for place in range(WORDS):
        marked -= state.vectors[BARE_TIME, place]
    tally["marked"] += max(marked, 0.0)
    tally["weight"] += 1
    tally["hops"] = hops_of_part(state.spans, ring, tally["hops"])
    span = state.spans.present[ring]
    span["ants"] = len(cells) - free
    if free == 0:
        return

    # Ant n stands n + next_cells[n] cells from the right end, counted through all laps.
    length, first, stays_marked = len(cells), state.next_cells[0], state.progress[0]["stays_marked"]
    for position in range(length):
        cells[position] = MARKED if stays_marked else BARE
    laps, ants, wrapped = first // length * length, length - free, 0
    for ant in range(ants):
        from_right = ant + state.next_cells[unsigned(ant)] - laps
        wrapped += from_right >= length
        from_right -= length * (from_right >= length)
        cells[unsigned(length - 1 - from_right)] = ANT
    span["rightmost"] = ants - wrapped if wrapped else 0
    if stays_marked:
        return
    position, cell = length - 1 - first % length, first % free
    for _ in range(length):
        is_free = signed(cells[unsigned(position)])
        cells[unsigned(position)] = is_free << (state.times[unsigned(cell)] != ENDS_BARE)
        cell = cell + is_free if cell + is_free < free else 0
        position = position - 1 if position else length - 1


@inline
def _member(progress: Any, member: int) -> tuple[Any, bool]:
    """A member's number as an ant, and whether it is a lap behind the leader in the numbering."""
    is_behind = member > progress["leader"]
    return unsigned(progress["leader"] - member + progress["ants"] * is_behind), is_behind


@inline
def _form_convoy(state: State) -> None:
    """Set up the next convoy.

    Its *stretch* is the free cells from its last member up to the ant in front of its leader.
    """
    progress, convoy, next_cells = state.progress[0], state.convoy[0], state.next_cells
    ants, leader, free = progress["ants"], progress["leader"], convoy["free"]
    size = min(ants, WORDS)
    last, is_behind = _member(progress, size - 1)
    first_cell = next_cells[last] - free * is_behind
    end_cell = next_cells[unsigned(leader + 1)] if leader + 1 < ants else next_cells[0] + free
    convoy["stretch"], convoy["plain_steps"] = end_cell - first_cell, 0
    store_reals(state.vectors, HOPS, repeated(0.0))
    if end_cell == first_cell:
        convoy["step"] = DELAY
        return

    store_reals(state.vectors, CELL, repeated(ENDS_BARE))
    entering = first_cell if unsigned(first_cell) < unsigned(free) else first_cell % free
    convoy["step"], convoy["entering"], convoy["last_first_step"] = 0, entering, 0
    earliest = DELAY
    for member in range(WORDS):
        place, first_step = QUEUE_PLACES[member], 2**40  # an empty place never has its turn
        if member < size:
            ant, is_behind = _member(progress, member)
            state.vectors[ARRIVED, place] = state.times[unsigned(free) + ant]
            first_step = next_cells[ant] - free * is_behind - first_cell + member
        state.vectors[FIRST_STEP, place] = first_step
        convoy["last_first_step"] = max(convoy["last_first_step"], first_step)
        earliest = min(earliest, first_step)
    if state.skips:
        skip_first_steps(convoy, state.vectors, state.times, earliest)


@inline
def _dissolve_convoy(state: State, ring: int) -> bool:
    """Note how far its ants have come, and say whether that finishes the slice."""
    progress, convoy = state.progress[0], state.convoy[0]
    size, hops, all_hops = min(progress["ants"], WORDS), 0, 0
    if convoy["stretch"]:
        for member in range(size):
            place, (ant, _) = QUEUE_PLACES[member], _member(progress, member)
            state.times[unsigned(convoy["free"]) + ant] = state.vectors[ARRIVED, place]
            hops = int(state.vectors[HOPS, place]) + convoy["plain_steps"]
            state.next_cells[ant] += hops
            all_hops += hops
            note_member(state.spans, ring, ant, place, hops)
    state.tallies[ring]["hops"] += all_hops
    progress["leader"], _ = _member(progress, size)
    progress["unvisited"] -= size
    # If the last member has not moved, those behind it have already met all the cells they can.
    return progress["unvisited"] <= 0 and hops == 0


@subroutine
def _begin(state: State, ring: int, duration: float) -> None:
    progress, convoy, tally = state.progress[0], state.convoy[0], state.tallies[ring]
    note_interval(state.log, ring, duration)
    if begin_interval(state.spans, ring):
        progress["slices_left"], tally["weight"] = 0, 1
        tally["marked"] = state.cells.shape[1] - state.spans.present[ring]["ants"]
        tally["hops"] = hops_of_part(state.spans, ring, 0)
        return
    if duration == 0:  # as in an empty burn-in, or to read the rings
        progress["slices_left"], tally["weight"] = 0, 1
        for cell in state.cells[ring]:
            tally["marked"] += cell == MARKED
        return
    progress["slices_left"] = int(duration * max(state.q, state.Q, state.f) / LONGEST_SLICE) + 1
    length = duration / progress["slices_left"]
    note_slice(state.log, length)
    convoy["mean_wait"] = min(1 / (state.Q * length), NEVER)
    convoy["mean_lifetime"] = min(1 / (state.f * length), NEVER)
    convoy["slowdown"] = min(1 / (state.q * length), NEVER) / convoy["mean_wait"]
    _begin_slice(state, ring)
    if progress["stays_marked"] and progress["slices_left"] == 1:
        convoy["mean_wait"] /= begin_span(state.spans, ring)


@subroutine
def _work(state: State, ring: int, budget: int) -> int:
    progress, convoy = state.progress[0], state.convoy[0]
    if progress["slices_left"] == 0:
        return budget
    while budget > 0 and has_room(state.log):
        if not is_through(convoy):
            if convoy["front"] >= convoy["back"]:
                _restock(state, ring)
            budget += STEP_COST * convoy["step"]
            first_step, trace = convoy["step"], trace_of(state.log)
            if progress["stays_marked"]:
                front = convoy["front"]
                run_marked_steps(
                    convoy, state.vectors, state.times, state.stock, trace, state.skips
                )
                count_hops(state.spans, ring, state.stock, front, convoy["front"])
            else:
                run_steps(convoy, state.vectors, state.times, state.stock, trace, state.skips)
            note_convoy(state.log, state, ring, first_step)
            if state.skips:
                skip_last_steps(convoy, state.vectors, state.times)
            budget -= STEP_COST * convoy["step"]
        elif not _dissolve_convoy(state, ring):
            _form_convoy(state)
            budget -= 8 * STEP_COST
        else:
            _end_slice(state, ring)
            budget -= 32 + state.cells.shape[1]
            progress["slices_left"] -= 1
            if progress["slices_left"] == 0:
                return max(budget, 0)
            _begin_slice(state, ring)
    return UNFINISHED


@subroutine
def _write_cells(state: State, ring: int, cells: np.ndarray) -> None:
    if state.spans.present[ring]["later_hops"]:
        move_back(state.spans, ring, state.cells[ring], cells)
        return
    for position in range(len(cells)):
        cells[position] = state.cells[ring, position]


_advance = sampling_kernel(_begin, _work, report, _write_cells)
