"""Chowdhury's two-stage parallel update, on 512 cells of one ring at a time.

Every ring has its own generators, so replicas are independent. Both ways to draw are exact:

- A hop compares a uniform number with q or Q one binary digit at a time, in all cells at once,
  until each is decided or the probabilities have no digits left.
- For small f, evaporation picks a Poisson number of uniformly random cells, called *darts*, with a
  mean of −ln(1 − f) for each cell. Each cell is then picked at least once with probability f,
  independently of the others.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from antsim.engines.common.passages import PassageLog, has_room, note_interval, note_step
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.tally import TALLY, report
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import (
    WIDTH,
    WORDS,
    Lanes,
    aligned_words,
    any_set,
    bits_in_each_word,
    broadcast,
    load,
    next_bits,
    previous_bits,
    select,
    store,
    sum_of_words,
)
from antsim.engines.simd.random import (
    ONE,
    Generator,
    draw,
    load_generator,
    load_vector_generator,
    poisson,
    signed,
    split,
    store_generator,
    store_vector_generator,
    unsigned,
)
from antsim.model.course import ceil_div
from antsim.model.rates import ANT, BARE

BLOCK = 64  # vectors whose evaporation is drawn together
VECTOR_COST = 16  # in the budget's attempts
DARTS_UP_TO = 1 / 32  # for a larger f, comparing digits is quicker than darts


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    ants: np.ndarray  # [ring, word], with a spare vector at the end
    bare: np.ndarray  # [ring, word]; never set under an ant
    tallies: np.ndarray
    steps_left: np.ndarray
    evaporating: np.ndarray  # scratch: one bit for each cell and step of a block
    on_ring: np.ndarray  # the bits that are cells
    edges: np.ndarray  # two masks: the bit of the first cell, and that of the last
    hop_digits: np.ndarray  # [digit, bare or marked]
    evaporation_digits: np.ndarray
    darts_per_vector: float  # negative if digits are used
    free: np.ndarray  # [ring]
    log: PassageLog | None = None


def binary_digits(if_bare: float, if_marked: float) -> np.ndarray:
    """The binary digits of two probabilities, units first, each as a word of zeros or of ones."""
    rows = [(int(if_bare), int(if_marked))]
    rest = np.array([if_bare, if_marked]) % 1
    while rest.any():
        rows.append(tuple(rest >= 0.5))
        rest = rest * 2 % 1
    return -np.array(rows, dtype=np.int64)


def mean_darts(f: float) -> float:
    """The mean number of darts for one vector; negative if digits are to be compared instead."""
    return -math.log1p(-f) * WIDTH if f <= DARTS_UP_TO else -1.0


def pack_bits(flags: np.ndarray, vectors: int) -> np.ndarray:
    words = aligned_words(len(flags), vectors * WORDS)
    packed = np.packbits(flags, axis=1, bitorder="little")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def start(
    probabilities: tuple[float, float, float], cells: np.ndarray, seeds: np.ndarray
) -> Engine:
    q, Q, f = probabilities
    rings, length = cells.shape
    vectors = ceil_div(length, WIDTH)
    state = State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        ants=pack_bits(cells == ANT, vectors + 1),
        bare=pack_bits(cells == BARE, vectors),
        tallies=np.zeros(rings, TALLY),
        steps_left=np.zeros(1, dtype=np.int64),
        evaporating=aligned_words(max(BLOCK, vectors) * WORDS),
        on_ring=pack_bits(np.ones((1, length), dtype=bool), vectors),
        edges=pack_bits(np.arange(WIDTH) == np.array([[0], [(length - 1) % WIDTH]]), 1),
        hop_digits=binary_digits(q, Q),
        evaporation_digits=binary_digits(f, f),
        darts_per_vector=mean_darts(f),
        free=np.count_nonzero(cells, axis=1),
    )
    return Engine(_advance, state, rings, length)


@inline
def bit_at(words: np.ndarray, cell: int) -> int:
    return signed(words[unsigned(cell >> 6)]) >> (cell & 63) & 1


@subroutine
def _write_cells(state: State, ring: int, cells: np.ndarray) -> None:
    for cell in range(len(cells)):
        cells[unsigned(cell)] = (
            2 - 2 * bit_at(state.ants[ring], cell) - bit_at(state.bare[ring], cell)
        )


@inline
def _digit(digits: np.ndarray, place: int, bare: Lanes) -> Lanes:
    row = digits[unsigned(place)]
    return select(bare, broadcast(row[0]), broadcast(row[1]))


@inline
def _accept(
    generator: Generator, candidates: Lanes, bare: Lanes, digits: np.ndarray
) -> tuple[Generator, Lanes]:
    """Keep each candidate with its probability p, by comparing a uniform number with p.

    Each random bit says whether the next binary digits of the two differ. At the first difference,
    the number is below p if the digit of p is 1.
    """
    accepted = candidates & _digit(digits, 0, bare)
    undecided = candidates ^ accepted
    for place in range(1, len(digits)):
        generator, differs = draw(generator)
        accepted |= undecided & differs & _digit(digits, place, bare)
        undecided &= ~differs
        # Testing at every digit would mostly cost mispredicted branches.
        if place >= 10 and not any_set(undecided):
            break
    return generator, accepted


@subroutine
def draw_evaporation(state: Any, ring: int, vectors: int) -> None:
    hits, none = state.evaporating, broadcast(0)
    if state.darts_per_vector < 0:
        generator = load_vector_generator(state.vector_generators[ring])
        for vector in range(vectors):
            generator, accepted = _accept(generator, ~none, none, state.evaporation_digits)
            store(hits, vector, accepted)
        store_vector_generator(state.vector_generators[ring], generator)
        return
    for vector in range(vectors):
        store(hits, vector, none)
    darts = poisson(state.generators[ring], state.darts_per_vector * vectors)
    thrower = load_generator(state.generators[ring])
    for _ in range(darts):
        thrower, bits = draw(thrower)
        cell, _ = split(bits, vectors * WIDTH)
        hits[unsigned(cell >> 6)] |= ONE << (cell & 63)
    store_generator(state.generators[ring], thrower)


@subroutine
def _run_steps(state: State, ring: int, steps: int) -> tuple[int, int]:
    """Returns the hops, and the sum over the steps of the bare cells after each."""
    ants, bare, vectors = state.ants[ring], state.bare[ring], state.bare.shape[1] // WORDS
    first_cell, last_cell = load(state.edges, 0), load(state.edges, 1)
    generator = load_vector_generator(state.vector_generators[ring])
    hops = bare_cells = none = broadcast(0)
    for step in range(steps):
        across_seam = last_cell & -bit_at(ants, 0)  # the last cell sees the first on its right
        arrived = none
        for vector in range(vectors):
            here, was_bare = load(ants, vector), load(bare, vector)
            on_ring = load(state.on_ring, vector)
            on_right = next_bits(here, load(ants, vector + 1))
            if vector == vectors - 1:
                on_right |= across_seam
            generator, arriving = _accept(generator, on_right & ~here, was_bare, state.hop_digits)
            here = (here ^ arriving ^ previous_bits(arrived, arriving)) & on_ring
            hits = load(state.evaporating, step * vectors + vector)
            store(ants, vector, here)
            now_bare = (was_bare | hits) & ~here & on_ring
            store(bare, vector, now_bare)
            bare_cells += bits_in_each_word(now_bare)
            hops += bits_in_each_word(arriving)
            arrived = arriving
        left_first = first_cell & -signed(any_set(arrived & last_cell))
        store(ants, 0, load(ants, 0) ^ left_first)
        faded = left_first & load(state.evaporating, step * vectors)
        store(bare, 0, load(bare, 0) | faded)
        bare_cells += faded  # 0 or 1, since the first cell is the lowest bit
        note_step(state.log, ring, ants, 0, state.steps_left[0] - step - 1)
    store_vector_generator(state.vector_generators[ring], generator)
    return sum_of_words(hops), sum_of_words(bare_cells)


@subroutine
def begin_steps(state: Any, ring: int, duration: float) -> None:
    state.steps_left[0] = int(duration)
    note_interval(state.log, ring, duration)


@subroutine
def _work(state: State, ring: int, budget: int) -> int:
    vectors, tally = state.bare.shape[1] // WORDS, state.tallies[ring]
    while budget > 0 and has_room(state.log):
        steps = min(state.steps_left[0], max(BLOCK // vectors, 1))
        draw_evaporation(state, ring, steps * vectors)
        hops, bare_cells = _run_steps(state, ring, steps)
        tally["hops"] += hops
        tally["marked"] += steps * state.free[ring] - bare_cells
        tally["weight"] += steps
        state.steps_left[0] -= steps
        budget -= VECTOR_COST * steps * vectors
        if state.steps_left[0] == 0:
            return max(budget, 0)
    return UNFINISHED


_advance = sampling_kernel(begin_steps, _work, report, _write_cells)
