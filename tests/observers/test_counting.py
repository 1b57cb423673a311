"""The compiled counts against their definitions."""

import numpy as np
import pytest

from antsim.observers import counting

LENGTHS = [2, 3, 63, 64, 65, 127, 128, 129, 1000, counting.LONGEST_DIRECT_PAIRS, 6001, 70_000]
ROWS = np.array([0, 0, 0, 1, 2, 2, 2])


def rings_of(length, density):
    """[frame, ring, cell]: at random, but for one jam across the seam."""
    frames = 30 if length <= 1000 else 2
    jam = np.arange(length) < round(density * length)
    flags = np.random.default_rng(length).permuted(np.tile(jam, (frames, len(ROWS), 1)), axis=2)
    flags[1, 3] = np.roll(jam, -1)
    return flags


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("density", [0, 0.01, 0.1, 0.5, 0.97, 1])
def test_run_lengths(length, density):
    flags = rings_of(length, density)
    sums = np.ones((3, length - flags[0, 0].sum() + 1), dtype=np.int64)
    expected, listed = sums.copy(), counting.run_lengths(flags)
    counting.add_run_lengths(flags, ROWS, sums)
    for frame, ring in np.ndindex(flags.shape[:2]):
        ends = np.flatnonzero(flags[frame, ring])
        runs = (np.roll(ends, -1) - ends - 1) % length
        assert np.array_equal(listed[frame, ring], runs)
        np.add.at(expected[ROWS[ring]], runs, 1)
    np.testing.assert_array_equal(sums, expected)


@pytest.mark.parametrize("length", LENGTHS[:-1])
@pytest.mark.parametrize("density", [0.1, 0.6, 1])
def test_pairs(length, density):
    flags, sums = rings_of(length, density), np.ones((3, length // 2 + 1), dtype=np.int64)
    counting.add_pairs(flags, ROWS, sums)
    for distance in {*range(0, length // 2, 1 + length // 150), length // 2}:
        pairs = (flags & np.roll(flags, distance, axis=2)).sum(axis=(0, 2))
        assert np.array_equal(sums[:, distance], 1 + np.bincount(ROWS, pairs))


def test_a_histogram_that_is_too_short_is_not_overrun():
    with pytest.raises(IndexError, match="longer than its histogram"):
        counting.add_run_lengths(rings_of(100, 0.1), ROWS, np.zeros((3, 50), dtype=np.int64))
