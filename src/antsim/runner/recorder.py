"""Turn what a unit produces into numbered records. Where its steps end changes none of them."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from antsim.ledger.layout import HOPS, Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays, Kind, Label, pack_arrays
from antsim.ledger.rounds import Unit
from antsim.observers import recorded_series
from antsim.observers.base import SeriesObserver
from antsim.observers.detectors import Passages
from antsim.results import chunks
from antsim.results.chunks import Shape, compressed_chunks, final_chunk


class _Blocks:
    """Collects the rows from `begin` to `end` into blocks that start at multiples of their size."""

    def __init__(self, begin: int, end: int, size: int, row: Shape, dtype: type) -> None:
        self._begin, self._end = begin, end
        self.rows: np.ndarray = np.zeros((min(size, end), *row), dtype=dtype)

    def add(self, first: int, rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yields the place of each block that is now whole, and its rows from `begin` on."""
        while len(rows):
            start = first % len(self.rows)
            end = min(start + len(rows), len(self.rows))
            self.rows[start:end], rows = rows[: end - start], rows[end - start :]
            first += end - start
            if end == len(self.rows) or first == self._end:
                yield first - end, self.rows[max(self._begin - (first - end), 0) : end]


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
        self._series = [_Blocks(begin, end, size, (len(self._hop_starts),), np.int64)]
        for observer, starts in zip(recorded_series(job), self._sum_starts[1:], strict=True):
            width, row = observer.values_in_frame(ledger.point_of(unit)), (sum(map(len, starts)),)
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
        return self._add_sums(HOPS, first, np.add.reduceat(hops, self._hop_starts, axis=1))

    def series(
        self, which: int, observers: Sequence[SeriesObserver], first: int, frames: np.ndarray
    ) -> Iterator[Entry]:
        """There is an observer for each batch, and `frames` is [frame, ring, cell]."""
        batches = zip(observers, self.rings, self._sum_starts[which], strict=True)
        sums = np.hstack([each.sums(frames[:, rings], starts) for each, rings, starts in batches])
        return self._add_sums(which, first * (len(sums) // len(frames)), sums)

    def passages(self, passages: Passages) -> Entry:
        ((point, replica, _),) = self._unit.batches  # no packed engine detects
        data = b"".join(pack_arrays(passages._asdict()))
        return self._entry(Kind.PASSAGES, point, (replica,), data)

    def _add_sums(self, which: int, first: int, sums: np.ndarray) -> Iterator[Entry]:
        for start, block in self._series[which].add(first, sums):
            columns = itertools.pairwise(np.cumsum([0, *map(len, self._sum_starts[which])]))
            for (point, replica, _), own in zip(self._unit.batches, columns, strict=True):
                data = self._layout.pack_series(block[:, slice(*own)])
                yield self._entry(Kind.SERIES, point, (replica, start, which), data)

    def trajectory(self, first: int, frames: np.ndarray) -> Iterator[Entry]:
        """`frames` is [frame, recorded ring, cell]."""
        for start, block in self._frames.add(first - self.first_frame, frames):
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
        yield self._entry(Kind.DONE, -1, (), b"")

    def _entry(self, kind: Kind, point: int, origin: Shape, payload: bytes) -> Entry:
        self._count += 1
        return Label(kind, self._unit.id, self.count - 1, point, *origin), payload
