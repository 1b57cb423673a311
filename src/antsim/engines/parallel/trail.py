"""Chowdhury's parallel update on a trail, or on a ring with slow cells.

It works like the plain ring's engine, on 512 cells at a time, but every cell has its own hop
probabilities. Bit i + 1 stands for cell i. Bit 0 is the free cell beyond a trail's exit, and an
ant is always waiting beyond its entry.
"""

from typing import NamedTuple

import numpy as np

from antsim.engines.common.cells import TALLY, report
from antsim.engines.common.passages import PassageLog, has_room, note_step
from antsim.engines.common.sampling import UNFINISHED, Engine, sampling_kernel
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.parallel.decisions import Decisions, with_decisions, would_hop
from antsim.engines.parallel.digits import BLOCK, binary_digits, mean_darts
from antsim.engines.parallel.ring import VECTOR_COST, begin_steps, bit_at, draw_block, pack_bits
from antsim.engines.simd.chances import digit_planes, toss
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
from antsim.model.site_rates import LatticeRules, parallel_probabilities

_MOST_EXCEPTIONS = 16  # in a vector; with more, comparing digits is quicker


class State(NamedTuple):
    generators: np.ndarray
    vector_generators: np.ndarray
    ants: np.ndarray  # [replica, word], with a spare vector at the end
    bare: np.ndarray  # [replica, word]; never set under an ant
    tallies: np.ndarray
    steps_left: np.ndarray
    evaporating: np.ndarray  # scratch: one bit for each cell and step of a block
    on_lattice: np.ndarray  # the bits that are cells
    edges: np.ndarray  # two vectors: the first cell in its vector, and the last in its own
    hop_chances: np.ndarray  # of a hop onto each cell, if it is marked and if it is bare
    evaporation_digits: np.ndarray
    darts_per_vector: float  # negative if digits are used
    length: int
    is_open: bool
    log: PassageLog | None = None
    decisions: Decisions | None = None  # in place of the chances and the digits


def _hop_chances(rules: LatticeRules) -> np.ndarray:
    """[bare or marked, bit]"""
    chances = parallel_probabilities(rules.model, rules.hop_factors, rules.ends[0])
    if rules.ends[0] is None:
        chances[:, 0] = 0  # a ring has no exit
    return chances


def start(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    engine, chances = start_by_digits(rules, cells, seeds), _hop_chances(rules).T
    q, Q = np.sort(chances, axis=0)[len(chances) // 2]  # those of most cells, if there are such
    exceptions = np.flatnonzero((chances != (q, Q)).any(axis=1))
    if len(exceptions) <= _MOST_EXCEPTIONS * ceil_div(len(chances), WIDTH):
        f = rules.model.f
        engine.state = with_decisions(engine.state, q, Q, f, exceptions, chances[exceptions])
    return engine


def start_by_digits(rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray) -> Engine:
    (replicas, length), f, ends = cells.shape, rules.model.f, rules.ends[0]
    vectors = ceil_div(length + 1, WIDTH)

    def shifted(flags: np.ndarray, vectors: int) -> np.ndarray:
        return pack_bits(np.pad(flags, ((0, 0), (1, 0))), vectors)

    state = State(
        generators=seeds[:, :4].copy(),
        vector_generators=seeds[:, 4:].copy(),
        ants=shifted(cells == ANT, vectors + 1),
        bare=shifted(cells == BARE, vectors),
        tallies=np.zeros(replicas, TALLY),
        steps_left=np.zeros(1, dtype=np.int64),
        evaporating=aligned_words(max(BLOCK, vectors) * WORDS),
        on_lattice=shifted(np.ones((1, length), dtype=bool), vectors),
        edges=pack_bits(np.arange(WIDTH) == np.array([[1], [length % WIDTH]]), 1),
        hop_chances=digit_planes(_hop_chances(rules)[::-1]),
        evaporation_digits=binary_digits(f, f),
        darts_per_vector=mean_darts(f),
        length=length,
        is_open=ends is not None,
    )
    return Engine(_advance, state, replicas, length, counts_ants=True)


@subroutine
def _write_cells(state: State, replica: int, cells: np.ndarray) -> None:
    ants, bare = state.ants[replica], state.bare[replica]
    for cell in range(len(cells)):
        cells[unsigned(cell)] = 2 - 2 * bit_at(ants, cell + 1) - bit_at(bare, cell + 1)


@inline
def _arrivals(
    decisions: Decisions | None,
    state: State,
    generator: Generator,
    vector: int,
    drawn: int,
    able: Lanes,
    bare: Lanes,
) -> tuple[Generator, Lanes]:
    if decisions is None:
        return toss(generator, able, bare, state.hop_chances, vector)
    return generator, able & would_hop(decisions, drawn, bare)


@subroutine
def _run_steps(state: State, replica: int, steps: int) -> tuple[int, int, int]:
    """Returns the hops, and the sums over the steps of the bare cells and the ants after each."""
    ants, bare, vectors = state.ants[replica], state.bare[replica], state.bare.shape[1] // WORDS
    first_cell, last_cell = load(state.edges, 0), load(state.edges, 1)
    generator = load_vector_generator(state.vector_generators[replica])
    hops = bare_cells = ant_cells = none = broadcast(0)
    wrapped = 0
    for step in range(steps):
        beyond_last = last_cell & -(bit_at(ants, 1) | state.is_open)
        arrived = none
        for vector in range(vectors):
            here, was_bare = load(ants, vector), load(bare, vector)
            on_lattice = load(state.on_lattice, vector)
            on_right = next_bits(here, load(ants, vector + 1))
            if vector == vectors - 1:
                on_right |= beyond_last
            drawn, able = step * vectors + vector, on_right & ~here
            generator, arriving = _arrivals(
                state.decisions, state, generator, vector, drawn, able, was_bare
            )
            here = (here ^ arriving ^ previous_bits(arrived, arriving)) & on_lattice
            hits = load(state.evaporating, drawn)
            store(ants, vector, here)
            now_bare = (was_bare | hits) & ~here & on_lattice
            store(bare, vector, now_bare)
            bare_cells += bits_in_each_word(now_bare)
            ant_cells += bits_in_each_word(here)
            hops += bits_in_each_word(arriving)
            arrived = arriving
        if not state.is_open:  # an ant that reached the last cell came from the first
            has_wrapped = signed(any_set(arrived & last_cell))
            left_first = first_cell & -has_wrapped
            store(ants, 0, load(ants, 0) ^ left_first)
            faded = left_first & load(state.evaporating, step * vectors)
            store(bare, 0, load(bare, 0) | faded)
            bare_cells += bits_in_each_word(faded)
            wrapped += has_wrapped
        note_step(state.log, replica, ants, 1, state.steps_left[0] - step - 1)
    store_vector_generator(state.vector_generators[replica], generator)
    return sum_of_words(hops), sum_of_words(bare_cells), sum_of_words(ant_cells) - wrapped


@subroutine
def _work(state: State, replica: int, budget: int) -> int:
    vectors, tally = state.bare.shape[1] // WORDS, state.tallies[replica]
    while budget > 0 and has_room(state.log):
        steps = draw_block(state.decisions, state, replica)
        hops, bare, ants = _run_steps(state, replica, steps)
        tally["hops"] += hops
        tally["marked"] += steps * state.length - bare - ants
        tally["ants"] += ants
        tally["weight"] += steps
        state.steps_left[0] -= steps
        budget -= VECTOR_COST * steps * vectors
        if state.steps_left[0] == 0:
            return max(budget, 0)
    return UNFINISHED


_advance = sampling_kernel(begin_steps, _work, report, _write_cells)
