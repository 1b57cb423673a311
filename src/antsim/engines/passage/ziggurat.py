"""Exponential random numbers, eight at a time, by the ziggurat method.

The area under exp(−x) is covered by 2048 layers of equal area. Layer i is a rectangle of width
x[i], from the height exp(−x[i]) to exp(−x[i + 1]); the lowest also stands for the tail. A draw
picks a layer and a uniform x across it. If x < x[i + 1], the point is under the curve whatever its
height, so x is the result. Only one draw in 280 needs more work. The method is exact.

G. Marsaglia and W. W. Tsang, J. Stat. Softw. 5(8), 1 (2000).
"""

from functools import cache
from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel, never_inline, subroutine, usually
from antsim.engines.simd.lanes import WORDS, Lanes, broadcast, load, store, unequal_words
from antsim.engines.simd.random import (
    ONE,
    Generator,
    draw,
    exponential,
    load_generator,
    load_vector_generator,
    minus_log,
    store_generator,
    store_vector_generator,
    uniform,
    unsigned,
)
from antsim.engines.simd.reals import (
    at_least,
    from_bits,
    load_neighbours,
    store_reals,
)
from antsim.engines.simd.words import lowest_bit

BLOCK = 64  # the most vectors that are drawn together: as many as a word has bits
LAYERS = 2048
# Where the tail begins, and exp(−x) there. With these the last layer ends just above the height 1.
TAIL_START, TAIL_HEIGHT = 10.022897, 4.4372218225931176e-05
WIDTHS, HEIGHTS = range(2)  # the rows of the table

_BITS_OF_ONE = int(np.float64(1).view(np.int64))


def layers() -> np.ndarray:
    """The table of widths x[i] and heights exp(−x[i])."""
    return _table().copy()


@cache
def _table() -> np.ndarray:
    table = np.zeros((2, LAYERS + 1))
    _stack_layers(table[WIDTHS], table[HEIGHTS])
    return table


@kernel
def _stack_layers(widths: np.ndarray, heights: np.ndarray) -> None:
    widths[0], widths[1], heights[1] = TAIL_START + 1, TAIL_START, TAIL_HEIGHT
    for layer in range(1, LAYERS):
        heights[layer + 1] = heights[layer] + (TAIL_START + 1) * TAIL_HEIGHT / widths[layer]
        widths[layer + 1] = minus_log(heights[layer + 1])


@inline
def store_draw(results: np.ndarray, chosen: np.ndarray, vector: int, bits: Lanes) -> None:
    """Keep a vector of random words, and their layers. More work here would need more registers."""
    store(chosen, vector, bits & (LAYERS - 1))
    store(results, vector, bits)


@subroutine
def fill_exponentials(
    table: np.ndarray,
    results: np.ndarray,
    chosen: np.ndarray,
    vectors: int,
    vector_words: np.ndarray,
    words: np.ndarray,
) -> None:
    """Fill up to BLOCK vectors of `results`. `chosen` is scratch of BLOCK + 1 vectors.

    The draws come from the vector generator stored in `vector_words`, and the few further ones
    from the scalar generator stored in `words`.
    """
    never_inline()
    generator = load_vector_generator(vector_words)
    for vector in range(vectors):
        generator, bits = draw(generator)
        store_draw(results, chosen, vector, bits)
    store_vector_generator(vector_words, generator)
    finish_draws(table, results, chosen, vectors, words)


@inline
def finish_draws(
    table: np.ndarray, results: np.ndarray, chosen: np.ndarray, vectors: int, words: np.ndarray
) -> None:
    """Turn what `store_draw` has stored into exponential numbers of mean 1."""
    missed = broadcast(0)  # in each word, one bit for each vector
    for vector in range(vectors):
        width, inner_width = load_neighbours(table, chosen, vector)
        from_1_to_2 = from_bits((load(results, vector) >> 12) | _BITS_OF_ONE)
        x = (from_1_to_2 - (1 - 2.0**-53)) * width  # as `uniform` gives it
        store_reals(results, vector, x)
        missed = missed + missed - at_least(x, inner_width)
    store(chosen, BLOCK, missed)

    generator, places = load_generator(words), unsigned(unequal_words(missed, 0))
    while places:
        place = lowest_bit(places)
        misses = chosen[unsigned(BLOCK * WORDS + place)]
        index = unsigned((vectors - 1 - lowest_bit(misses)) * WORDS + place)
        misses &= misses - ONE
        chosen[unsigned(BLOCK * WORDS + place)] = misses
        places &= places - unsigned(misses == 0)
        generator, x = _beyond_the_inner_width(table, chosen[index], results[index], generator)
        results[index] = x
    store_generator(words, generator)


@inline
def _beyond_the_inner_width(
    table: np.ndarray, layer: Any, x: float, generator: Generator
) -> tuple[Generator, float]:
    """Keep x if a uniform height in its layer is under the curve, and otherwise draw again."""
    generator, height_bits = draw(generator)
    generator, bits = draw(generator)
    next_layer = bits & unsigned(LAYERS - 1)
    another = uniform(bits) * table[WIDTHS, next_layer]
    if not usually(another < table[WIDTHS, next_layer + ONE]):
        generator, height = draw(generator)
        generator, bits = draw(generator)
        is_kept = _is_under_the_curve(table, next_layer, another, uniform(height))
        # After a rejection, any exact method may supply the result.
        another = _outcome(next_layer, is_kept, another, exponential(bits))
    is_kept = _is_under_the_curve(table, layer, x, uniform(height_bits))
    return generator, _outcome(layer, is_kept, x, another)


@inline
def _outcome(layer: Any, is_kept: bool, x: float, another: float) -> float:
    """The tail beyond the lowest layer is again exponential."""
    x = x if is_kept else another
    return x if usually(layer != 0) else TAIL_START + another


@inline
def _is_under_the_curve(table: np.ndarray, layer: Any, x: float, height: float) -> bool:
    """`height` runs from 0 to 1 within the layer."""
    step = table[WIDTHS, layer] - table[WIDTHS, layer + ONE]
    # Across the layer the curve lies to the left of its chord, by at most step²/8.
    to_chord = table[WIDTHS, layer] - height * step - x
    if usually(abs(to_chord) > step * step / 4):
        return to_chord > 0
    low, high = table[HEIGHTS, layer], table[HEIGHTS, layer + ONE]
    return x < minus_log(low + height * (high - low))
