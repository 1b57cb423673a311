"""The running sums of a job's observables, for one batch of replicas."""

import numpy as np

from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.observers import OBSERVABLES, recorded_series
from antsim.observers.base import TIME_ROWS, Arrays, Observer

SAMPLES = "rings"  # names the count of single-ring frames behind each row of sums


def counting_observers(job: Job, point: Point) -> dict[str, Observer]:
    """One observer for each kind of sums that the job needs."""
    observers = [OBSERVABLES[name](job, point) for name in job.observables]
    return {observer.sums_name: observer for observer in observers}


def observing_nanoseconds(job: Job, point: Point) -> float:
    """For each cell of each frame, to take all of the job's observables and series."""
    counting = sum(each.cell_nanoseconds for each in counting_observers(job, point).values())
    return counting + sum(each.cell_nanoseconds for each in recorded_series(job))


def series_values(job: Job, point: Point) -> int:
    """How many values the widest series has in a frame."""
    return max((each.values_in_frame(point) for each in recorded_series(job)), default=1)


class Accumulator:
    """Keeps one row of sums for each independent group, or for each stretch of a single run."""

    def __init__(
        self, job: Job, point: Point, rows: np.ndarray, timeline: Timeline, is_single: bool
    ) -> None:
        """`rows` is each ring's group, counted from 0. The timeline is the part still to run."""
        self._observers, self._rows = counting_observers(job, point), rows
        self._intervals = timeline.intervals
        self._stretches = min(TIME_ROWS, timeline.intervals) if is_single else 1
        self._short: list[int] = []
        if any(each.needs_even_frames for each in self._observers.values()):
            self._short = timeline.short_intervals(job.sample_interval)
        count = rows[-1] + self._stretches
        self.sums = {
            key: np.zeros((count, *observer.sums_shape), dtype=np.int64)
            for key, observer in self._observers.items()
        }
        self.sums[SAMPLES] = np.zeros(count, dtype=np.int64)
        self._memory = {key: each.new_memory(len(rows)) for key, each in self._observers.items()}

    def arrays(self) -> Arrays:
        """All that a snapshot must keep."""
        return self.sums | {
            f"{key} {name}": array
            for key, memory in self._memory.items()
            for name, array in memory.items()
        }

    def sums_until(self, frame: int) -> Arrays:
        """Without the stretches of time that begin after this frame."""
        stretch = (frame - 1) * self._stretches // self._intervals
        return {key: sums[: self._rows[-1] + stretch + 1] for key, sums in self.sums.items()}

    def begin(self, cells: np.ndarray) -> None:
        for key, observer in self._observers.items():
            observer.begin(cells, self._memory[key])

    def add(self, first_interval: int, frames: np.ndarray) -> None:
        """Count frames[interval, ring, cell]; intervals are counted from `begin`."""
        if self._stretches == 1 and not self._short:
            self._observe(frames, self._rows, is_short=False)
            return
        intervals = first_interval + np.arange(len(frames))
        stretches = intervals * self._stretches // self._intervals
        is_short = np.isin(intervals, self._short)
        cuts = 1 + np.flatnonzero(np.diff(stretches) | np.diff(is_short))
        for first, part in zip([0, *cuts], np.split(frames, cuts), strict=True):
            self._observe(part, self._rows + stretches[first], is_short[first])

    def _observe(self, frames: np.ndarray, rows: np.ndarray, is_short: bool) -> None:
        for key, observer in self._observers.items():
            if is_short and observer.needs_even_frames:
                observer.begin(frames[-1], self._memory[key])
            else:
                observer.observe(frames, rows, self.sums[key], self._memory[key])
        np.add.at(self.sums[SAMPLES], rows, len(frames))
