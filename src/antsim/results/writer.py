"""Lay out the result of a run. docs/reference/results.md describes the layout."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, Protocol

import h5py
import numpy as np

from antsim.analysis.series_errors import SeriesBlock
from antsim.config import dump_job
from antsim.model.course import Course
from antsim.model.job import Job
from antsim.model.rates import RateTable
from antsim.model.timeline import Timeline
from antsim.observers import OBSERVABLES, SERIES
from antsim.results import chunks
from antsim.results.chunks import Chunk, Shape, final_chunk, trajectory_chunk
from antsim.results.hdf5 import (
    Dataset,
    add_count,
    add_dataset,
    add_dimension,
    add_group,
    add_summary,
    add_values,
    as_text,
    write_part,
)
from antsim.results.observable import Observable
from antsim.results.passages import PassageBlocks, add_passages


class RingParts(NamedTuple):
    """The parts of a dataset of rings. Later parts overwrite earlier ones."""

    stored: Iterable[tuple[Shape, np.ndarray]]  # from the result being extended, with origins
    chunks: Iterable[Chunk]
    is_uniform: bool  # whether the chunks tile the dataset, so that padding overwrites nothing


class PointData(NamedTuple):
    """One point. The parts that grow with time are read as they are written."""

    course: Course
    replica_current: np.ndarray
    hops: Iterable[SeriesBlock]  # in each interval
    series: Mapping[str, Iterable[SeriesBlock]]  # at each frame
    final: RingParts | None  # None if nothing has been run
    trajectory: RingParts
    trajectories: int
    passages: PassageBlocks
    observables: Mapping[str, Observable]


class Origin(NamedTuple):
    """What a result records of the run that made it."""

    started: str
    source_digest: str
    plan_digest: str
    begun_by_version: str
    engine_revisions: dict[str, int]


class Advisor(Protocol):
    def warnings(self) -> Iterator[str]: ...
    def notes(self) -> Iterator[str]: ...


def finish_run(
    file: h5py.File, job: Job, columns: Mapping[str, np.ndarray], advice: Advisor, origin: Origin
) -> None:
    """Add all that does not belong to one point."""
    _add_rates(file, job)
    add_summary(file, columns)
    engines = set(origin.engine_revisions)
    if "engine" in columns:
        engines &= set(columns["engine"].tolist())
    used = {name: origin.engine_revisions[name] for name in sorted(engines)}
    file.attrs.update(
        origin._asdict() | {"engine_revisions": json.dumps(used)},
        config=as_text(dump_job(job)),
        seed=job.seed,
        warnings="\n".join(advice.warnings()),
        notes="\n".join(advice.notes()),
    )


def add_point(points: h5py.Group, job: Job, index: int, data: PointData) -> None:
    group, length = add_group(points, str(index)), job.points[index].length
    course, batch = data.course, min(data.course.cohorts[0].size, data.course.replicas)
    frames, dof = course.timeline.intervals + 1, len(course.group_starts) - 1
    replica = add_dimension(group, "replica", course.replicas)
    by_cell = [name for name in data.series if SERIES[name].is_by_cell]
    if by_cell or any("cell" in observable.axes for observable in data.observables.values()):
        cell = add_values(group, "cell", [], np.arange(length))
    else:
        cell = add_dimension(group, "cell", length)
    time = _add_current(group, course, job.points[index].bonds, data.hops)
    for name, blocks in data.series.items():
        means = ((total / course.replicas, error) for total, error in blocks)
        scales, shape = ([time, cell], (frames, length)) if name in by_cell else ([time], (frames,))
        _add_series(group, name, scales, shape, means, dof)
    add_values(group, "replica_current", [replica], data.replica_current)
    if data.final:
        shape, chunk = (course.replicas, length), final_chunk(length, batch)
        final = add_dataset(group, "final", [replica, cell], shape, np.uint8, chunk)
        _write_rings(final, chunk, data.final)
    if data.trajectories:
        scales = [add_dimension(group, "trajectory_replica", data.trajectories), time, cell]
        chunk = trajectory_chunk(data.trajectories, frames, length, batch)
        trajectory = add_dataset(
            group, "trajectory", scales, (data.trajectories, frames, length), np.uint8, chunk
        )
        _write_rings(trajectory, chunk, data.trajectory)
    if job.detectors:
        add_passages(group, replica, job.detectors, data.passages)
    for name, observable in data.observables.items():
        renamed = OBSERVABLES[name].stored_axes
        grids = {renamed.get(axis, axis): grid for axis, grid in observable.axes.items()}
        axes = [
            group[axis].id if axis in group else add_values(group, axis, [], grid)
            for axis, grid in grids.items()
        ]
        add_count(add_values(group, name, axes, observable.mean), "error_dof", observable.error_dof)
        add_values(group, f"{name}_error", axes, observable.error)
        if observable.exact is not None:
            add_values(group, f"{name}_exact", axes, observable.exact)


def _add_current(
    group: h5py.Group, course: Course, bonds: int, hops: Iterable[SeriesBlock]
) -> Dataset:
    """Returns the dataset of the frame times, which is filled along with it."""
    timeline, frames = course.timeline, course.timeline.intervals + 1
    chunk = (min(frames, chunks.SERIES_BLOCK),)
    time = add_dataset(group, "time", [], (frames,), float, chunk)

    def currents() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        first = 0
        for total, error in hops:
            times = _frame_times(timeline, first, first + len(total))
            write_part(time, first, times)
            durations = times[1:] - times[:-1]
            yield total / (course.replicas * bonds * durations), error / (bonds * durations)
            first += len(total)

    interval = add_dimension(group, "interval", frames - 1)
    dof = len(course.group_starts) - 1
    _add_series(group, "current", [interval], (frames - 1,), currents(), dof)
    return time


@lru_cache(maxsize=4)  # the points of a sweep mostly have the same
def _frame_times(timeline: Timeline, first: int, last: int) -> np.ndarray:
    return timeline.frame_times(np.arange(first, last + 1))


def _add_series(
    group: h5py.Group,
    name: str,
    axes: list[Dataset],
    shape: Shape,
    blocks: Iterable[tuple[np.ndarray, np.ndarray]],
    dof: int,
) -> None:
    """The blocks hold the values flattened, and may end within a frame."""
    frames, *cells = shape
    width = math.prod(cells)
    frames_in_chunk = min(frames, max(chunks.SERIES_BLOCK // width, 1))
    chunk = (frames_in_chunk, *(min(size, chunks.SERIES_BLOCK) for size in cells))
    names = name, f"{name}_error"
    means, errors = (add_dataset(group, key, axes, shape, float, chunk) for key in names)
    add_count(means, "error_dof", dof)
    first, held, count = 0, [], 0
    for block in blocks:
        if width == 1:
            write_part(means, first, block[0].reshape(-1, *cells))
            write_part(errors, first, block[1].reshape(-1, *cells))
            first += len(block[0])
            continue
        held.append(block)
        count += len(block[0])
        if count >= width:
            whole, count = divmod(count, width)
            values, rest = np.hsplit(np.hstack(held), [whole * width])
            write_part(means, first, values[0].reshape(whole, *cells))
            write_part(errors, first, values[1].reshape(whole, *cells))
            first, held = first + whole, [(rest[0], rest[1])]


def _write_rings(dataset: Dataset, shape: Shape, rings: RingParts) -> None:
    """`shape` is that of its chunks. A part that is one of those is stored as it is."""

    def write(origin: Shape, cells: np.ndarray) -> None:
        region = (slice(at, at + size) for at, size in zip(origin, cells.shape, strict=True))
        h5py.Dataset(dataset)[tuple(region)] = cells

    for origin, cells in rings.stored:
        write(origin, cells)
    for chunk in rings.chunks:
        is_aligned = not any(at % size for at, size in zip(chunk.origin, shape, strict=True))
        if chunk.shape == shape and is_aligned and (rings.is_uniform or not chunk.is_padded):
            dataset.write_direct_chunk(chunk.origin, chunk.compressed)
        else:
            write(*chunk.unpacked())


def _add_rates(file: h5py.File, job: Job) -> None:
    models = job.sweep.models
    if job.is_parallel:
        return
    group = file.create_group("rates")
    sizes = {"point": len(job.points), "behind": 3, "ahead": 3}
    scales = [add_dimension(group, name, size) for name, size in sizes.items()]
    for name in RateTable._fields:
        rates = np.array([getattr(model.table, name) for model in models])
        add_values(group, name, scales, rates.repeat(len(job.points) // len(models), axis=0))
