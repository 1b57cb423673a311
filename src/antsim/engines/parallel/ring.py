"""Chowdhury's two-stage parallel update, on 512 cells of one ring at a time.

Every ring has its own generators, so replicas are independent. The random decisions come from
`decisions` or from `digits`. Numba compiles only the way that a state uses.
"""

from typing import Any, NamedTuple

import numpy as np

from antsim.engines.common.passages import PassageLog, has_room, note_interval, note_step
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.common.tally import TALLY, report
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.parallel import digits
from antsim.engines.parallel.decisions import (
    BLOCK,
    Decisions,
    draw_decisions,
    with_decisions,
    would_hop,
)
from antsim.engines.parallel.digits import accept, binary_digits, draw_evaporation, mean_darts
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
    store,
    store_word,
    sum_of_words,
)
from antsim.engines.simd.random import (
    Generator,
    load_vector_generator,
    signed,
    store_vector_generator,
    unsigned,
)
from antsim.model.course import ceil_div
from antsim.model.rates import ANT, BARE

VECTOR_COST = 16  # in the budget's attempts

_EACH_BYTE = 0x0101010101010101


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
    decisions: Decisions | None = None  # in place of the digits


def pack_bits(flags: np.ndarray, vectors: int) -> np.ndarray:
    words = aligned_words(len(flags), vectors * WORDS)
    packed = np.packbits(flags, axis=1, bitorder="little")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def start(
    probabilities: tuple[float, float, float], cells: np.ndarray, seeds: np.ndarray
) -> Engine:
    engine = start_by_digits(probabilities, cells, seeds)
    if not digits.are_quick(*probabilities):
        no_exceptions = np.zeros(0, dtype=np.int64), np.zeros((0, 2))
        engine.state = with_decisions(engine.state, *probabilities, *no_exceptions)
    return engine


def start_by_digits(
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
        evaporating=aligned_words(max(digits.BLOCK, vectors) * WORDS),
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


@inline
def _as_bytes(words: np.ndarray, first: int) -> int:
    """Eight bits, from a multiple of eight on, each in a byte of its own."""
    bits = signed(words[unsigned(first >> 6)]) >> (first & 63)
    return (bits & 0x7F) * 0x0002040810204081 & _EACH_BYTE | (bits & 0x80) << 49


@subroutine
def _write_cells(state: State, ring: int, cells: np.ndarray) -> None:
    ants, bare, whole = state.ants[ring], state.bare[ring], len(cells) & -8
    for first in range(0, whole, 8):
        eight = 2 * (_EACH_BYTE - _as_bytes(ants, first)) - _as_bytes(bare, first)
        store_word(cells, first, unsigned(eight))
    for cell in range(whole, len(cells)):
        cells[unsigned(cell)] = 2 - 2 * bit_at(ants, cell) - bit_at(bare, cell)


@inline
def draw_block(decisions: Decisions | None, state: Any, ring: int) -> int:
    """Draw what the next steps need, and return how many they are."""
    vectors = state.bare.shape[1] // WORDS
    if decisions is None:
        steps = min(state.steps_left[0], max(digits.BLOCK // vectors, 1))
        draw_evaporation(state, ring, steps * vectors)
    else:
        steps = min(state.steps_left[0], max(BLOCK // vectors, 1))
        draw_decisions(state, ring, steps, vectors)
    return steps


@inline
def _arrivals(
    decisions: Decisions | None,
    state: State,
    generator: Generator,
    drawn: int,
    able: Lanes,
    bare: Lanes,
) -> tuple[Generator, Lanes]:
    if decisions is None:
        return accept(generator, able, bare, state.hop_digits)
    return generator, able & would_hop(decisions, drawn, bare)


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
            drawn, able = step * vectors + vector, on_right & ~here
            generator, arriving = _arrivals(
                state.decisions, state, generator, drawn, able, was_bare
            )
            here = (here ^ arriving ^ previous_bits(arrived, arriving)) & on_ring
            hits = load(state.evaporating, drawn)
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
        steps = draw_block(state.decisions, state, ring)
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
