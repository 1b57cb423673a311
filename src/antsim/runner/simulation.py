"""One work unit from its first rings to its last record, in steps that can stop and resume."""

from collections.abc import Iterator
from importlib import import_module

import numpy as np

from antsim.measure.doubts import FEWEST_BLOCKS
from antsim.measure.observables import ObservableCounts
from antsim.measure.relaxation import can_ever_hop
from antsim.measure.windows import Totals, window_edges
from antsim.runner.outcome import Outcome
from antsim.runner.plan import Plan
from antsim.runner.starts import Starts
from antsim.store.chunks import SERIES_BLOCK, compressed_chunks, final_chunk, trajectory_chunk
from antsim.store.records import Arrays, Kind, Label

Records = list[tuple[Label, bytes]]

# Bounds on one step, which keep both its memory and its time small.
_STEP_CELLS = 2**21
_STEP_SAMPLES = 2**16
_STEP_INTERVALS = 2**12
_STEP_ATTEMPTS, _UNCACHED_STEP_ATTEMPTS, _CACHED_LENGTH = 2**23, 2**20, 2**18


class Blocks:
    """Collects rows, one for each moment, into blocks that start at multiples of their size."""

    def __init__(self, total: int, size: int, row: tuple[int, ...], dtype: type) -> None:
        self._total = total
        self.rows: np.ndarray = np.zeros((min(size, total), *row), dtype=dtype)

    def add(self, first: int, rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yields each block that is now whole, with the number of its first row."""
        while len(rows):
            start = first % len(self.rows)
            end = min(start + len(rows), len(self.rows))
            self.rows[start:end], rows = rows[: end - start], rows[end - start :]
            first += end - start
            if end == len(self.rows) or first == self._total:
                yield first - end, self.rows[:end]


class Simulation:
    def __init__(self, plan: Plan, starts: Starts, index: int) -> None:
        job, unit = plan.job, plan.units[index]
        assert job.seed is not None
        self._job, self._index, self._batches = job, index, unit.batches
        self._starts = starts
        self._point = point = job.points[unit.batches[0].point]
        self._batch_size = plan.assignments[unit.batches[0].point].batch
        self._is_packed = unit.engine == "multispin"

        self._bounds = np.cumsum([0, *(batch.replicas for batch in unit.batches)])
        self._rings = [np.s_[a:b] for a, b in zip(self._bounds, self._bounds[1:], strict=False)]
        cells = np.empty((self._bounds[-1], point.length), dtype=np.uint8)
        pairs = zip(unit.batches, self._rings, strict=True)
        seeds = np.concatenate(
            [starts.draw(job.seed, batch, cells[rings]) for batch, rings in pairs]
        )
        model = point.model
        rules = (model.q, model.Q, model.f) if model.is_parallel else model.table
        module = import_module(f"antsim.engines.{unit.engine.replace('-', '_')}")
        self._engine = module.start(rules, cells, seeds)

        # Frame k ends interval k − 1. The frames before 0 end the earlier pieces of the burn-in.
        self._counters = np.array([1 - job.burn_in_pieces, 0])  # the next frame and record
        self._edges = window_edges(job)
        self._totals = Totals.empty(self._edges, len(cells))
        self._series = Blocks(job.intervals, SERIES_BLOCK, (len(unit.batches),), np.int64)
        replicas = np.concatenate([b.first + np.arange(b.replicas) for b in unit.batches])
        self._stored = np.flatnonzero(replicas < job.trajectories)
        self._watched = np.arange(len(cells)) if job.observables else self._stored
        self._chunk = trajectory_chunk(job, point.length, self._batch_size)
        row = (len(self._stored), point.length)
        self._frames = Blocks(job.intervals + 1, self._chunk[1], row, np.uint8)
        self._counts = [
            ObservableCounts(job.observables, job.points[batch.point], self._groups(batch.replicas))
            for batch in unit.batches
            if job.observables
        ]

    def _groups(self, replicas: int) -> int:
        if self._job.replicas == 1:
            return min(FEWEST_BLOCKS, self._job.intervals)
        return 1 if self._is_packed else replicas

    @property
    def records(self) -> int:
        return int(self._counters[1])

    @property
    def is_finished(self) -> bool:
        return bool(self._counters[0] > self._job.intervals)

    @property
    def share_done(self) -> float:
        job = self._job
        return float(self._times(self._counters[:1] - 1)[0] + job.burn_in) / (
            job.burn_in + job.time
        )

    def arrays(self) -> Arrays:
        """All that changes, as bytes."""
        own = [self._counters, *self._totals, self._series.rows, self._frames.rows]
        own += [array for counts in self._counts for array in counts.arrays.values()]
        named = {str(number): array for number, array in enumerate(own)} | self._engine.arrays()
        return {name: array.reshape(-1).view(np.uint8) for name, array in named.items()}

    def restore(self, saved: Arrays) -> bool:
        """False, with nothing changed, if the arrays are not this unit's."""
        arrays = self.arrays()
        if {k: v.shape for k, v in arrays.items()} != {k: v.shape for k, v in saved.items()}:
            return False
        for name, array in arrays.items():
            array[:] = saved[name]
        return True

    def _times(self, frames: np.ndarray) -> np.ndarray:
        job = self._job
        early = job.burn_in * (frames / job.burn_in_pieces)
        early = np.rint(early) if self._point.model.is_parallel else early
        return np.where(frames < 0, early, job.frame_times(frames))

    def step(self) -> Records:
        """Go on for a fraction of a second, and return what is ready to be stored."""
        job, first = self._job, int(self._counters[0])
        most = min(
            _STEP_CELLS // max(len(self._watched) * self._point.length, 1),
            _STEP_SAMPLES // self._engine.rings,
            _STEP_INTERVALS,
        )
        end = min(first + max(most, 1), job.intervals + 1)
        durations = np.diff(self._times(np.arange(first - 1, end)))
        budget = _STEP_ATTEMPTS if self._point.length <= _CACHED_LENGTH else _UNCACHED_STEP_ATTEMPTS
        hops, marked, frames = self._engine.advance(durations, self._watched, budget)
        self._counters[0] += len(hops)

        records: Records = []
        if len(self._stored):
            shown = frames[max(-first, 0) :]
            shown = shown[:, self._stored] if job.observables else shown
            for frame, block in self._frames.add(max(first, 0), shown):
                records += self._trajectory_records(frame, block)
        if len(hops[(skipped := max(1 - first, 0)) :]):
            measured, interval = np.s_[skipped : len(hops)], max(first - 1, 0)
            marked_time = marked[measured] * durations[measured, None]
            self._totals.add(self._edges, interval, hops[measured], marked_time)
            self._observe(interval, frames[measured])
            sums = np.add.reduceat(hops[measured], self._bounds[:-1], axis=1)
            for start, block in self._series.add(interval, sums):
                for batch, series in zip(self._batches, block.T, strict=True):
                    records.append(
                        self._record(
                            Kind.SERIES, batch.point, (batch.first, start), series.tobytes()
                        )
                    )
        if self.is_finished:
            records += self._last_records()
        return records

    def _record(
        self, kind: Kind, point: int, origin: tuple[int, ...], payload: bytes
    ) -> tuple[Label, bytes]:
        self._counters[1] += 1
        return Label(kind, self._index, self.records - 1, point, *origin), payload

    def _observe(self, interval: int, frames: np.ndarray) -> None:
        for counts, rings in zip(self._counts, self._rings, strict=False):
            cells = frames[:, rings]
            if self._job.replicas == 1:
                blocks = (interval + np.arange(len(cells))) * self._groups(1) // self._job.intervals
                for block in np.unique(blocks):
                    counts.add(block, cells[blocks == block].swapaxes(0, 1))
            elif self._is_packed:
                counts.add(0, cells.reshape(1, -1, cells.shape[-1]))
            else:
                counts.add(0, cells.swapaxes(0, 1))

    def _trajectory_records(self, frame: int, block: np.ndarray) -> Iterator[tuple[Label, bytes]]:
        rows = np.searchsorted(self._stored, self._bounds)
        for batch, first, end in zip(self._batches, rows, rows[1:], strict=False):
            cells = block[:, first:end].swapaxes(0, 1)
            for origin, data in compressed_chunks(cells, (batch.first, frame, 0), self._chunk):
                yield self._record(Kind.TRAJECTORY, batch.point, origin, data)

    def _last_records(self) -> Iterator[tuple[Label, bytes]]:
        _, _, (final,) = self._engine.advance(np.zeros(1), np.arange(self._engine.rings), 2**62)
        chunk = final_chunk(self._point.length, self._batch_size)
        for number, (batch, rings) in enumerate(zip(self._batches, self._rings, strict=True)):
            for (replica, cell), data in compressed_chunks(final[rings], (batch.first, 0), chunk):
                yield self._record(Kind.FINAL, batch.point, (replica, 0, cell), data)
            totals = Totals(*(array[:, rings] for array in self._totals))
            is_frozen = not totals.hops.any() and not can_ever_hop(self._point.model, final[rings])
            scatters = self._counts[number].scatters() if self._counts else {}
            outcome = Outcome(totals, self._starts.age(batch.point), is_frozen, scatters)
            yield self._record(Kind.OUTCOME, batch.point, (batch.first,), outcome.encode())
        yield self._record(Kind.DONE, -1, (), b"")
