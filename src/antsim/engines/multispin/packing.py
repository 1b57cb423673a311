"""Between rings of one byte a cell, and the lanes of a pack."""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel, subroutine
from antsim.engines.multispin.steps import BLOCK
from antsim.engines.simd.lanes import WORDS, equal_bytes, load, store, store_bytes
from antsim.engines.simd.random import signed, unsigned
from antsim.engines.simd.words import count_bits
from antsim.model.rates import ANT, BARE


@subroutine
def _transpose(square: np.ndarray) -> None:
    """In each word of 64 vectors, exchange bit j of vector i with bit i of vector j.

    Squares of half the size change places across the diagonal, and then those of a quarter, …
    """
    size, lower_halves = 32, 2**32 - 1
    while size:
        for row in range(64):
            if not row & size:
                upper, lower = load(square, row), load(square, row + size)
                differences = ((upper >> size) ^ lower) & lower_halves
                store(square, row, upper ^ (differences << size))
                store(square, row + size, lower ^ differences)
        size >>= 1
        lower_halves ^= lower_halves << size


@kernel
def fill_lanes(cells: np.ndarray, ants: np.ndarray, bare: np.ndarray, free: np.ndarray) -> None:
    """Write cells[lane, site] into ants[site, word] and bare[site, word], which hold zeros."""
    length = cells.shape[1]
    for first in range(0, length - 63, 64):
        for lane in range(len(cells)):
            row, word = unsigned(first + (lane & 63)), unsigned(lane >> 6)
            ants[row, word] = equal_bytes(cells[lane], first, ANT)
            bare[row, word] = equal_bytes(cells[lane], first, BARE)
            free[lane] += 64 - count_bits(ants[row, word])
        _transpose(ants[first:])
        _transpose(bare[first:])
    for lane in range(len(cells)):
        word, bit = unsigned(lane >> 6), lane & 63
        for site in range(length & -64, length):
            cell = cells[lane, unsigned(site)]
            ants[unsigned(site), word] |= unsigned(cell == ANT) << bit
            bare[unsigned(site), word] |= unsigned(cell == BARE) << bit
            free[lane] += cell != ANT


@inline
def write_lanes(state: Any, first_site: int, lanes: np.ndarray, cells: np.ndarray) -> None:
    """Write the sites from `first_site` on as cells[row, cell], for the lane in each row.

    64 lanes share a word and eight share a byte. For a stretch of sites, those words and then
    those bytes are lined up once in scratch arrays, and each lane is read from there in vectors.
    """
    stretch, low_bits = BLOCK * WORDS // 2, 0x0101010101010101
    ant_words, bare_words = state.rows[: BLOCK // 2], state.rows[BLOCK // 2 :]
    ants, bare = state.draws.view(np.uint8), state.draws.view(np.uint8)[stretch:]
    for first in range(0, cells.shape[1], stretch):
        count, previous = min(stretch, cells.shape[1] - first), -64
        for row in range(len(lanes)):
            lane, own = lanes[row], cells[row, first:]
            word, shift, bit = unsigned(lane >> 6), unsigned(lane & 56), lane & 7
            if lane >> 6 != previous >> 6:
                for site in range(count):
                    ant_words.flat[site] = state.ants[unsigned(first_site + first + site), word]
                    bare_words.flat[site] = state.bare[unsigned(first_site + first + site), word]
            if lane >> 3 != previous >> 3:
                for site in range(count):
                    ants[site] = ant_words.flat[site] >> shift
                    bare[site] = bare_words.flat[site] >> shift
            for vector in range(count >> 6):
                free = ~load(ants, vector) >> bit & low_bits
                store_bytes(own, 64 * vector, free + free - (load(bare, vector) >> bit & low_bits))
            for site in range(count & -64, count):
                at = unsigned(site)
                own[at] = 2 * (~signed(ants[at]) >> bit & 1) - (signed(bare[at]) >> bit & 1)
            previous = lane
