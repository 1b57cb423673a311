"""Compiled counts of flags[frame, ring, cell], done on 64 cells a word.

A *sample* is one ring in one frame. Samples that go into the same row of sums are counted together,
as one array [word, sample]. A shift of all these rings by 64 cells is then an offset in that array,
and whole vectors can be used however short a ring is.
"""

from typing import Any, NamedTuple

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel, never_inline, never_unroll, subroutine
from antsim.engines.simd.lanes import (
    WORDS,
    Lanes,
    any_set,
    bits_in_each_word,
    broadcast,
    load,
    load_from,
    nonzero_bytes,
    store,
    sum_of_words,
)
from antsim.engines.simd.random import ONE, signed, unsigned
from antsim.engines.simd.words import lowest_bit

_WORDS_AT_ONCE = 1024  # so that the arrays of a `Space` fit the first-level cache
_STRIDE = 4 * WORDS  # loops may run this many words past the rings, over zeros in `once`


class Space(NamedTuple):
    """Scratch for the samples that are being counted. Each array is [word, sample], flattened."""

    once: np.ndarray  # the rings
    twice: np.ndarray  # each ring followed by itself, so that no index has to wrap
    shifted: np.ndarray


def scratch_for(length: int) -> np.ndarray:
    return np.empty(8 * (max((length + 63) >> 6, _WORDS_AT_ONCE) + 2 * _STRIDE), dtype=np.uint64)


@inline
def _space_in(scratch: np.ndarray) -> Space:
    start, size = (-signed(scratch.ctypes.data) & 63) >> 3, (len(scratch) >> 6) << 3
    return Space(
        scratch[start : start + size],
        scratch[start + size : start + 5 * size],
        scratch[start + 5 * size : start + 7 * size],
    )


@inline
def _word(flags: np.ndarray, word: int) -> Any:
    """Bit k is flags[64 × word + k], or 0 beyond the end."""
    beyond = 64 * (word + 1) - len(flags)
    if beyond <= 0:
        return nonzero_bytes(flags, 64 * word)
    if word:
        return nonzero_bytes(flags, len(flags) - 64) >> unsigned(beyond)
    bits = unsigned(0)
    for cell in range(len(flags)):
        bits |= unsigned(flags[cell]) << unsigned(cell)
    return bits


