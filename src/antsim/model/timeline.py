"""When a ring is sampled.

A *frame* is a sample time. Frame 0 is the end of the burn-in, and frame k ends *interval* k − 1.
The measured time is one *leg*, and gains another whenever the run is extended in time.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

DEFAULT_INTERVALS = 100  # in the measured time, unless the job gives their length
_MOST_BURN_IN_PIECES = 32


@dataclass(frozen=True)
class Leg:
    duration: float
    interval: float  # between frames; the last interval may be shorter
    sample_times: tuple[float, ...] = ()  # if given, the inner frames, on the timeline's clock
    # Each replica's sums are kept over this many stretches of the leg, if it has enough intervals.
    windows: int = 1  # for the summary
    blocks: int = 0  # for the reliability checks

    @cached_property
    def intervals(self) -> int:
        if self.sample_times:
            return len(self.sample_times) + 1
        # The slack keeps 1.1 / 0.1 = 11.000000000000002 from adding an empty interval.
        return max(1, math.ceil(self.duration / self.interval * (1 - 2**-48)))

    def times(self, frames: np.ndarray, start: float) -> np.ndarray:
        """The times of frames counted within the leg, which begins at the time `start`."""
        if self.sample_times:
            return np.array([start, *self.sample_times, start + self.duration])[frames]
        return start + np.where(frames < self.intervals, frames * self.interval, self.duration)


@dataclass(frozen=True)
class Timeline:
    burn_in: float
    legs: tuple[Leg, ...]
    cut: int = 0  # if given, the frame at which an unfinished run has been read

    @cached_property
    def first_frames(self) -> tuple[int, ...]:
        """The frame at which each leg begins, and then the last frame."""
        return tuple(itertools.accumulate((leg.intervals for leg in self.legs), initial=0))

    @cached_property
    def _start_times(self) -> tuple[float, ...]:
        return tuple(itertools.accumulate((leg.duration for leg in self.legs), initial=0.0))

    @property
    def time(self) -> float:
        """The measured time."""
        return float(self.frame_times(np.array(self.cut))) if self.cut else self._start_times[-1]

    @property
    def intervals(self) -> int:
        return self.cut or self.first_frames[-1]

    @cached_property
    def burn_in_pieces(self) -> int:
        """The burn-in is run in pieces, so that its progress can be seen."""
        pieces = min(self.burn_in / self.legs[0].interval, _MOST_BURN_IN_PIECES)
        return max(1, math.ceil(pieces))

    def equal_intervals(self) -> list[tuple[int, float]]:
        """The pieces of the burn-in and then the intervals, as series: how many, and how long."""
        series = [(self.burn_in_pieces, self.burn_in / self.burn_in_pieces)]
        for leg, start in zip(self.legs, self._start_times, strict=False):
            count, interval = leg.intervals, leg.interval
            if leg.sample_times:
                series += [(1, each) for each in np.diff(leg.times(np.arange(count + 1), start))]
            elif math.isclose(count * interval, leg.duration, rel_tol=2**-48):
                series += [(count, interval)]
            else:
                series += [(count - 1, interval), (1, leg.duration - (count - 1) * interval)]
        return series

    def frame_times(self, frames: np.ndarray) -> np.ndarray:
        """The times of the given frames, counted from the end of the burn-in."""
        times = np.zeros(np.shape(frames))
        for leg, first, start in zip(self.legs, self.first_frames, self._start_times, strict=False):
            within = leg.times(np.clip(frames - first, 0, leg.intervals), start)
            times = np.where(frames > first, within, times)
        return times

    def short_intervals(self, spacing: float) -> list[int]:
        """The intervals that are shorter than `spacing`. Only the last one of a leg can be."""
        ends = zip(self.legs, self.first_frames[1:], strict=True)
        return [end - 1 for leg, end in ends if leg.intervals - leg.duration / spacing > 1e-6]

    @cached_property
    def window_edges(self) -> np.ndarray:
        """The frames at which the windows begin, and the last frame."""
        return self._edges([leg.windows for leg in self.legs])

    @cached_property
    def block_edges(self) -> np.ndarray:
        """The frames at which the blocks begin, and the last frame; just [0] without blocks."""
        return self._edges([leg.blocks for leg in self.legs])

    @cached_property
    def window_times(self) -> np.ndarray:
        return self.frame_times(self.window_edges)

    @cached_property
    def block_times(self) -> np.ndarray:
        return self.frame_times(self.block_edges)

    def _edges(self, counts: list[int]) -> np.ndarray:
        edges = [0]
        for leg, first, count in zip(self.legs, self.first_frames, counts, strict=False):
            count = min(count, leg.intervals)
            edges += [first + part * leg.intervals // count for part in range(1, count + 1)]
        return np.unique(np.minimum(edges, self.cut)) if self.cut else np.array(edges)
