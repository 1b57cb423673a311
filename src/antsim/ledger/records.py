"""The checksummed record of which all checkpoint files are made."""

import errno
import json
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

_FIELDS = struct.Struct("<8qI")  # a Label, the payload's size, and its checksum
_CHECKSUM = struct.Struct("<I")  # of the fields
HEADER_SIZE = _FIELDS.size + _CHECKSUM.size

Arrays = dict[str, np.ndarray]
_Layout = tuple[tuple[str, np.dtype, tuple[int, ...]], ...]


class Kind(IntEnum):
    MANIFEST = 0
    SNAPSHOT = 1
    OUTCOME = 2
    SERIES = 3
    FINAL = 4
    TRAJECTORY = 5
    DONE = 6
    COUNTS = 7  # the sums of the observables
    PLAN = 8
    PASSAGES = 9
    INTERIM = 10  # holds the records with which a batch would end, if its frame were the last


class Label(NamedTuple):
    kind: int
    unit: int = -1
    sequence: int = 0  # a unit numbers its records 0, 1, 2, …, so that a gap shows
    point: int = -1
    replica: int = 0  # with the next two, where in the point's data the payload starts
    frame: int = 0
    cell: int = 0


class StoredRecord(NamedTuple):
    label: Label
    offset: int  # of the payload in its file
    size: int
    payload: bytes | None  # None if it was not read


def header(label: Label, *payload: bytes | memoryview) -> bytes:
    checksum = 0
    for piece in payload:
        checksum = zlib.crc32(piece, checksum)
    fields = _FIELDS.pack(*label, sum(map(len, payload)), checksum)
    return fields + _CHECKSUM.pack(zlib.crc32(fields))


def pack_records(entries: Iterable[tuple[Label, bytes]]) -> bytes:
    return b"".join(header(label, payload) + payload for label, payload in entries)


def unpack_records(data: bytes) -> Iterator[tuple[Label, bytes]]:
    """For records inside another, whose checksum covers them."""
    end = 0
    while end < len(data):
        *numbers, size, _ = _FIELDS.unpack_from(data, end)
        end += HEADER_SIZE + size
        yield Label(*numbers), data[end - size : end]


def read_records(path: Path, unread: tuple[Kind, ...] = ()) -> Iterator[StoredRecord | None]:
    """The file's records, with None for damage. A last record cut short by a kill is no damage."""
    with path.open("rb") as file:
        end = file.seek(0, 2)
        file.seek(0)
        while len(head := file.read(HEADER_SIZE)) == HEADER_SIZE:
            fields = head[: _FIELDS.size]
            if _CHECKSUM.pack(zlib.crc32(fields)) != head[_FIELDS.size :]:
                yield None
                return  # without a size, the next record cannot be found
            *numbers, size, checksum = _FIELDS.unpack(fields)
            label, offset = Label(*numbers), file.tell()
            if offset + size > end:
                return
            if label.kind in unread:
                file.seek(size, 1)
                yield StoredRecord(label, offset, size, None)
            else:
                payload = file.read(size)
                intact = zlib.crc32(payload) == checksum
                yield StoredRecord(label, offset, size, payload) if intact else None


def first_record(path: Path, unread: tuple[Kind, ...] = ()) -> StoredRecord | None:
    """None if the file is missing or damaged."""
    attempts = 5
    while True:
        try:
            return next(read_records(path, unread), None)
        except FileNotFoundError:
            return None
        except OSError as error:
            # NFS gives ESTALE if another node replaces the file while it is being read.
            if error.errno != errno.ESTALE or not (attempts := attempts - 1):
                raise


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> list[bytes | memoryview]:
    """A line of JSON and the raw values: `numpy.savez` would take longer than a small unit."""
    layout = tuple((name, array.dtype, array.shape) for name, array in arrays.items())
    values = (array.ravel().view(np.uint8).data for array in arrays.values())
    return [_encoded(layout), *values]


@lru_cache(maxsize=256)  # the batches of a round mostly have the same
def _encoded(layout: _Layout) -> bytes:
    return json.dumps([(name, dtype.str, shape) for name, dtype, shape in layout]).encode() + b"\n"


@lru_cache(maxsize=256)
def _decoded(line: bytes) -> _Layout:
    return tuple((name, np.dtype(dtype), tuple(shape)) for name, dtype, shape in json.loads(line))


def unpack_arrays(payload: bytes) -> Arrays:
    offset = payload.index(b"\n") + 1
    arrays = {}
    for name, dtype, shape in _decoded(payload[:offset]):
        arrays[name] = np.ndarray(shape, dtype, payload, offset)
        offset += arrays[name].nbytes
    return arrays
