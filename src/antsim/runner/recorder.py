"""Turn what a unit produces into numbered records. Where its steps end changes none of them."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from antsim.ledger.layout import HOPS, Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays, Kind, Label, pack_arrays, pack_records
from antsim.ledger.rounds import Unit
from antsim.observers import recorded_series
from antsim.observers.base import SeriesObserver
from antsim.observers.detectors import Passages
from antsim.results import chunks
from antsim.results.chunks import Shape, compressed_chunks, final_chunk

_Placed = Iterator[tuple[int, np.ndarray]]  # blocks of rows, each with the place where it starts


class _Blocks:
    """Collects the rows from `begin` to `end` into blocks that start at multiples of their size."""

    def __init__(self, begin: int, end: int, size: int, row: Shape, dtype: type) -> None:
        self._begin, self._end = begin, end
        self.rows: np.ndarray = np.zeros((min(size, end), *row), dtype=dtype)

    def add(self, first: int, rows: np.ndarray) -> _Placed:
        """Yields the place of each block that is now whole, and its rows from `begin` on."""
        while len(rows):
            start = first % len(self.rows)
            end = min(start + len(rows), len(self.rows))
            self.rows[start:end], rows = rows[: end - start], rows[end - start :]
            first += end - start
            if end == len(self.rows) or first == self._end:
                yield first - end, self.rows[max(self._begin - (first - end), 0) : end]

    def begun(self, end: int) -> _Placed:
        """Like `add`, for the block that is not yet whole when the rows before `end` are in."""
        if filled := end % len(self.rows):
            yield end - filled, self.rows[max(self._begin - (end - filled), 0) : filled]


class Recorder:
    """Frames and intervals are numbered as on the point's whole timeline."""

    def __init__(self, ledger: Ledger, unit: Unit) -> None:
        self._job = job = ledger.job
        self._unit, self._layout = unit, ledger.layout
        self._courses = [ledger.move(unit, batch.point).course for batch in unit.batches]
        self._length = ledger.point_of(unit).length
        timeline, is_pilot = self._courses[0].timeline, self._courses[0].is_pilot
        self._count = np.zeros(1, dtype=np.int64)

        bounds = np.cumsum([0, *(batch.replicas for batch in unit.batches)])
        self.rings = [slice(*ends) for ends in itertools.pairwise(bounds)]  # of each batch
        batches = [
            (course, *batch[1:]) for course, batch in zip(self._courses, unit.batches, strict=True)
        ]
        self.groups = [self._layout.groups(*batch) for batch in batches]
        # For each series and batch: where the groups begin whose sums are kept.
        self._sum_starts = [
            [
                self._layout.for_series(batch[0], is_by_cell).series_groups(*batch)
                for batch in batches
            ]
            for is_by_cell in (False, *(each.is_by_cell for each in recorded_series(job)))
        ]
        self._hop_starts = np.concatenate(
            [own + at for own, at in zip(self._sum_starts[HOPS], bounds, strict=False)]
        )
        replicas = np.concatenate([b.first + np.arange(b.replicas) for b in unit.batches])
        self.recorded = np.flatnonzero(replicas < (0 if is_pilot else job.trajectories))
        self._recorded_bounds = np.searchsorted(self.recorded, bounds[1:-1])

        begin, end = timeline.first_frames[unit.first_leg], timeline.intervals
        self.first_frame = begin + 1 if begin else 0  # the earlier leg has recorded `begin`
        size = chunks.SERIES_BLOCK
        self._widths = [
            each.values_in_frame(ledger.point_of(unit)) for each in recorded_series(job)
        ]
        self._series = [_Blocks(begin, end, size, (len(self._hop_starts),), np.int64)]
        for width, starts in zip(self._widths, self._sum_starts[1:], strict=True):
            row = (sum(map(len, starts)),)
            self._series += [_Blocks(self.first_frame * width, (end + 1) * width, size, row, float)]
        self._chunks = ledger.trajectory_chunks(unit)
        size, frame = next(iter(self._chunks.values()))[1], (len(self.recorded), self._length)
        self._frames = _Blocks(0, end + 1 - self.first_frame, size, frame, np.uint8)

    @property
    def count(self) -> int:
        return int(self._count[0])

    def arrays(self) -> Arrays:
        arrays = {"records": self._count, "frames": self._frames.rows}
        return arrays | {f"series{n or ''}": blocks.rows for n, blocks in enumerate(self._series)}

    def hops(self, first: int, hops: np.ndarray) -> Iterator[Entry]:
        """`hops` is [interval, ring]."""
        sums = np.add.reduceat(hops, self._hop_starts, axis=1)
        return self._series_entries(HOPS, self._series[HOPS].add(first, sums))

    def series(
        self, which: int, observers: Sequence[SeriesObserver], first: int, frames: np.ndarray
    ) -> Iterator[Entry]:
        """There is an observer for each batch, and `frames` is [frame, ring, cell]."""
        batches = zip(observers, self.rings, self._sum_starts[which], strict=True)
        sums = np.hstack([each.sums(frames[:, rings], starts) for each, rings, starts in batches])
        blocks = self._series[which].add(first * self._widths[which - 1], sums)
        return self._series_entries(which, blocks)

    def passages(self, passages: Passages) -> Entry:
        ((point, replica, _),) = self._unit.batches  # no packed engine detects
        data = b"".join(pack_arrays(passages._asdict()))
        return self._entry(Kind.PASSAGES, point, (replica,), data)

    def _series_entries(self, which: int, blocks: _Placed) -> Iterator[Entry]:
        for start, block in blocks:
            columns = itertools.pairwise(np.cumsum([0, *map(len, self._sum_starts[which])]))
            for (point, replica, _), own in zip(self._unit.batches, columns, strict=True):
                data = self._layout.pack_series(block[:, slice(*own)])
                yield self._entry(Kind.SERIES, point, (replica, start, which), data)

    def trajectory(self, first: int, frames: np.ndarray) -> Iterator[Entry]:
        """`frames` is [frame, recorded ring, cell]."""
        return self._trajectory_entries(self._frames.add(first - self.first_frame, frames))

    def _trajectory_entries(self, blocks: _Placed) -> Iterator[Entry]:
        for start, block in blocks:
            parts = np.split(block.swapaxes(0, 1), self._recorded_bounds)
            for (point, replica, _), cells in zip(self._unit.batches, parts, strict=True):
                corner = (replica, self.first_frame + start, 0)
                for origin, data in compressed_chunks(cells, corner, self._chunks[point]):
                    yield self._entry(Kind.TRAJECTORY, point, origin, data)

    def ending(
        self, final: np.ndarray, outcomes: Sequence[Arrays], counts: Sequence[Arrays]
    ) -> Iterator[Entry]:
        """The last rings, and for each batch its sums and its observables' sums, if it has any."""
        for place, (point, first, _) in enumerate(self._unit.batches):
            shape = final_chunk(self._length, self._courses[place].batch_size(first))
            for (replica, cell), data in compressed_chunks(
                final[self.rings[place]], (first, 0), shape
            ):
                yield self._entry(Kind.FINAL, point, (replica, 0, cell), data)
            sums = outcomes[place], counts[place] if counts else None
            for kind, data in self._layout.pack_sums(self._job, self._job.points[point], *sums):
                yield self._entry(kind, point, (first,), data)

    def interims(self, frame: int, ending: Iterable[Entry]) -> Iterator[Entry]:
        """For each batch, a record of what it has not yet written by this frame."""
        entries = [*ending, *self._series_entries(HOPS, self._series[HOPS].begun(frame))]
        for which, width in enumerate(self._widths, HOPS + 1):
            entries += self._series_entries(which, self._series[which].begun((frame + 1) * width))
        if len(self.recorded):
            entries += self._trajectory_entries(self._frames.begun(frame + 1 - self.first_frame))
        by_point = defaultdict(list)
        for entry in entries:
            by_point[entry[0].point].append(entry)
        for point, first, _ in self._unit.batches:
            yield self._entry(Kind.INTERIM, point, (first, frame), pack_records(by_point[point]))

    def done(self) -> Entry:
        return self._entry(Kind.DONE, -1, (), b"")

    def numbered(self, entries: list[Entry]) -> list[Entry]:
        """A unit numbers its records as it hands them over."""
        first = self.count
        self._count += len(entries)
        return [
            (Label(*label[:2], n, *label[3:]), data)
            for n, (label, data) in enumerate(entries, first)
        ]

    def _entry(self, kind: Kind, point: int, origin: Shape, payload: bytes) -> Entry:
        return Label(kind, self._unit.id, 0, point, *origin), payload
