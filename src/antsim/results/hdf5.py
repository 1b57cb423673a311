"""What all of antsim's HDF5 files share: root attributes, named dimensions, safe writing."""

import contextlib
import io
import platform
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np

from antsim.files import replacing
from antsim.version import __version__, numba_version

FORMAT_VERSION = 3

# Large sweeps wait for their many small datasets, and h5py's low-level handles take half the time.
Dataset: TypeAlias = h5py.h5d.DatasetID

# netCDF's mark for a scale that only names a dimension, and so need not store 0, 1, 2, …
_NAME_ONLY = "This is a netCDF dimension but not a netCDF variable."
_CHUNK_VALUES = 2**15
_PLAIN_VALUES = 512  # the index of a compressed dataset takes more room than these


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def as_text(text: str) -> str:
    """Without the stray bytes that a file name may hold and UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()


class _QuietFile(io.FileIO):
    """Keeps a failed write from HDF5, which could then neither close the file nor exit cleanly."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextlib.contextmanager
def new_file(path: Path, kind: str, *, is_whole: bool = True) -> Iterator[h5py.File]:
    """A file that is marked complete, or else partial, as the last thing written to it."""
    with _QuietFile(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", libver=("v108", "v108")) as file:
                file.attrs.update(
                    format_version=FORMAT_VERSION,
                    kind=kind,
                    complete=False,
                    antsim_version=__version__,
                    python_version=platform.python_version(),
                    numpy_version=np.__version__,
                    numba_version=numba_version(),
                    hdf5_version=h5py.version.hdf5_version,
                    command=as_text(shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])),
                )
                yield file
                file.attrs["finished"] = now()
                file.flush()
                file.attrs["complete" if is_whole else "partial"] = True
        finally:
            if raw.failure:
                raise raw.failure


@lru_cache(maxsize=64)
def _creation_properties(chunks: tuple[int, ...] | None, is_shuffled: bool) -> Any:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)
    if chunks:
        properties.set_chunk(chunks)
        if is_shuffled:
            properties.set_shuffle()
        properties.set_deflate(1)
    return properties


@lru_cache(maxsize=16)
def _stored_type(dtype: np.dtype) -> Any:
    return h5py.h5t.py_create(dtype, logical=True)


@lru_cache(maxsize=64)
def _space(shape: tuple[int, ...]) -> Any:
    return h5py.h5s.create_simple(shape)


def _create(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any, chunks: tuple[int, ...] | None
) -> Dataset:
    dtype = np.dtype(dtype)
    kind, properties = _stored_type(dtype), _creation_properties(chunks, dtype.itemsize > 1)
    return h5py.h5d.create(group.id, name.encode(), kind, _space(shape), dcpl=properties)


def add_group(parent: h5py.Group, name: str) -> h5py.Group:
    return h5py.Group(h5py.h5g.create(parent.id, name.encode()))


def add_dimension(group: h5py.Group, name: str, size: int) -> Dataset:
    scale = _create(group, name, (size,), np.uint8, None)
    h5py.h5ds.set_scale(scale, f"{_NAME_ONLY}{size:10d}".encode())
    return scale


def add_dataset(
    group: h5py.Group,
    name: str,
    scales: Sequence[Dataset],
    shape: tuple[int, ...],
    dtype: Any,
    chunks: tuple[int, ...] | None,
) -> Dataset:
    """An empty dataset, compressed if it has chunks. One without `scales` is a scale itself."""
    dataset = _create(group, name, shape, dtype, chunks)
    for axis, scale in enumerate(scales):
        h5py.h5ds.attach_scale(dataset, scale, axis)
    if not scales:
        h5py.h5ds.set_scale(dataset, name.encode())
    return dataset


def add_count(dataset: Dataset, name: str, count: int) -> None:
    """An attribute."""
    value = np.array(count, dtype=np.int64)
    kind = _stored_type(value.dtype)
    h5py.h5a.create(dataset, name.encode(), kind, _space(())).write(value, kind)


def write_part(dataset: Dataset, first: int, values: np.ndarray) -> None:
    """dataset[first : first + len(values)] = values, for numbers."""
    target = dataset.get_space()
    target.select_hyperslab((first,) + (0,) * (values.ndim - 1), values.shape)
    values = np.ascontiguousarray(values)
    dataset.write(_space(values.shape), target, values, _stored_type(values.dtype))


def add_values(
    group: h5py.Group, name: str, scales: Sequence[Dataset], values: np.ndarray
) -> Dataset:
    if is_text := values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    chunks = None
    if values.size > _PLAIN_VALUES:
        row = min(values[0].size if values.ndim > 1 else 1, _CHUNK_VALUES)
        chunks = tuple(
            min(size, _CHUNK_VALUES)
            for size in (min(len(values), _CHUNK_VALUES // row), *values.shape[1:])
        )
    dataset = add_dataset(group, name, scales, values.shape, values.dtype, chunks)
    if values.dtype == bool:  # or xarray reads integers, and a mask selects by index
        h5py.Dataset(dataset).attrs["dtype"] = "bool"
    if is_text:
        h5py.Dataset(dataset)[...] = values
    else:
        kind = _stored_type(values.dtype)
        dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(values), kind)
    return dataset


def add_summary(file: h5py.File, columns: Mapping[str, np.ndarray]) -> None:
    group = file.create_group("summary", track_order=True)
    rows = add_dimension(group, "point", len(next(iter(columns.values()))))
    for name, values in columns.items():
        add_values(group, name, [rows], np.asarray(values))


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """Theory as a file: a summary and nothing else."""
    with replacing(path) as temporary, new_file(temporary, "exact") as file:
        add_summary(file, columns)


def read_summary(file: h5py.File) -> dict[str, np.ndarray]:
    group = file["summary"]
    names = (name for name in group if name != "point")
    return {name: _column(h5py.h5d.open(group.id, name.encode())) for name in names}


def _column(dataset: Dataset) -> np.ndarray:
    values = np.empty(dataset.shape, dataset.dtype)
    if values.dtype.kind == "O":
        return h5py.Dataset(dataset).asstr()[()].astype(str)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values
