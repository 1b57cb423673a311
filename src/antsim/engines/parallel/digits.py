"""Random decisions digit by digit: for probabilities with few, or for many different cells.

`auto_version` 1 and 2 draw all decisions so.

- A hop compares a uniform number with q or Q one binary digit at a time, in all cells at once,
  until each is decided or the probabilities have no digits left.
- For small f, evaporation picks a Poisson number of uniformly random cells, called *darts*, with a
  mean of −ln(1 − f) for each cell. Each cell is then picked at least once with probability f,
  independently of the others.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import (
    WIDTH,
    Lanes,
    any_set,
    broadcast,
    select,
    store,
)
from antsim.engines.simd.random import (
    ONE,
    Generator,
    draw,
    load_generator,
    load_vector_generator,
    poisson,
    split,
    store_generator,
    store_vector_generator,
    unsigned,
)

BLOCK = 64  # vectors whose evaporation is drawn together
DARTS_UP_TO = 1 / 32  # for a larger f, comparing digits is quicker than darts


def are_quick(q: float, Q: float, f: float) -> bool:
    """Whether two digits and a few darts are enough. Masks would then save little."""
    return q % 0.25 == Q % 0.25 == 0 and (f % 0.25 == 0 or f < 1 / 128)


@lru_cache(maxsize=64)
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


@inline
def _digit(digits: np.ndarray, place: int, bare: Lanes) -> Lanes:
    row = digits[unsigned(place)]
    return select(bare, broadcast(row[0]), broadcast(row[1]))


@inline
def accept(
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
            generator, accepted = accept(generator, ~none, none, state.evaporation_digits)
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
