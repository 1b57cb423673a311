"""The random decisions of a block of parallel steps, drawn beforehand as masks of bits.

Two neighbouring cells can never both be entered in one step, since that needs an ant in the right
one and none. So they share their bits for hopping, and only half as many are drawn. The few cells
whose probabilities differ from the rest, such as a trail's ends, then get bits of their own.
"""

from typing import Any, NamedTuple

import numpy as np

from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import WIDTH, WORDS, Lanes, aligned_words, load, select, store
from antsim.engines.simd.masks import (
    DARTS,
    TARGET,
    Recipe,
    draw_mask,
    draw_two_masks,
    recipe_for,
    throw_darts,
)
from antsim.engines.simd.random import (
    ONE,
    draw,
    load_generator,
    store_generator,
    uniform,
    unsigned,
)
from antsim.model.course import ceil_div

BLOCK = TARGET  # the vectors of the steps that are drawn together
_EVEN_BITS = 0x5555555555555555


class Decisions(NamedTuple):
    hop_recipe: Recipe
    evaporation_recipe: Recipe
    exceptions: np.ndarray  # the bits whose hop probabilities differ
    exception_chances: np.ndarray  # [exception, bare or marked]
    hopping: np.ndarray  # scratch: [bare or marked, word]
    darts: np.ndarray  # scratch


def with_decisions(
    state: Any, q: float, Q: float, f: float, exceptions: np.ndarray, chances: np.ndarray
) -> Any:
    """The state of a ring or of a trail, changed to draw masks."""
    words = ceil_div(state.bare.shape[1], BLOCK * WORDS) * BLOCK * WORDS
    decisions = Decisions(
        hop_recipe=recipe_for(q, Q),
        evaporation_recipe=recipe_for(f),
        exceptions=exceptions,
        exception_chances=np.ascontiguousarray(chances),
        hopping=aligned_words(2, words),
        darts=aligned_words(DARTS // 4).view(np.uint16),
    )
    return state._replace(decisions=decisions, evaporating=aligned_words(words))


@subroutine
def draw_decisions(state: Any, ring: int, steps: int, vectors: int) -> None:
    """Fill `evaporating` and `hopping`, for steps of so many vectors each."""
    hop, evaporation, _, _, hopping, darts = state.decisions
    generators = state.generators[ring], state.vector_generators[ring]
    count, halves = steps * vectors, (steps * vectors + 1) >> 1
    draw_mask(generators[1], evaporation.digits, state.evaporating, count)
    throw_darts(generators, evaporation.darts[0], state.evaporating, count, darts)
    draw_two_masks(generators[1], hop.digits, hopping, halves)
    for mask in range(2):
        throw_darts(generators, hop.darts[mask], hopping[mask], halves, darts)
        _double_each_bit(hopping[mask], halves)
    _draw_exceptions(state.decisions, generators[0], steps, vectors)


@inline
def _double_each_bit(mask: np.ndarray, vectors: int) -> None:
    """A vector becomes two: one of its even bits, and one of its odd bits."""
    for vector in range(vectors - 1, -1, -1):
        even, odd = load(mask, vector) & _EVEN_BITS, load(mask, vector) & ~_EVEN_BITS
        store(mask, 2 * vector, even + even + even)
        store(mask, 2 * vector + 1, odd | odd >> 1)


@inline
def _draw_exceptions(decisions: Decisions, words: np.ndarray, steps: int, vectors: int) -> None:
    generator = load_generator(words)
    for exception in range(len(decisions.exceptions)):
        place, chances = decisions.exceptions[exception], decisions.exception_chances[exception]
        bit = ONE << unsigned(place & 63)
        for step in range(steps):
            generator, bits = draw(generator)
            word = unsigned((step * vectors * WIDTH + place) >> 6)
            for mask in range(2):
                others = decisions.hopping[mask, word] & ~bit
                decisions.hopping[mask, word] = others | bit * (uniform(bits) < chances[mask])
    store_generator(words, generator)


@inline
def would_hop(decisions: Decisions, vector: int, bare: Lanes) -> Lanes:
    """The cells that an ant would enter, in the vector of this number within the block."""
    return select(bare, load(decisions.hopping[0], vector), load(decisions.hopping[1], vector))
