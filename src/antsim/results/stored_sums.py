"""The group /sums of a result: all that is needed to recompute its summary, and to add to it.

Each array is the values of all points, flattened and laid end to end. `<name>_end[i]` is where
those of point i stop. A point's `course` gives their shapes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import h5py
import numpy as np

from antsim.analysis.sums import Measurement, Sums
from antsim.compat import result_format_1
from antsim.engines.specs import ENGINES
from antsim.model.course import Course
from antsim.observers.detectors import Passages
from antsim.results.chunks import Shape, compress
from antsim.results.file import ResultFile
from antsim.results.hdf5 import add_dimension, add_values
from antsim.results.passages import in_blocks, stored_passages
from antsim.results.point import PointResult

_CHUNK_VALUES = 2**12


class _GrowingArray:
    """A dataset that is appended to. Its chunks are compressed here, faster than HDF5 does it."""

    def __init__(self, group: h5py.Group, name: str, dtype: np.dtype) -> None:
        filters = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        self._dataset = group.create_dataset(
            name, (0,), dtype, chunks=(_CHUNK_VALUES,), maxshape=(None,), **filters
        )
        self._dataset.make_scale(name)
        self._buffer = np.zeros(_CHUNK_VALUES, dtype)
        self.size = 0

    def append(self, values: np.ndarray) -> None:
        while len(values):
            filled = self.size % _CHUNK_VALUES
            taken, values = values[: _CHUNK_VALUES - filled], values[_CHUNK_VALUES - filled :]
            self._buffer[filled : filled + len(taken)] = taken
            self.size += len(taken)
            if filled + len(taken) == _CHUNK_VALUES:
                self.flush()

    def flush(self) -> None:
        if self.size > self._dataset.id.shape[0]:
            self._dataset.id.set_extent((self.size,))
            shuffled = self._buffer.view(np.uint8).reshape(_CHUNK_VALUES, -1).T.tobytes()
            origin = (self.size - 1) // _CHUNK_VALUES * _CHUNK_VALUES
            self._dataset.id.write_direct_chunk((origin,), compress(shuffled, 1))


class SumsWriter:
    """Takes the points in their order."""

    def __init__(self, file: h5py.File, points: int, *, is_extendable: bool) -> None:
        self._group, self._points = file.create_group("sums"), points
        self._group.attrs["extendable"] = is_extendable
        self._arrays: dict[str, _GrowingArray] = {}
        self._ends: dict[str, list[int]] = defaultdict(list)
        self._courses: dict[Course, int] = {}
        self._course_of: list[int] = []
        self._frozen: list[bool] = []

    def append(self, name: str, values: np.ndarray) -> None:
        """Add to the values of the present point."""
        if name not in self._arrays:
            self._arrays[name] = _GrowingArray(self._group, name, values.dtype)
            self._ends[name] = [0] * len(self._frozen)
        self._arrays[name].append(values.ravel())

    def end_point(self, measurement: Measurement, packs: np.ndarray) -> None:
        for name, values in (measurement.sums._asdict() | {"packs": packs}).items():
            if values.size:
                self.append(name, values)
        for name, array in self._arrays.items():
            self._ends[name].append(array.size)
        self._course_of.append(self._courses.setdefault(measurement.course, len(self._courses)))
        self._frozen.append(measurement.is_frozen)

    def close(self) -> None:
        group = self._group
        point = add_dimension(group, "point", self._points)
        for name, array in self._arrays.items():
            array.flush()
            add_values(group, f"{name}_end", [point], np.array(self._ends[name]))
        add_values(group, "is_frozen", [point], np.array(self._frozen))
        add_values(group, "course_index", [point], np.array(self._course_of))
        texts = np.array([course.to_json() for course in self._courses], dtype=object)
        add_values(group, "course", [add_dimension(group, "distinct_course", len(texts))], texts)


class StoredSums:
    """Reads /sums. A result of format 1 has none, and answers only what it can."""

    def __init__(self, result: ResultFile) -> None:
        self.result, self.job, self.reopened = result, result.job, result.reopened
        self.engine_revisions = result.engine_revisions
        self._ends: dict[str, np.ndarray] = {}
        with result.reopened() as file:
            self.exist = "sums" in file
            self.are_extendable = self.exist and bool(file["sums"].attrs["extendable"])

    @cached_property
    def courses(self) -> list[Course]:
        with self.reopened() as file:
            distinct = list(map(Course.from_json, file["sums/course"].asstr()[()]))
            return [distinct[index] for index in file["sums/course_index"][()]]

    def read(self, point: int, name: str, start: int = 0, stop: int | None = None) -> np.ndarray:
        """A range of the point's flattened values, cut off where they end."""
        with self.reopened() as file:
            if name not in file["sums"]:
                return np.zeros(0, dtype=np.int64)
            if name not in self._ends:
                self._ends[name] = np.append(0, file["sums"][f"{name}_end"][()])
            own = range(*self._ends[name][point : point + 2])[start:stop]
            return file["sums"][name][own.start : max(own.start, own.stop)]

    def measurement(self, point: int) -> Measurement:
        course = self.courses[point]
        with self.reopened() as file:
            sums = Sums(
                *(self.read(point, name).reshape(-1, course.replicas) for name in Sums._fields)
            )
            is_frozen = bool(file["sums/is_frozen"][point])
        return Measurement(self.job.points[point], course, sums, is_frozen)

    def packs(self, point: int) -> np.ndarray:
        """[membership, 2]: a group of the point, and a pack in which it ran."""
        return self.read(point, "packs").reshape(-1, 2)

    def group_starts(self, point: int) -> np.ndarray:
        if self.exist:
            return self.courses[point].group_starts
        is_packed = ENGINES[self.result["engine"][point]].is_packed
        with self.reopened() as file:
            return result_format_1.group_starts(file[f"points/{point}/final"], is_packed)

    def is_mixed(self, point: int) -> bool:
        return self.exist and self.courses[point].start.is_mixed


class StoredPoint(NamedTuple):
    """One point of a result that is being extended."""

    sums: StoredSums
    number: int

    @property
    def course(self) -> Course:
        return self.sums.courses[self.number]

    @property
    def shares_packs(self) -> bool:
        return bool(self.sums.result["shares_packs"][self.number])

    def read(self, name: str, start: int, stop: int | None) -> np.ndarray:
        return self.sums.read(self.number, name, start, stop)

    def measurement(self) -> Measurement:
        return self.sums.measurement(self.number)

    def packs(self) -> np.ndarray:
        return self.sums.packs(self.number)

    def pieces(self, name: str) -> Iterator[tuple[Shape, np.ndarray]]:
        return PointResult(self.sums.result, self.number).pieces(name)

    def passages(self, batches: Iterable[tuple[int, int]]) -> Iterator[tuple[int, Passages]]:
        return in_blocks(stored_passages(self.sums.result, self.number), batches)

    def final(self, first: int, end: int) -> np.ndarray:
        return PointResult(self.sums.result, self.number).read("final", np.s_[first:end])
