"""Tosses of 512 coins at once, each with a probability of its own.

A uniform number is compared with the probability one binary digit at a time, in all lanes
together, until every lane is decided. About eleven digits decide 512 lanes.
"""

import numpy as np

from antsim.engines.compiling.compiler import inline
from antsim.engines.simd.lanes import WIDTH, WORDS, Lanes, aligned_words, any_set, load, select
from antsim.engines.simd.random import Generator, draw

MOST_DIGITS = 128  # a probability is cut off below 2^-127


def digit_planes(probabilities: np.ndarray) -> np.ndarray:
    """From [case, lane] to bits [vector, digit, case, word], the units' digit first.

    Each lane has two cases, between which `toss` chooses. The lanes fill whole vectors.
    """
    rest = np.pad(probabilities, ((0, 0), (0, -probabilities.shape[1] % WIDTH)))
    digits: list[np.ndarray] = []
    while not digits or (rest.any() and len(digits) < MOST_DIGITS):
        is_set = rest >= 1
        digits.append(np.packbits(is_set, axis=1, bitorder="little").reshape(2, -1, WIDTH // 8))
        rest = 2 * (rest - is_set)
    planes = aligned_words(rest.shape[1] // WIDTH, len(digits), 2, WORDS)
    planes.view(np.uint8)[:] = np.stack(digits).transpose(2, 0, 1, 3)
    return planes


@inline
def _digit(planes: np.ndarray, first: int, place: int, second_case: Lanes) -> Lanes:
    index = first + 2 * place
    return select(second_case, load(planes, index + 1), load(planes, index))


@inline
def toss(
    generator: Generator, candidates: Lanes, second_case: Lanes, planes: np.ndarray, vector: int
) -> tuple[Generator, Lanes]:
    """Keep each candidate with its probability. The first digit that differs decides."""
    first = 2 * planes.shape[1] * vector
    kept = candidates & _digit(planes, first, 0, second_case)
    undecided = candidates ^ kept
    for place in range(1, planes.shape[1]):
        generator, differs = draw(generator)
        kept |= undecided & differs & _digit(planes, first, place, second_case)
        undecided &= ~differs
        # Testing at every digit would mostly cost mispredicted branches.
        if place >= 10 and not any_set(undecided):
            break
    return generator, kept
