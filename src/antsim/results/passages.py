"""The passages of one point in a result file, and their tables.

`passage_time` holds one stream after another, replica by replica and detector by detector.
`passage_count` and `first_ant` give each stream's length and its first ant. Distributions are not
stored: they are counted from the passages when they are asked for.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

import h5py
import numpy as np

from antsim.errors import InputError
from antsim.model.course import Course
from antsim.observers import DURATIONS
from antsim.observers.detectors import Passages
from antsim.observers.durations import Distribution
from antsim.results.file import ResultFile
from antsim.results.hdf5 import Dataset, add_dataset, add_dimension, add_values, write_part

Columns = dict[str, np.ndarray]
# By batch, and then in order of time: each block with its first replica. It can be read twice.
PassageBlocks = Callable[[], Iterable[tuple[int, Passages]]]

PASSAGES = "passages"  # the name of their table

_DISTRIBUTION_COLUMNS = (
    *("cell", "to_cell", "time", "width", "mean", "error", "exact"),
    *("mean_time", "mean_time_error", "cut_off"),
)
_AT_ONCE, _LONG_STREAM, _MOST_GATHERED = 2**16, 2**12, 2**20  # passages


def add_passages(
    group: h5py.Group, replica: Dataset, detectors: Sequence[int], blocks: PassageBlocks
) -> None:
    counts = np.zeros((*replica.shape, len(detectors)), dtype=np.int64)
    first_ants = np.full_like(counts, -1)
    for first, block in blocks():
        own = np.s_[first : first + len(block.counts)]
        counts[own] += block.counts
        # A later stretch of time counts its ants afresh, but they keep their first numbers.
        first_ants[own] = np.where(first_ants[own] < 0, block.first_ants, first_ants[own])
    scales = [replica, add_values(group, "detector", [], np.array(detectors))]
    add_values(group, "first_ant", scales, first_ants)
    add_values(group, "passage_count", scales, counts)
    passage = add_dimension(group, "passage", int(counts.sum()))
    times = add_dataset(group, "passage_time", [passage], passage.shape, float, None)
    ends = (np.cumsum(counts) - counts.ravel()).reshape(counts.shape)  # of what has been written
    for first, block in _gathered(blocks()):
        own = np.s_[first : first + len(block.counts)]
        _write_streams(block, times, ends[own].ravel())
        ends[own] += block.counts


def _gathered(blocks: Iterable[tuple[int, Passages]]) -> Iterator[tuple[int, Passages]]:
    """Join the blocks of a batch until their streams are long enough to be written quickly."""
    for first, of_batch in itertools.groupby(blocks, itemgetter(0)):
        held, size = [], 0
        for _, block in of_batch:
            held.append(block)
            size += len(block.times) + block.counts.size
            if size >= min(_LONG_STREAM * block.counts.size, _MOST_GATHERED):
                yield first, Passages.joined(held)
                held, size = [], 0
        if held:
            yield first, Passages.joined(held)


def _write_streams(block: Passages, times: Dataset, places: np.ndarray) -> None:
    """Streams that follow one another in the file too are written together."""
    filled = np.flatnonzero(block.counts)
    starts, places = block.offsets()[filled], places[filled]
    firsts = np.flatnonzero(np.diff(places - starts, prepend=-1))
    parts = np.split(block.times, starts[firsts[1:]])
    for place, part in zip(places[firsts], parts, strict=False):
        write_part(times, place, part)


def in_blocks(
    stored: Passages, batches: Iterable[tuple[int, int]]
) -> Iterator[tuple[int, Passages]]:
    """Read them batch by batch. Each is given as its first replica and its number of replicas."""
    offsets, (replicas, detectors) = stored.offsets(), stored.counts.shape
    for first, size in itertools.takewhile(lambda batch: batch[0] < replicas, batches):
        own = offsets[first * detectors : (first + size) * detectors + 1]
        for start in range(own[0], own[-1] + 1, _AT_ONCE):
            bounds = own.clip(start, start + _AT_ONCE)
            counts, times = np.diff(bounds), stored.times[bounds[0] : bounds[-1]]
            first_ants = stored.first_ants[first : first + size]
            yield first, Passages(first_ants, counts.reshape(first_ants.shape), times)


def stored_passages(result: ResultFile, index: int) -> Passages:
    """Their times can be read only while the result is `reopened`."""
    if not result.job.detectors:
        advice = "Run again with output.detectors, a list of cells."
        raise InputError("no passages were recorded", file=result.path, advice=advice)
    with result.reopened() as file:
        group = file[f"points/{index}"]
        return Passages(group["first_ant"][()], group["passage_count"][()], group["passage_time"])


def passage_rows(result: ResultFile, index: int) -> Iterator[Columns]:
    """The table of `--data passages`, in blocks of bounded size."""
    cells, ants = np.array(result.job.detectors), result.job.points[index].ants
    with result.reopened():
        passages = stored_passages(result, index)
        offsets = passages.offsets()
        for first in range(0, max(offsets[-1], 1), _AT_ONCE):
            times = passages.times[first : first + _AT_ONCE]
            streams, places = passages.locate(offsets, first, first + len(times))
            replicas, detectors = np.divmod(streams, len(cells))
            numbers = passages.first_ants[replicas, detectors] + places
            if ants:  # on a ring they come round again
                numbers %= ants
            yield {"replica": replicas, "cell": cells[detectors], "ant": numbers, "time": times}


def read_distributions(
    result: ResultFile, index: int, name: str, edges: Any = None
) -> list[Distribution]:
    job = result.job
    with result.reopened() as file:
        passages = stored_passages(result, index)
        course = Course.from_json(file["sums/course"].asstr()[file["sums/course_index"][index]])
        is_frozen = bool(file["sums/is_frozen"][index])
        observer = DURATIONS[name](job, job.points[index], course, passages, is_frozen)
        found = observer.distributions(None if edges is None else _checked(edges))
    if not found:
        raise InputError(
            f"has one detector, and on a trail {name} needs two",
            file=result.path,
            advice="Run again with another cell in output.detectors.",
        )
    return found


def _checked(edges: Any) -> np.ndarray:
    values = np.asarray(edges)
    is_list = values.dtype.kind in "iuf" and values.ndim == 1 and len(values) > 1
    if is_list:
        values = values.astype(float)
        if values[0] >= 0 and np.isfinite(values).all() and (np.diff(values) > 0).all():
            return values
    advice = "Give two or more increasing times from 0 on, such as numpy.arange(0, 20, 0.5)."
    raise InputError("these do not bound any bins", key="edges", advice=advice)


def distribution_rows(
    result: ResultFile, index: int, name: str, warn: Callable[[str], None]
) -> Iterator[Columns]:
    """The table of `--data time_headway` or `travel_time`, detector by detector."""
    for found in read_distributions(result, index, name):
        if found.cut_off:  # then it may have no row at all
            warn(
                f"Warning: the run was too short for the longest values of {name} (see cut_off), "
                "and some are missing. Raise run.time."
            )
        values = {key: getattr(found, key) for key in _DISTRIBUTION_COLUMNS}
        size = len(found.mean)
        yield {key: np.full(size, np.nan if own is None else own) for key, own in values.items()}
