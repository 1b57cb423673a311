"""Random-sequential updating of the free cells.

Give every free cell a Poisson clock at the largest total rate, and let each tick cause an event
with probability (its rate) / (the largest). That is the continuous-time process. So an interval is
a Poisson number of attempts on uniformly chosen free cells, and needs no clock for each event.

One 64-bit draw gives the cell and a fraction. Low fractions hop, and high ones flip the mark.
"""

from typing import NamedTuple

import numpy as np

from antsim.engines import headways
from antsim.engines.compiler import inline, subroutine
from antsim.engines.headways import before, count_marked, kind_of, own_kind, word_at
from antsim.engines.lanes import WORDS, aligned_words, store
from antsim.engines.random import (
    draw,
    load_vector_generator,
    poisson,
    signed,
    split,
    store_vector_generator,
    threshold,
    unsigned,
)
from antsim.engines.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.tally import TALLY, report
from antsim.models import RateTable

BLOCK = 512  # attempts whose random numbers are drawn together
SWEEPS_PER_CENSUS = 8  # how often the marked cells are counted
LEFT, UNTIL_CENSUS, FLIPS = range(3)  # the fields of `progress`


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    words: np.ndarray
    position_sums: np.ndarray
    tallies: np.ndarray
    progress: np.ndarray
    draws: np.ndarray
    hop_below: np.ndarray  # [kind]
    flip_above: np.ndarray  # [kind]
    calm_up_to: np.ndarray  # [own kind]: up to here no flip happens, whatever is behind
    hops_see_behind: bool
    attempt_rate: float


def start(table: RateTable, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    words, position_sums = headways.encode(cells)
    top = table.largest_rate
    hop_below, flips = (
        np.array([threshold(rate, top) for rate in rates], dtype=np.uint64)
        for rates in headways.rates_by_kind(table)
    )
    flip_above = np.maximum(~flips, hop_below)  # rounding must not let the two ranges overlap
    state = State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        words=words,
        position_sums=position_sums,
        tallies=np.zeros(len(cells), TALLY),
        progress=np.zeros(3, dtype=np.int64),
        draws=aligned_words(BLOCK),
        hop_below=hop_below,
        flip_above=flip_above,
        calm_up_to=flip_above.reshape(3, 6).min(axis=0),
        hops_see_behind=bool((table.hop != table.hop[:, :1]).any()),
        attempt_rate=top * words.shape[1],
    )
    return Engine(_advance, state, *cells.shape)


@inline
def _attempt(state: State, words: np.ndarray, cell: int, fraction: int) -> tuple[int, int]:
    """One attempt, without a branch. Returns whether it hopped and whether it flipped."""
    previous = before(cell, len(words))
    word = word_at(words, cell)
    kind = unsigned(kind_of(word_at(words, previous), word))
    hop = signed(fraction < state.hop_below[kind])
    flip = signed(fraction > state.flip_above[kind])
    words[unsigned(cell)] = ((word - 2 * hop) | hop) ^ flip
    # Read again: a lone free cell is its own neighbour.
    words[unsigned(previous)] = word_at(words, previous) + 2 * hop
    return hop, flip


@inline
def _busy_block(state: State, words: np.ndarray, attempts: int) -> tuple[int, int]:
    hops = flips = 0
    for attempt in range(attempts):
        cell, fraction = split(state.draws[unsigned(attempt)], len(words))
        hop, flip = _attempt(state, words, cell, fraction)
        hops += hop
        flips += flip
    return hops, flips


@inline
def _calm_block(state: State, words: np.ndarray, attempts: int) -> tuple[int, int]:
    """The same as `_busy_block`, and faster where flips are rare: it seldom looks behind."""
    hops = flips = 0
    for attempt in range(attempts):
        cell, fraction = split(state.draws[unsigned(attempt)], len(words))
        word = word_at(words, cell)
        kind = unsigned(own_kind(word))
        if cell == 0 or fraction > state.calm_up_to[kind]:
            hop, flip = _attempt(state, words, cell, fraction)
            flips += flip
        else:
            hop = signed(fraction < state.hop_below[kind])
            words[unsigned(cell)] = (word - 2 * hop) | hop
            words[unsigned(cell - 1)] = word_at(words, cell - 1) + 2 * hop
        hops += hop
    return hops, flips


@subroutine
def _begin(state: State, ring: int, duration: float) -> None:
    state.progress[LEFT] = poisson(state.generators[ring], state.attempt_rate * duration)
    state.progress[UNTIL_CENSUS] = SWEEPS_PER_CENSUS * state.words.shape[1]


@subroutine
def _work(state: State, ring: int, budget: int) -> int:
    words, tally, progress = state.words[ring], state.tallies[ring], state.progress
    while budget > 0:
        attempts = min(progress[LEFT], BLOCK)
        generator = load_vector_generator(state.vector_generators[ring])
        for vector in range((attempts + WORDS - 1) // WORDS):
            generator, bits = draw(generator)
            store(state.draws, vector, bits)
        store_vector_generator(state.vector_generators[ring], generator)

        if state.hops_see_behind or progress[FLIPS] > BLOCK // 32 or len(words) < 16:
            hops, progress[FLIPS] = _busy_block(state, words, attempts)
        else:
            hops, progress[FLIPS] = _calm_block(state, words, attempts)
        tally["hops"] += hops
        state.position_sums[ring] += hops
        progress[LEFT] -= attempts
        progress[UNTIL_CENSUS] -= attempts
        budget -= attempts
        if progress[UNTIL_CENSUS] <= 0 or progress[LEFT] == 0:
            tally["marked"] += count_marked(words)
            tally["weight"] += 1
            progress[UNTIL_CENSUS] = SWEEPS_PER_CENSUS * len(words)
        if progress[LEFT] == 0:
            return max(budget - len(words) // 8, 0)
    return UNFINISHED


_advance = sampling_kernel(_begin, _work, report, headways.write_cells)
