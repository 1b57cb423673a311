"""A ring as its free cells, one word each: 2 × (ants on its right) + (1 if marked).

In a hop, one ant moves from a free cell's word to the word before it. The words do not say where
the ring begins. But each hop moves one free cell one place to the right, so the sum of the free
cells' positions grows by 1, and from that sum `write_cells` finds the position of the first.
"""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel, subroutine
from antsim.engines.simd.random import signed, unsigned
from antsim.model.rates import ANT, BARE, MARKED, RateTable

KINDS = 18


def rates_by_kind(table: RateTable) -> tuple[list[float], list[float]]:
    """Hop and flip rates in the order of `kind_of`."""
    hop, flip = (rates.transpose(1, 2, 0).ravel().tolist() for rates in (table.hop, table.flip))
    return hop, flip


@inline
def kind_of(word_before: int, word: int) -> int:
    """Number a free cell's neighbourhood: 6 × behind + 2 × ahead + marked, with ants up to 2."""
    return 6 * min(word_before >> 1, 2) + min(word, 4 | (word & 1))


@inline
def before(cell: int, free: int) -> int:
    return cell - 1 if cell else free - 1


@inline
def after(cell: int, free: int) -> int:
    return cell + 1 if cell + 1 < free else 0


@inline
def is_inner(cell: int, length: int) -> bool:
    """Whether the cell's neighbourhood neither wraps around nor reaches beyond an end."""
    return unsigned(cell - 2) < unsigned(max(length - 4, 0))


@inline
def word_at(words: np.ndarray, cell: int) -> int:
    return signed(words[unsigned(cell)])


@inline
def count_marked(words: np.ndarray) -> int:
    marked = 0
    for cell in range(len(words)):
        marked += word_at(words, cell) & 1
    return marked


def encode(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The words and the position sums of rings that have equally many ants."""
    free = np.count_nonzero(cells, axis=1)
    if (free != free[0]).any():
        raise ValueError("the rings must have equally many ants")
    words = np.empty((len(cells), free[0]), dtype=np.uint32)
    position_sums = np.zeros(len(cells), dtype=np.int64)
    if words.size:
        _encode(cells, words, position_sums)
    return words, position_sums


@kernel
def _encode(cells: np.ndarray, words: np.ndarray, position_sums: np.ndarray) -> None:
    length = cells.shape[1]
    for ring in range(len(cells)):
        following = length
        while cells[ring, following - length] == ANT:
            following += 1
        cell = words.shape[1]
        for position in range(length - 1, -1, -1):
            if cells[ring, position] != ANT:
                cell -= 1
                marked = cells[ring, position] == MARKED
                words[ring, cell] = 2 * (following - position - 1) + marked
                position_sums[ring] += position
                following = position


@subroutine
def write_cells(state: Any, ring: int, cells: np.ndarray) -> None:
    words, length = state.words[ring], len(cells)
    for position in range(length):
        cells[position] = ANT
    if len(words) == 0:
        return
    offset = offset_sum = 0
    for cell in range(len(words)):
        offset_sum += offset
        offset += 1 + (word_at(words, cell) >> 1)
    position = (state.position_sums[ring] - offset_sum) // len(words) % length
    for cell in range(len(words)):
        word = word_at(words, cell)
        cells[unsigned(position)] = BARE + (word & 1)
        position += 1 + (word >> 1)
        if position >= length:
            position -= length
