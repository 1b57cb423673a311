"""Random bits that are set with any probability, from a few random words and a rare correction.

K random words give each bit a probability n/2^K. A Poisson number of *darts*, thrown at uniformly
random bits, then sets or clears just enough of them to make it exactly the wanted one.
H. Watanabe, S. Morita, S. Todo and N. Kawashima, arXiv:1808.05009.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from antsim.engines.compiling.compiler import inline, never_inline, never_unroll, subroutine
from antsim.engines.simd.lanes import WIDTH, WORDS, broadcast, select, store
from antsim.engines.simd.random import (
    ONE,
    draw,
    fill,
    load_vector_generator,
    poisson,
    store_vector_generator,
    unsigned,
)

TARGET = 2**16 // WIDTH  # the vectors that the 16 bits of a dart can reach
DARTS = 1024  # are drawn together
_MOST_DIGITS = 12
_DARTS_FOR_A_DIGIT = 3  # which take equally long


class Recipe(NamedTuple):
    """For one or two masks, which share their random words."""

    digits: np.ndarray  # [place, mask], as words of zeros or of ones; see `_digits`
    darts: np.ndarray  # [mask]: their mean for one vector; negative if they clear bits


@lru_cache(maxsize=64)
def recipe_for(*probabilities: float) -> Recipe:
    def cost(places: int) -> float:
        changes = [abs(_rounded(p, places)[1]) for p in probabilities]
        return _DARTS_FOR_A_DIGIT * places + WIDTH * math.fsum(changes)

    places = min(range(_MOST_DIGITS + 1), key=cost)
    numerators, changes = zip(*(_rounded(p, places) for p in probabilities), strict=True)
    darts = [math.copysign(WIDTH * math.log1p(-abs(change)), change) for change in changes]
    return Recipe(np.array([_digits(n, places) for n in numerators]).T.copy(), np.array(darts))


def _rounded(probability: float, places: int) -> tuple[int, float]:
    """A numerator, and the chance with which a bit must then be set or, if negative, cleared."""
    scaled, whole = math.ldexp(probability, places), 2**places
    below, above = math.floor(scaled), math.ceil(scaled)
    if below == above:
        return below, 0.0
    raised, lowered = (scaled - below) / (whole - below), (above - scaled) / above
    return (below, raised) if raised <= lowered else (above, -lowered)


def _digits(numerator: int, places: int) -> list[int]:
    """A bit begins as the first, and takes each of the others in turn with probability 1/2.

    So the last has the weight 1/2, the one before it 1/4, …, and the first two both have 1/2^K.
    """
    first = min(numerator, 1)
    return [-first, *(-(numerator - first >> place & 1) for place in range(places))]


@subroutine
def draw_mask(words: np.ndarray, digits: np.ndarray, mask: np.ndarray, vectors: int) -> None:
    """From the vector generator stored in `words`. The darts must follow."""
    never_inline()
    never_unroll()
    generator = load_vector_generator(words)
    for vector in range(vectors):
        bits = broadcast(digits[0, 0])
        for place in range(1, len(digits)):
            generator, takes = draw(generator)
            bits = select(takes, digits[unsigned(place), 0], bits)
        store(mask, vector, bits)
    store_vector_generator(words, generator)


@subroutine
def draw_two_masks(words: np.ndarray, digits: np.ndarray, masks: np.ndarray, vectors: int) -> None:
    """Like `draw_mask`. The two are correlated, so at each place only one may be read."""
    never_inline()
    never_unroll()
    generator = load_vector_generator(words)
    for vector in range(vectors):
        first, second = broadcast(digits[0, 0]), broadcast(digits[0, 1])
        for place in range(1, len(digits)):
            generator, takes = draw(generator)
            first = select(takes, digits[unsigned(place), 0], first)
            second = select(takes, digits[unsigned(place), 1], second)
        store(masks[0], vector, first)
        store(masks[1], vector, second)
    store_vector_generator(words, generator)


@subroutine
def throw_darts(
    generators: tuple[np.ndarray, np.ndarray],
    mean: float,
    mask: np.ndarray,
    vectors: int,
    darts: np.ndarray,
) -> None:
    """The mask must have room for a multiple of TARGET vectors. `darts` is scratch."""
    never_inline()
    words, vector_words = generators
    for first in range(0, vectors if mean else 0, TARGET):
        size = TARGET  # a power of two, so that a few random bits are a uniform place
        while size >= 2 * (vectors - first):
            size >>= 1
        left = poisson(words, abs(mean) * size)
        while left > 0:
            count = min(left, DARTS)
            fill(vector_words, darts, (count + 3) >> 2)
            _hit(mask[first * WORDS :], darts, count, unsigned(size * WIDTH - 1), mean > 0)
            left -= count


@inline
def _hit(mask: np.ndarray, darts: np.ndarray, count: int, last: Any, sets: bool) -> None:
    for dart in range(count):
        place = darts[dart] & last
        word, bit = mask[place >> 6], ONE << (place & 63)
        mask[place >> 6] = word | bit if sets else word & ~bit
