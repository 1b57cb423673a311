"""One work unit from its first rings to its last record, in steps that can stop and resume."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from antsim.analysis.relaxation import can_ever_hop
from antsim.analysis.sums import Sums, add_intervals
from antsim.ledger.layout import HOPS, Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays
from antsim.ledger.rounds import Unit, is_preview
from antsim.model.timeline import Timeline
from antsim.observers import recorded_series
from antsim.observers.accumulator import Accumulator, observing_nanoseconds
from antsim.observers.detectors import Detectors
from antsim.planning.costs import engines
from antsim.runner.engine_start import start_engine
from antsim.runner.first_rings import FirstRings
from antsim.runner.recorder import Recorder
from antsim.theory.trail.reservoirs import ends_of

if TYPE_CHECKING:
    from antsim.engines.common.sampling import Engine

# Bounds on one step, which keep both its memory and its time small.
_STEP_CELLS, _MOST_BATCHES = 2**21, 4  # so many cells for each batch, up to so many batches
_STEP_OBSERVING_NANOSECONDS = 1e8
_STEP_SAMPLES = 2**16
_STEP_INTERVALS = 2**12
_STEP_ATTEMPTS, _UNCACHED_STEP_ATTEMPTS, _CACHED_LENGTH = 2**23, 2**20, 2**18
# Interim records are so far apart by the cost model, and hold about so many bytes a second at most.
# These are part of the checkpoint format, since a resumed unit must number its records as before.
_INTERIM_SECONDS, _INTERIM_BYTES, _MOST_INTERIMS = 0.25, 2e6, 32


class Simulation:
    """Counts frames from the start of its own measurement, and intervals likewise.

    So interval k ends at frame k + 1, and the pieces of the burn-in end at the frames up to 0.
    """

    def __init__(self, ledger: Ledger, first_rings: FirstRings, unit: Unit) -> None:
        job, self._is_parallel = ledger.job, ledger.job.is_parallel
        self._points = [job.points[batch.point] for batch in unit.batches]
        courses = [ledger.move(unit, batch.point).course for batch in unit.batches]
        self._recorder = recorder = Recorder(ledger, unit)
        model, length, _, lattice = self._points[0]
        spec = engines(job)[unit.engine]
        self._ends = [ends_of(model, point.lattice) for point in self._points]
        cells, seeds = first_rings.of(unit)
        self._engine = start_engine(ledger, unit, self._ends, cells, seeds)
        rings = self._engine.rings
        is_fast = length <= _CACHED_LENGTH or spec.is_streaming
        self._budget = _STEP_ATTEMPTS if is_fast else _UNCACHED_STEP_ATTEMPTS

        self._whole = courses[0].timeline
        self._own = own = Timeline(unit.burn_in, self._whole.legs[unit.first_leg :])
        if not spec.is_packed:
            cast("Engine", self._engine).foresee(own.equal_intervals())
        self._offset = self._whole.first_frames[unit.first_leg]  # of frame 0 on the whole timeline
        self._next_frame = np.array([1 - own.burn_in_pieces])
        self._sums = Sums.zeros(
            len(own.window_edges) - 1, len(own.block_edges) - 1, rings, lattice.is_open
        )
        is_unsettled = any(math.isfinite(course.start.age) for course in courses)
        self._probed_frames = own.block_edges[1:] if is_unsettled else own.block_edges[:0]

        is_recorded = not courses[0].is_pilot
        self._series = [
            [observer(job, point) for point in self._points]
            for observer in (recorded_series(job) if is_recorded else ())
        ]
        self._accumulators = []
        for place, batch in enumerate(unit.batches if job.observables and is_recorded else ()):
            rows = np.searchsorted(recorder.groups[place], np.arange(batch.replicas), "right") - 1
            is_single = courses[place].replicas == 1
            self._accumulators.append(Accumulator(job, self._points[place], rows, own, is_single))
        self._detectors = None
        if job.detectors and is_recorded:
            engine = cast("Engine", self._engine)  # packs do not detect
            self._detectors = Detectors(job.detectors, engine, cells, unit.burn_in)
        self._step_cells = min(
            _STEP_CELLS * min(len(unit.batches), _MOST_BATCHES),
            int(_STEP_OBSERVING_NANOSECONDS / (observing_nanoseconds(job, self._points[0]) or 1)),
        )
        has_interims = ledger.layout.keeps_interims and not is_preview(unit.id)
        self._interim_frames = self._plan_interims(unit.seconds) if has_interims else []

    def _plan_interims(self, seconds: float) -> list[int]:
        """The frames at which a unit of this cost leaves what a reader needs of it so far."""
        own = self._own
        seconds *= own.time / (own.burn_in + own.time)
        if seconds < 2 * _INTERIM_SECONDS:
            return []
        held = [*self._recorder.arrays().values(), *self._kept_sums().values()]
        held += [array for each in self._accumulators for array in each.sums.values()]
        size = sum(array.nbytes for array in held) + self._engine.rings * self._engine.length
        count = min(int(seconds / max(_INTERIM_SECONDS, size / _INTERIM_BYTES)), _MOST_INTERIMS)
        # The checks need whole blocks.
        edges = own.block_edges.tolist() if len(own.block_edges) > 1 else range(own.intervals + 1)
        return sorted({edges[(len(edges) - 1) * part // count] for part in range(1, count)} - {0})

    @property
    def records(self) -> int:
        return self._recorder.count

    @property
    def is_finished(self) -> bool:
        return bool(self._next_frame[0] > self._own.intervals)

    @property
    def share_done(self) -> float:
        own, (time,) = self._own, self._times(self._next_frame - 1)
        return float(own.burn_in + time) / (own.burn_in + own.time)

    def arrays(self) -> Arrays:
        """All the state that a snapshot must keep, as writable views of bytes."""
        named = {"next_frame": self._next_frame, **self._kept_sums(), **self._recorder.arrays()}
        named |= {f"engine {name}": array for name, array in self._engine.arrays().items()}
        if self._detectors:
            named |= {f"log {name}": array for name, array in self._detectors.arrays().items()}
        for batch, accumulator in enumerate(self._accumulators):
            named |= {f"{name} {batch}": array for name, array in accumulator.arrays().items()}
        return {name: array.reshape(-1).view(np.uint8) for name, array in named.items()}

    def restore(self, saved: Arrays) -> bool:
        """False, with nothing changed, if the arrays are not this unit's."""
        arrays = self.arrays()
        if {k: v.shape for k, v in arrays.items()} != {k: v.shape for k, v in saved.items()}:
            return False
        for name, array in arrays.items():
            array[:] = saved[name]
        return True

    def step(self) -> list[Entry]:
        """Go on for a fraction of a second, and return what is ready to be stored."""
        first = int(self._next_frame[0])
        hops, integrals, frames = self._advance(first)
        self._next_frame += len(hops)
        is_interim = len(hops) > 0 and first in self._interim_frames
        entries = [
            *self._take_frames(first, frames),
            *self._take_intervals(first, hops, integrals, frames),
            *self._take_passages(is_interim or self.is_finished),
        ]
        if is_interim:
            entries += self._recorder.interims(self._offset + first, self._ending(first, frames[0]))
        if self.is_finished:
            _, _, (final,) = self._engine.advance(np.zeros(1), np.arange(self._engine.rings), 2**62)
            entries += [*self._ending(self._own.intervals, final), self._recorder.done()]
        return self._recorder.numbered(entries)

    def _advance(self, first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Row i of each array belongs to frame `first` + i, or to the interval that ends there.

        The second holds the time integrals of the marked cells and, on a trail, of the ants.
        """
        engine = self._engine
        sees_all = self._series or self._accumulators or (self._detectors and first <= 0)
        interim = next((frame for frame in self._interim_frames if frame >= first), None)
        watched = (
            np.arange(engine.rings) if sees_all or first == interim else self._recorder.recorded
        )
        most = min(
            self._step_cells // max(len(watched) * engine.length, 1),
            _STEP_SAMPLES // engine.rings,
            _STEP_INTERVALS,
        )
        end = min(first + max(most, 1), self._own.intervals + 1)
        if interim:  # that frame is a step of its own
            end = min(end, max(interim, first + 1))
        durations = np.diff(self._times(np.arange(first - 1, end)))
        blocks = np.arange(*np.searchsorted(self._probed_frames, [first, end]))
        rows = self._probed_frames[blocks] - first
        is_probed = np.zeros(len(durations), dtype=bool)
        is_probed[rows] = True
        clustering = np.empty((len(durations), engine.rings))
        probe = (is_probed, clustering) if len(rows) else None
        hops, means, frames = engine.advance(durations, watched, self._budget, probe)
        is_reached = rows < len(hops)
        self._sums.clustering[blocks[is_reached]] = clustering[rows[is_reached]]
        means = means if engine.counts_ants else means[:, None]
        return hops, means * durations[: len(hops), None, None], frames

    def _take_frames(self, first: int, frames: np.ndarray) -> Iterator[Entry]:
        recorder = self._recorder
        if first <= 0 < first + len(frames):
            for accumulator, rings in zip(self._accumulators, recorder.rings, strict=False):
                accumulator.begin(frames[-first, rings])
            if self._detectors:
                self._detectors.begin(frames[-first])
        start = max(self._offset + first, recorder.first_frame)
        frames = frames[start - self._offset - first :]
        if not len(frames):
            return
        if len(recorder.recorded):
            has_others = frames.shape[1] > len(recorder.recorded)
            recorded = frames[:, recorder.recorded] if has_others else frames
            yield from recorder.trajectory(start, recorded)
        for which, observers in enumerate(self._series, HOPS + 1):
            yield from recorder.series(which, observers, start, frames)

    def _take_intervals(
        self, first: int, hops: np.ndarray, integrals: np.ndarray, frames: np.ndarray
    ) -> Iterator[Entry]:
        measured, interval = np.s_[max(1 - first, 0) :], max(first - 1, 0)
        hops, integrals, sums = hops[measured], integrals[measured], self._sums
        if not len(hops):
            return
        for edges, totals in (
            (self._own.window_edges, (sums.hops, sums.marked, sums.ants)),
            (self._own.block_edges, (sums.block_hops, sums.block_marked, sums.block_ants)),
        ):
            for total, rows in zip(totals, (hops, *integrals.swapaxes(0, 1)), strict=False):
                if len(total):
                    add_intervals(total, edges, interval, rows)
        for accumulator, rings in zip(self._accumulators, self._recorder.rings, strict=False):
            accumulator.add(interval, frames[measured, rings])
        yield from self._recorder.hops(self._offset + interval, hops)

    def _take_passages(self, is_due: bool) -> Iterator[Entry]:
        if self._detectors and (self._detectors.is_full or is_due):
            passages = self._detectors.take(self._whole.frame_times(np.array(self._offset)).item())
            if len(passages.times) or is_due:  # a full log may hold only the burn-in's
                yield self._recorder.passages(passages)

    def _times(self, frames: np.ndarray) -> np.ndarray:
        own = self._own
        early = own.burn_in * (frames / own.burn_in_pieces)
        early = np.rint(early) if self._is_parallel else early
        times = self._whole.frame_times(self._offset + np.append(frames, 0))
        return np.where(frames < 0, early, times[:-1] - times[-1])

    def _kept_sums(self) -> Arrays:
        return {name: array for name, array in self._sums._asdict().items() if len(array)}

    def _ending(self, frame: int, final: np.ndarray) -> Iterator[Entry]:
        """The records that close each batch at this frame, where the rings are `final`."""
        own, outcomes = self._own, []
        begun = (int(edges.searchsorted(frame)) for edges in (own.window_edges, own.block_edges))
        sums = self._sums.first(*begun)
        for point, ends, rings in zip(self._points, self._ends, self._recorder.rings, strict=True):
            outcome = {
                name: array[:, rings] for name, array in sums._asdict().items() if len(array)
            }
            is_frozen = not outcome["hops"].any() and not can_ever_hop(point, ends, final[rings])
            outcomes.append(outcome | {"is_frozen": np.array(is_frozen)})
        counts = [accumulator.sums_until(frame) for accumulator in self._accumulators]
        return self._recorder.ending(final, outcomes, counts)