@subroutine
def _lay_out(flags: np.ndarray, rows: np.ndarray, first: int, space: Space) -> tuple[int, int, int]:
    """Take samples of one row, from `first` on. Returns that row, their number, and their words."""
    (frames, rings, length), once, twice = flags.shape, space.once, space.twice
    ring, frame, width = first // frames, first % frames, (length + 63) >> 6
    row, end = rows[ring], ring + 1
    while end < rings and rows[end] == row:
        end += 1
    count = min(end * frames - first, max(_WORDS_AT_ONCE // width, 1))
    for sample in range(count):
        own = flags[frame, ring]
        for word in range(width):
            once[unsigned(word * count + sample)] = _word(own, word)
        ring, frame = (ring, frame + 1) if frame + 1 < frames else (ring + 1, 0)
    size = width * count
    for place in range(size, size + _STRIDE):
        once[unsigned(place)] = 0
    for place in range(size):
        twice[place] = once[place]
    for place in range(size, 2 * size + 2 * count):
        twice[unsigned(place)] = 0
    offset, shift = (length >> 6) * count, unsigned(length & 63)
    for place in range(size):
        twice[unsigned(offset + place)] |= once[place] << shift
    if shift:
        for place in range(size):
            twice[unsigned(offset + count + place)] |= once[place] >> (unsigned(64) - shift)
    return row, count, size


@inline
def _further_on(twice: np.ndarray, vector: int, count: int, cells: int) -> Lanes:
    """A vector of the rings, with each bit replaced by that of 0 to 63 cells further on."""
    return (load(twice, vector) >> cells) | (
        load_from(twice, WORDS * vector + count) << 1 << (63 - cells)
    )


@inline
def _full_add(total: Lanes, first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """The sum and the carry, bit by bit."""
    partial = total ^ first
    return partial ^ second, (total & first) | (partial & second)


@subroutine
def _common_bits(first: np.ndarray, second: np.ndarray, offset: int, size: int) -> int:
    """The bits that first[i] and second[offset + i] share, for i < size.

    Carry-save adders leave one population count for four vectors. This is Harley and Seal's method;
    see W. Muła, N. Kurz and D. Lemire, Comput. J. 61, 111 (2018).
    """
    never_inline()
    never_unroll()
    ones = twos = fours = broadcast(0)
    for at in range(0, size, _STRIDE):
        a = load_from(first, at) & load_from(second, offset + at)
        b = load_from(first, at + WORDS) & load_from(second, offset + at + WORDS)
        ones, carry = _full_add(ones, a, b)
        a = load_from(first, at + 2 * WORDS) & load_from(second, offset + at + 2 * WORDS)
        b = load_from(first, at + 3 * WORDS) & load_from(second, offset + at + 3 * WORDS)
        ones, other_carry = _full_add(ones, a, b)
        twos, carry = _full_add(twos, carry, other_carry)
        fours += bits_in_each_word(carry)
    return sum_of_words((fours << 2) + (bits_in_each_word(twos) << 1) + bits_in_each_word(ones))


@kernel
def add_pairs(flags: np.ndarray, rows: np.ndarray, sums: np.ndarray, scratch: np.ndarray) -> None:
    """Add the pairs of set flags to sums[rows[ring], distance], for distances up to L/2."""
    first, distances, space = 0, sums.shape[1], _space_in(scratch)
    while first < len(flags) * len(rows):
        row, count, size = _lay_out(flags, rows, first, space)
        for shift in range(min(64, distances)):
            for vector in range((size + (distances >> 6) * count + WORDS - 1) // WORDS):
                store(space.shifted, vector, _further_on(space.twice, vector, count, shift))
            for distance in range(shift, distances, 64):
                pairs = _common_bits(space.once, space.shifted, (distance >> 6) * count, size)
                sums[row, distance] += pairs
        first += count


@inline
def _add_runs(histogram: np.ndarray, run: int, count: int) -> None:
    if count:
        if run >= len(histogram):
            raise IndexError("a run is longer than its histogram")
        histogram[unsigned(run)] += count


@kernel
def add_run_lengths(
    flags: np.ndarray, rows: np.ndarray, sums: np.ndarray, scratch: np.ndarray
) -> None:
    """Add to sums[rows[ring], n] the set flags that are followed by exactly n clear ones."""
    first, space = 0, _space_in(scratch)
    unfinished, twice = space.once, space.twice
    while first < len(flags) * len(rows):
        row, count, size = _lay_out(flags, rows, first, space)
        histogram, vectors = sums[row], (size + WORDS - 1) // WORDS
        # Follow all runs together, cell by cell, as long as many of them are unfinished.
        cells, left = 0, _common_bits(unfinished, unfinished, 0, size)
        while 4 * left > size and cells < 63:
            still = broadcast(0)
            for vector in range(vectors):
                bits = load(unfinished, vector) & ~_further_on(twice, vector, count, cells + 1)
                store(unfinished, vector, bits)
                still += bits_in_each_word(bits)
            _add_runs(histogram, cells, left - sum_of_words(still))
            cells, left = cells + 1, sum_of_words(still)
        # Then find the end of each of the others.
        for vector in range(vectors):
            if not any_set(load(unfinished, vector)):
                continue
            for place in range(WORDS * vector, WORDS * (vector + 1)):
                bits = unfinished[unsigned(place)]
                while bits:
                    _add_runs(histogram, _run_after(twice, place, lowest_bit(bits), count), 1)
                    bits &= bits - ONE
        first += count


@inline
def _run_after(twice: np.ndarray, place: int, bit: int, count: int) -> int:
    """The clear bits that follow a set one. At the latest, the run ends at that bit's copy."""
    bits, run = twice[unsigned(place)] & (~ONE << unsigned(bit)), -bit - 1
    while not bits:
        place, run = place + count, run + 64
        bits = twice[unsigned(place)]
    return run + lowest_bit(bits)


@kernel
def list_run_lengths(flags: np.ndarray, runs: np.ndarray) -> None:
    """runs[sample, k] gets the clear flags that follow the set flag k of flags[sample]."""
    ends, length = runs.shape[1], flags.shape[1]
    if ends == 0:
        return
    for sample in range(len(flags)):
        own, found = runs[sample], 0
        for word in range((length + 63) >> 6):
            bits = _word(flags[sample], word)
            while bits and found < ends:
                own[unsigned(found)] = 64 * word + lowest_bit(bits)
                bits, found = bits & (bits - ONE), found + 1
        across_the_seam = own[0] + length - own[ends - 1] - 1
        for end in range(ends - 1):
            own[end] = own[unsigned(end + 1)] - own[end] - 1
        own[ends - 1] = across_the_seam
