"""Datasets of rings that are put together from overlapping chunks."""

import h5py
import numpy as np
import pytest

from antsim.results.chunks import Chunk, compressed_chunks
from antsim.results.hdf5 import add_dataset
from antsim.results.writer import RingParts, _write_rings

SHAPE, CHUNK = (12, 50), (4, 20)


@pytest.mark.parametrize("seed", range(20))
def test_later_parts_overwrite_earlier_ones_and_padding_overwrites_nothing(seed):
    random = np.random.default_rng(seed)
    wanted = random.integers(3, size=SHAPE, dtype=np.uint8)
    stored, chunks = [((0, 0), wanted.copy())], []
    for _ in range(6):
        first, size = random.choice([0, 2, 4, 8]), random.choice([3, 4])
        cells = random.integers(random.integers(1, 4), size=(size, 50), dtype=np.uint8)
        wanted[first : first + size] = cells
        shape, end = (random.choice([size, 4]), 20), (first + size, 50)
        parts = compressed_chunks(cells, (first, 0), shape)
        chunks += [Chunk(origin, end, shape, data) for origin, data in parts]
    with h5py.File("rings.h5", "w", libver=("v108", "v108")) as file:
        dataset = add_dataset(file, "final", [], SHAPE, np.uint8, CHUNK)
        _write_rings(dataset, CHUNK, RingParts(stored, chunks, is_uniform=False))
    with h5py.File("rings.h5") as file:
        np.testing.assert_array_equal(file["final"], wanted)
