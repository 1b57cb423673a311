"""Rejection-free (Gillespie) updating, for rings where few attempts would succeed.

Free cells stand in 18 lists, one for each kind of neighbourhood. Each step waits an exponential
time at the total rate, picks a list by its share of that rate, and a cell from it uniformly.
A wait that overruns the interval is dropped, which is exact because the exponential has no memory.
This is the n-fold way of A. B. Bortz, M. H. Kalos and J. L. Lebowitz, J. Comput. Phys. 17, 10
(1975).

Rates are stored as integer multiples of a small unit, the *tick*, so their running sums collect no
rounding error. Each rate is rounded up to whole ticks. The part that was added, less than one tick,
is an event in which nothing happens, so the real events keep their exact rates.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.engines.common import headways
from antsim.engines.common.headways import KINDS, after, before, count_marked, kind_of, word_at
from antsim.engines.common.passages import PassageLog, has_room, note_free_cell, note_interval
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.tally import TALLY, report
from antsim.engines.common.thresholds import thresholds
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import WORDS, Lanes, aligned_words, count_at_most, load, store
from antsim.engines.simd.random import exponential, fill, signed, split, unsigned
from antsim.model.rates import RateTable

BLOCK = 64  # events whose random numbers are drawn together
EVENT_COST = 16  # in the budget's attempts
SUMS = 3 * WORDS  # room for the 18 running sums, in whole vectors
SHARE_LEFT, DURATION = range(2)  # of the interval; the fields of `clock`

Sums = tuple[Lanes, Lanes, Lanes]
Three = tuple[int, int, int]


class State(NamedTuple):
    generators: np.ndarray  # vector generators
    words: np.ndarray
    position_sums: np.ndarray
    tallies: np.ndarray
    kinds: np.ndarray  # [ring, cell]
    slots: np.ndarray  # [ring, cell]: where the cell stands in `lists`
    lists: np.ndarray  # [ring, slot]: the 18 lists, each followed by room to grow
    starts: np.ndarray  # [ring, kind]: the first slot of each list; 0 throughout until sorted
    ends: np.ndarray  # [ring, kind]
    sums: np.ndarray  # [ring, kind]: the ticks of all cells up to this kind
    marked: np.ndarray  # [ring]
    clock: np.ndarray
    draws: np.ndarray  # scratch: for each event a list, a cell and a wait
    waits: np.ndarray  # scratch
    ticks: np.ndarray  # [kind]
    shares: np.ndarray  # [kind]: what one cell adds to `sums`
    hop_below: np.ndarray  # [kind]
    flip_above: np.ndarray  # [kind]
    tick: float
    log: PassageLog | None = None


def start(table: RateTable, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    words, position_sums = headways.encode(cells)
    rings, free = words.shape
    hop, flip = headways.rates_by_kind(table)
    # The smallest power of two for which the total rate of the ring stays below 2^62 ticks.
    tick = math.ldexp(1, math.frexp(table.largest_rate * max(free, 1))[1] - 61)
    ticks = [math.ceil((h + f) / tick) for h, f in zip(hop, flip, strict=True)]
    hop_below, flip_above = thresholds(hop, flip, [count * tick for count in ticks])
    shares = aligned_words(KINDS, SUMS).view(np.int64)
    shares[:] = np.triu(np.ones((KINDS, SUMS), dtype=np.int64)) * np.array(ticks)[:, None]
    room = min(free, free // 32 + 64) + 4
    state = State(
        generators=seeds[:, 4:].copy(),
        words=words,
        position_sums=position_sums,
        tallies=np.zeros(rings, TALLY),
        kinds=np.zeros((rings, free), dtype=np.uint8),
        slots=np.zeros((rings, free), dtype=np.uint32),
        lists=np.zeros((rings, free + KINDS * room), dtype=np.uint32),
        starts=np.zeros((rings, KINDS + 1), dtype=np.int64),
        ends=np.zeros((rings, KINDS), dtype=np.int64),
        sums=np.zeros((rings, SUMS), dtype=np.int64),
        marked=np.zeros(rings, dtype=np.int64),
        clock=np.zeros(2),
        draws=aligned_words(3, BLOCK),
        waits=np.zeros(BLOCK),
        ticks=np.array(ticks),
        shares=shares,
        hop_below=hop_below,
        flip_above=flip_above,
        tick=tick,
    )
    return Engine(_advance, state, *cells.shape)


@subroutine
def _sort_into_lists(state: State, ring: int) -> None:
    """Build the lists from the ring, with the spare room shared equally among them."""
    words, kinds, free = state.words[ring], state.kinds[ring], state.words.shape[1]
    starts, ends, sums = state.starts[ring], state.ends[ring], state.sums[ring]
    for kind in range(KINDS):
        ends[kind] = 0
    for cell in range(free):
        kinds[cell] = kind_of(word_at(words, before(cell, free)), word_at(words, cell))
        ends[kinds[cell]] += 1
    for index in range(SUMS):
        sums[index] = 0
        for kind in range(KINDS):
            sums[index] += ends[kind] * state.shares[kind, index]
    for kind in range(KINDS):
        starts[kind + 1] = starts[kind] + ends[kind] + (state.lists.shape[1] - free) // KINDS
        ends[kind] = starts[kind]
    for cell in range(free):
        state.slots[ring, cell] = ends[kinds[cell]]
        state.lists[ring, ends[kinds[cell]]] = cell
        ends[kinds[cell]] += 1
    state.marked[ring] = count_marked(words)


@inline
def _move_to_list(
    state: State, ring: int, cell: int, new: int, sums: Sums, total: int
) -> tuple[Sums, int, bool]:
    """Move a cell to the list of its new kind, and say whether that list is nearly full."""
    slots, lists, ends = state.slots[ring], state.lists[ring], state.ends[ring]
    shares = state.shares
    old = signed(state.kinds[ring][unsigned(cell)])
    state.kinds[ring][unsigned(cell)] = new
    ends[unsigned(old)] -= 1
    slot, last = slots[unsigned(cell)], lists[unsigned(ends[unsigned(old)])]
    lists[slot] = last
    slots[last] = slot
    end = ends[unsigned(new)]
    lists[unsigned(end)] = cell
    slots[unsigned(cell)] = end
    ends[unsigned(new)] = end + 1
    sums = (
        sums[0] + (load(shares, 3 * new) - load(shares, 3 * old)),
        sums[1] + (load(shares, 3 * new + 1) - load(shares, 3 * old + 1)),
        sums[2] + (load(shares, 3 * new + 2) - load(shares, 3 * old + 2)),
    )
    total += state.ticks[unsigned(new)] - state.ticks[unsigned(old)]
    return sums, total, end + 4 > state.starts[ring][unsigned(new + 1)]


@inline
def _rotate_slots(state: State, ring: int, cells: Three, new: Three) -> bool:
    """A shortcut for the commonest event, the hop of an isolated ant. Returns whether it applied.

    Such a hop only permutes the kinds of the three cells. They then exchange their places in the
    lists, and no sum changes.
    """
    kinds, slots, lists = state.kinds[ring], state.slots[ring], state.lists[ring]
    first, second, third = unsigned(cells[0]), unsigned(cells[1]), unsigned(cells[2])
    if (new[0] ^ kinds[second]) | (new[1] ^ kinds[third]) | (new[2] ^ kinds[first]):
        return False
    kinds[first], kinds[second], kinds[third] = new
    taken = slots[second], slots[third], slots[first]
    slots[first], slots[second], slots[third] = taken
    lists[taken[0]], lists[taken[1]], lists[taken[2]] = cells
    return True


@subroutine
def _begin(state: State, ring: int, duration: float) -> None:
    if state.starts[ring, KINDS] == 0:
        _sort_into_lists(state, ring)
    state.clock[SHARE_LEFT], state.clock[DURATION] = 1.0, duration
    note_interval(state.log, ring, duration)
    # The time average starts as the present number of marks. Each change is then added, weighted
    # by the share of the interval that is left, so a constant number is reported without rounding.
    state.tallies[ring]["marked"], state.tallies[ring]["weight"] = state.marked[ring], 1.0


@subroutine
def _run_block(state: State, ring: int) -> bool:
    """Run until the block or the interval ends, or until a list is nearly full; say if one is."""
    fill(state.generators[ring], state.draws, 3 * BLOCK)
    per_tick = 1 / (state.tick * state.clock[DURATION])
    for event in range(BLOCK):
        state.waits[event] = exponential(state.draws[2, event]) * per_tick

    words, free = state.words[ring], state.words.shape[1]
    starts, ends, saved_sums = state.starts[ring], state.ends[ring], state.sums[ring]
    sums, total = (load(saved_sums, 0), load(saved_sums, 1), load(saved_sums, 2)), saved_sums[KINDS]
    share_left, marked, tally = state.clock[SHARE_LEFT], state.marked[ring], state.tallies[ring]
    mean_marked, hops, crowded = tally["marked"], 0, False
    for event in range(BLOCK):
        wait = state.waits[unsigned(event)] / total  # infinite if nothing can happen
        if wait >= share_left:
            share_left = 0.0
            break
        share_left -= wait

        target, _ = split(state.draws[0, unsigned(event)], total)
        kind = unsigned(
            count_at_most(sums[0], target)
            + count_at_most(sums[1], target)
            + count_at_most(sums[2], target)
        )
        index, fraction = split(state.draws[1, unsigned(event)], ends[kind] - starts[kind])
        cell = signed(state.lists[ring][unsigned(starts[kind] + index)])
        hop = signed(fraction < state.hop_below[kind])
        flip = signed(fraction > state.flip_above[kind])

        previous, following = before(cell, free), after(cell, free)
        word = word_at(words, cell)
        changed = ((word - 2 * hop) | hop) ^ flip
        words[unsigned(cell)] = changed
        words[unsigned(previous)] = word_at(words, previous) + 2 * hop
        gained = (changed & 1) - (word & 1)
        marked += gained
        mean_marked += gained * share_left
        hops += hop
        note_free_cell(state.log, ring, cell, hop, share_left * state.clock[DURATION])

        # Read again: on a ring with under four free cells, some of these are the same cell.
        word, word_before = word_at(words, cell), word_at(words, previous)
        first = kind_of(word_at(words, before(previous, free)), word_before)
        second, third = kind_of(word_before, word), kind_of(word, word_at(words, following))
        if free > 2 and _rotate_slots(
            state, ring, (previous, cell, following), (first, second, third)
        ):
            continue
        sums, total, full_first = _move_to_list(state, ring, previous, first, sums, total)
        sums, total, full_second = _move_to_list(state, ring, cell, second, sums, total)
        sums, total, full_third = _move_to_list(state, ring, following, third, sums, total)
        if full_first or full_second or full_third:
            crowded = True
            break

    store(saved_sums, 0, sums[0])
    store(saved_sums, 1, sums[1])
    store(saved_sums, 2, sums[2])
    state.clock[SHARE_LEFT], state.marked[ring], tally["marked"] = share_left, marked, mean_marked
    tally["hops"] += hops
    state.position_sums[ring] += hops
    return crowded


@subroutine
def _work(state: State, ring: int, budget: int) -> int:
    while budget > 0 and has_room(state.log):
        if _run_block(state, ring):
            _sort_into_lists(state, ring)
        budget -= EVENT_COST * BLOCK
        if state.clock[SHARE_LEFT] == 0:
            return max(budget, 0)
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, report, headways.write_cells)
