"""Pool the series and the observables of a point's batches, holding one batch at a time.

An extension and a run that repeats its history add the same numbers in the same order, and so
agree to the last bit.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from antsim.analysis.averages import equal_part_starts
from antsim.analysis.series_errors import SeriesBlock
from antsim.ledger.account import Account
from antsim.ledger.layout import HOPS, BatchTotals, Moments
from antsim.ledger.records import Arrays, Kind, unpack_arrays
from antsim.model.course import Course
from antsim.model.job import Job, Point
from antsim.observers import OBSERVABLES
from antsim.observers.accumulator import SAMPLES, TIME_ROWS, counting_observers
from antsim.results import chunks
from antsim.results.chunks import Shape

Store = Callable[[str, np.ndarray], None]  # keeps sums in the result, for a later extension


def _whole_groups(course: Course, batches: Iterable[tuple[int, Arrays]]) -> Iterator[Arrays]:
    """Add up the parts of groups that span several batches, and yield the rows of whole groups.

    Each batch is given as the replica after its last, and arrays with one row for each group.
    """
    begun: Arrays = {}
    for end, rows in batches:
        if begun:
            rows = {
                key: np.concatenate([begun[key] + own[:1], own[1:]]) for key, own in rows.items()
            }
        begun = {}
        if course.start.groups and end < course.replicas and end not in course.group_starts:
            begun = {key: own[-1:] for key, own in rows.items()}
            rows = {key: own[:-1] for key, own in rows.items()}
        if len(next(iter(rows.values()))):
            yield rows


def pooled_series(
    account: Account, which: int, name: str, store: Store, is_by_cell: bool = False
) -> Iterator[SeriesBlock]:
    """The hops in each interval, or another series at each frame, block by block.

    A series by cell has a row for each cell of each frame.
    """
    course, size = account.course, chunks.SERIES_BLOCK
    layout = account.layout.for_series(course, is_by_cell)
    rows = course.timeline.intervals + (which != HOPS)
    rows *= account.point.length if is_by_cell else 1
    blocks = itertools.groupby(account.read(Kind.SERIES, which), lambda entry: entry[0].frame)
    block = next(blocks, None)
    for start in range(0, rows, size):
        total = np.zeros(min(size, rows - start), dtype=np.int64 if which == HOPS else float)
        squares, weight = np.zeros((2, len(total)))
        if stored := account.stored:
            old_total = stored.read(f"{name}_total", start, start + size)
            old = np.s_[: len(old_total)]
            total[old], weight[old] = old_total, stored.course.replicas
            squares[old] = stored.read(f"{name}_squares", start, start + size)
        if block and block[0] == start:
            batches = layout.series_batches(course, block[1], total.dtype)
            for groups in _whole_groups(course, batches):
                _merge(total, squares, weight, groups["sums"], groups["sizes"])
            block = next(blocks, None)
        if isinstance(layout, BatchTotals):
            squares = total * (1 - total / course.replicas)
        if not layout.keeps_groups:
            squares[:] = math.nan
        store(f"{name}_total", total)
        store(f"{name}_squares", squares)
        dof = len(course.group_starts) - 1
        yield total, np.sqrt(squares / (dof * course.replicas or math.nan))


def _merge(
    total: np.ndarray, squares: np.ndarray, weight: np.ndarray, sums: np.ndarray, sizes: np.ndarray
) -> None:
    """Add groups to the last rows of running moments, as `WeightedMoments` does."""
    sums, added = np.ascontiguousarray(sums.T), sizes.sum()
    own, rows = sums.sum(axis=1), np.s_[len(total) - len(sums) :]
    squares[rows] += (sizes * (sums / sizes - (own / added)[:, None]) ** 2).sum(axis=1)
    step = own / added - total[rows] / np.maximum(weight[rows], 1)
    squares[rows] += step**2 * weight[rows] * added / (weight[rows] + added)
    total[rows] += own
    weight[rows] += added


def observable_moments(job: Job, point: Point, sums: Arrays) -> Moments:
    """The moments of each observable, from sums with one row for each group."""
    samples, moments = sums[SAMPLES], {}
    for name in job.observables:
        observer = OBSERVABLES[name](job, point)
        moments[name] = observer.moments(sums[observer.sums_name], samples)
    return moments


def pooled_observables(account: Account, store: Store) -> Moments:
    job = account.job
    if not job.observables:
        return {}
    counts = _counts(account, store)
    if account.course.replicas == 1 and job.rules.evens_time_rows:
        counts = map(_in_even_rows, counts)
    batches = (observable_moments(job, account.point, sums) for sums in counts)
    pooled: Moments = {}
    for batch in account.layout.batch_moments(job, batches, account.read):
        pooled = {name: pooled[name] + own if pooled else own for name, own in batch.items()}
    return pooled


def _in_even_rows(sums: Arrays) -> Arrays:
    """Join the stretches of time of all legs into as many as one leg has. Short ones correlate."""
    if len(sums[SAMPLES]) <= TIME_ROWS:
        return sums
    starts = equal_part_starts(sums[SAMPLES], TIME_ROWS)
    return {key: np.add.reduceat(values, starts) for key, values in sums.items()}


def _counts(account: Account, store: Store) -> Iterator[Arrays]:
    """The sums of whole groups, over all legs."""
    course, observers = account.course, counting_observers(account.job, account.point)
    shapes = {key: observer.sums_shape for key, observer in observers.items()} | {SAMPLES: ()}
    if course.replicas == 1:  # its rows are stretches of time, and each leg adds more
        legs = (unpack_arrays(chunks.decompress(data)) for _, data in account.read(Kind.COUNTS))
        parts = [_stored_counts(account, shapes, 0, None), *legs]
        groups = iter([{key: np.concatenate([part[key] for part in parts]) for key in shapes}])
    else:
        new = _whole_groups(course, _count_batches(account, shapes))
        groups = _with_stored(account, shapes, new)
    for sums in groups:
        for key, values in sums.items():
            store(f"counts_{key}", values)
        yield sums


def _count_batches(account: Account, shapes: dict[str, Shape]) -> Iterator[tuple[int, Arrays]]:
    course, layout = account.course, account.layout
    recorded = itertools.groupby(account.read(Kind.COUNTS), lambda entry: entry[0].replica)
    batch = next(recorded, None)
    for first, replicas in course.batches():
        groups = len(layout.groups(course, first, replicas))
        sums = {key: np.zeros((groups, *shape), dtype=np.int64) for key, shape in shapes.items()}
        if batch and batch[0] == first:
            for _, payload in batch[1]:
                for key, values in unpack_arrays(chunks.decompress(payload)).items():
                    sums[key] += values if len(values) == groups else values.sum(axis=0)
            batch = next(recorded, None)
        yield first + replicas, sums


def _with_stored(
    account: Account, shapes: dict[str, Shape], groups: Iterable[Arrays]
) -> Iterator[Arrays]:
    """Add the sums of the result being extended. A single run's rows all go to the first group."""
    first, stored = 0, account.stored
    was_single = stored is not None and stored.course.replicas == 1
    for sums in groups:
        end = first + len(sums[SAMPLES])
        if not was_single:
            for key, values in _stored_counts(account, shapes, first, end).items():
                sums[key][: len(values)] += values
        elif first == 0:
            for key, values in _stored_counts(account, shapes, 0, None).items():
                sums[key][0] += values.sum(axis=0)
        yield sums
        first = end


def _stored_counts(
    account: Account, shapes: dict[str, Shape], first: int, end: int | None
) -> Arrays:
    """Rows of the result being extended; none if there is no such result."""
    counts = {}
    for key, shape in shapes.items():
        size, values = math.prod(shape), np.zeros(0, dtype=np.int64)
        if stored := account.stored:
            values = stored.read(f"counts_{key}", first * size, end and end * size)
        counts[key] = values.reshape(-1, *shape)
    return counts
