"""Rings as HDF5 chunks, compressed by the worker that made them and stored as they are."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

try:
    from isal.isal_zlib import compress, decompress  # zlib's format, three to five times faster
except ImportError:  # it is built only for x86 and ARM
    from zlib import compress, decompress  # type: ignore[assignment]

__all__ = ["compress", "decompress"]

SERIES_BLOCK = 2**12  # frames
_CHUNK_CELLS = 2**18
_BUFFERED_CELLS = 2**21  # for each point of a running unit

Shape = tuple[int, ...]


class Chunk(NamedTuple):
    origin: Shape  # in its dataset
    end: Shape  # of the region that its unit filled; beyond it, the chunk is padding
    shape: Shape
    compressed: bytes

    @property
    def is_padded(self) -> bool:
        return any(at + size > end for at, end, size in zip(*self[:3], strict=True))

    def unpacked(self) -> tuple[Shape, np.ndarray]:
        """The origin, and the cells without padding."""
        cells = np.frombuffer(decompress(self.compressed), np.uint8).reshape(self.shape)
        inside = (slice(end - first) for first, end in zip(self.origin, self.end, strict=True))
        return self.origin, cells[tuple(inside)]


def final_chunk(length: int, batch: int) -> Shape:
    """A chunk never spans two batches of replicas, since different workers make them."""
    return batch, min(length, 4 * _CHUNK_CELLS // batch)


def trajectory_chunk(trajectories: int, frames: int, length: int, batch: int) -> Shape:
    replicas = max(min(batch, trajectories), 1)
    if replicas * frames * length <= _CHUNK_CELLS:
        return replicas, frames, length
    fitting = min(_CHUNK_CELLS, _BUFFERED_CELLS // replicas) // length
    return 1, min(max(fitting, 1), frames), min(length, _CHUNK_CELLS)


def compressed_chunks(
    cells: np.ndarray, origin: Shape, chunk: Shape
) -> Iterator[tuple[Shape, bytes]]:
    """Cut a block that starts at `origin` of its dataset into chunks, each with its own origin."""
    steps = (range(0, size, step) for size, step in zip(cells.shape, chunk, strict=True))
    for corner in itertools.product(*steps):
        part = cells[tuple(slice(at, at + size) for at, size in zip(corner, chunk, strict=True))]
        whole = np.zeros(chunk, dtype=np.uint8)
        whole[tuple(map(slice, part.shape))] = part
        place = tuple(first + at for first, at in zip(origin, corner, strict=True))
        yield place, compress(whole.data, 1)
