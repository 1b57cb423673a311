"""Random-sequential updating of the free cells.

Give every free cell a Poisson clock at the largest total rate, and let each tick cause an event
with probability (its rate) / (the largest). That is the continuous-time process. So an interval is
a Poisson number of attempts on uniformly chosen free cells, and needs no clock for each event.
This construction is known as uniformisation.

One 64-bit draw gives both the cell and a uniform fraction. The cell takes an ant if the fraction is
below one threshold, and its mark appears or fades if the fraction is above another.
"""

from typing import NamedTuple

import numpy as np

from antsim.engines.common import census, headways
from antsim.engines.common.headways import before, count_marked, kind_of, word_at
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.tally import TALLY, report
from antsim.engines.common.thresholds import thresholds
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import aligned_words, prefetch
from antsim.engines.simd.random import fill, poisson, signed, split, split_in_halves, unsigned
from antsim.model.rates import RateTable

CACHED_WORDS = 2**20
BLOCK = 512  # attempts whose random numbers are drawn together
CENSUS_SWEEPS, CENSUS_ATTEMPTS = 16, 4096  # marks are counted after the longer of the two
LEFT, LAST_CENSUS = range(2)  # the fields of `progress`

# In `_mostly_marked_block` an attempt hops if the cell's word (see `headways`) is at least one of
# these. They are odd, like the word of a marked cell.
ANY_ANT, TWO_ANTS, NEVER = 3, 5, 2**32 - 1
FULL_ATTEMPT = 0  # no single comparison decides


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    words: np.ndarray
    position_sums: np.ndarray
    tallies: np.ndarray
    schedule: np.ndarray
    progress: np.ndarray
    draws: np.ndarray  # scratch, like the next two
    cells: np.ndarray
    least_words: np.ndarray
    hop_below: np.ndarray  # [kind]
    flip_above: np.ndarray  # [kind]
    plain: np.ndarray  # three ranges of the fraction, as (first, size); see `_plain_ranges`
    plain_share: float  # the probability that a fraction lies in one of them
    attempt_rate: float


def start(table: RateTable, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    words, position_sums = headways.encode(cells)
    top = table.largest_rate
    hop_below, flip_above = thresholds(*headways.rates_by_kind(table), [top] * headways.KINDS)
    plain = _plain_ranges(hop_below, flip_above)
    state = State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        words=words,
        position_sums=position_sums,
        tallies=np.zeros(len(cells), TALLY),
        schedule=np.zeros(1, census.SCHEDULE),
        progress=np.zeros(2, dtype=np.int64),
        draws=aligned_words(BLOCK),
        cells=aligned_words(BLOCK // 2).view(np.uint32),
        least_words=aligned_words(BLOCK // 2).view(np.uint32),
        hop_below=hop_below,
        flip_above=flip_above,
        plain=plain,
        plain_share=float(plain[:, 1].sum(dtype=float)) / 2**64,
        attempt_rate=top * words.shape[1],
    )
    return Engine(_advance, state, *cells.shape)


def _plain_ranges(hop_below: np.ndarray, flip_above: np.ndarray) -> np.ndarray:
    """The ranges of the fraction in which a marked cell's fate depends only on the ants ahead.

    In none of them does the mark fade. In the first any ant hops, in the second only an ant that
    has another behind it, and in the third none.
    """
    lone, followed = hop_below[3::6].tolist(), hop_below[5::6].tolist()
    no_flip_below = min(flip_above[1::2].tolist())
    ranges = [
        (0, min(lone + followed)),
        (max(lone), min(followed)),
        (max(lone + followed), no_flip_below),
    ]
    return np.array(
        [(first, max(min(end, no_flip_below) - first, 0)) for first, end in ranges], np.uint64
    )


@inline
def _attempt(state: State, words: np.ndarray, attempt: int) -> int:
    """One attempt, without a branch. Returns whether it hopped."""
    cell, fraction = split(state.draws[unsigned(attempt)], len(words))
    previous = before(cell, len(words))
    word = word_at(words, cell)
    kind = unsigned(kind_of(word_at(words, previous), word))
    hop = signed(fraction < state.hop_below[kind])
    flip = signed(fraction > state.flip_above[kind])
    words[unsigned(cell)] = ((word - 2 * hop) | hop) ^ flip
    # Read again: a lone free cell is its own neighbour.
    words[unsigned(previous)] = word_at(words, previous) + 2 * hop
    return hop


@subroutine
def _any_block(state: State, words: np.ndarray, attempts: int) -> int:
    hops = 0
    for attempt in range(attempts):
        hops += _attempt(state, words, attempt)
    return hops


@subroutine
def _mostly_marked_block(state: State, words: np.ndarray, attempts: int) -> int:
    """The same result as `_any_block`, sooner if nearly all cells are marked and seldom flip.

    A first loop, in vectors, reduces most attempts to one comparison with the cell's word.
    """
    plain = state.plain
    any_size, two_first, two_size = plain[0, 1], plain[1, 0], plain[1, 1]
    never_first, never_size = plain[2, 0], plain[2, 1]
    for attempt in range(attempts):
        cell, fraction = split_in_halves(state.draws[unsigned(attempt)], len(words))
        least = ANY_ANT if fraction < any_size else FULL_ATTEMPT
        least = TWO_ANTS if fraction - two_first < two_size else least
        least = NEVER if fraction - never_first < never_size else least
        state.cells[unsigned(attempt)] = cell
        state.least_words[unsigned(attempt)] = least if cell else FULL_ATTEMPT

    moved = 0  # twice the hops
    for attempt in range(attempts):
        cell, least = signed(state.cells[unsigned(attempt)]), state.least_words[unsigned(attempt)]
        word = words[unsigned(cell)]
        if word & least & 1:
            step = 2 * signed(word >= least)
            words[unsigned(cell)] = word - step
            words[unsigned(cell - 1)] += step
            moved += step
        else:
            moved += 2 * _attempt(state, words, attempt)
    return moved >> 1


@subroutine
def _begin(state: State, ring: int, duration: float) -> None:
    schedule, generator = state.schedule[0], state.generators[ring]
    spacing = max(CENSUS_SWEEPS * state.words.shape[1], CENSUS_ATTEMPTS)
    census.plan(schedule, generator, state.attempt_rate * duration, spacing)
    state.progress[LEFT] = poisson(generator, census.next_stretch(schedule))


@subroutine
def _work(state: State, ring: int, budget: int) -> int:
    words, tally, progress = state.words[ring], state.tallies[ring], state.progress
    schedule = state.schedule[0]
    while budget > 0:
        attempts = min(progress[LEFT], BLOCK)
        fill(state.vector_generators[ring], state.draws, attempts)
        if len(words) > CACHED_WORDS:  # request all cells first, so that cache misses overlap
            for attempt in range(attempts):
                prefetch(words, split(state.draws[unsigned(attempt)], len(words))[0])
        if state.plain_share * (progress[LAST_CENSUS] - 1) > 0.85 * len(words):
            hops = _mostly_marked_block(state, words, attempts)
        else:
            hops = _any_block(state, words, attempts)
        tally["hops"] += hops
        state.position_sums[ring] += hops
        progress[LEFT] -= attempts
        budget -= attempts
        if progress[LEFT] == 0:
            if census.all_taken(schedule):
                return max(budget, 0)
            progress[LAST_CENSUS] = count_marked(words)
            tally["marked"] += progress[LAST_CENSUS]
            tally["weight"] += 1
            schedule["taken"] += 1
            progress[LEFT] = poisson(state.generators[ring], census.next_stretch(schedule))
            budget -= 32 + len(words) // 8
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, report, headways.write_cells)
