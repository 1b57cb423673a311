"""The distributions of time headways and of travel times, from the passages of one point.

Both are the time from one passage to another. A duration h fits into the measured time T only if
it begins before T − h, so long ones are seen too seldom. Each therefore counts 1/(T − h) times,
which removes that bias from a stationary run. In a transient, each counts once.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from antsim.analysis.ratios import RatioMoments
from antsim.analysis.relaxation import hops_are_random
from antsim.model.course import Course
from antsim.model.job import Job, Point
from antsim.observers.base import TIME_ROWS
from antsim.observers.detectors import Passages
from antsim.theory.time_headway import headway_survival

_AT_ONCE = 2**17  # passages
_MOST_GROUPS = 64  # more are joined, which keeps the sums small
_SAMPLES = 2000  # of each detector's durations, to choose its bins


class Distribution(NamedTuple):
    """The durations that begin at one detector. Each array but `edges` has a value for each bin."""

    cell: int
    to_cell: int  # where they end
    edges: np.ndarray
    mean: np.ndarray  # the probability density, averaged over the bin
    error: np.ndarray  # one standard error
    error_dof: int
    exact: np.ndarray | None
    mean_time: float
    mean_time_error: float
    cut_off: bool  # whether the run was so short that long durations may be missing

    @property
    def time(self) -> np.ndarray:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def width(self) -> np.ndarray:
        return np.diff(self.edges)


class _Pairs(NamedTuple):
    """Some of the durations that begin at one detector."""

    detector: int
    replicas: np.ndarray
    starts: np.ndarray
    ends: np.ndarray  # NaN if the run ended first


class Durations(ABC):
    name: ClassVar[str]
    label: ClassVar[str]  # of the time in a plot

    def __init__(
        self, job: Job, point: Point, course: Course, passages: Passages, is_frozen: bool
    ) -> None:
        self.cells, self.point, self.passages = job.detectors, point, passages
        self._course, self._time = course, course.timeline.time
        self._is_transient = course.start.age + course.timeline.burn_in == 0
        self._can_be_cut_off = not (self._is_transient or is_frozen or course.is_pilot)
        self._group_starts = course.group_starts
        if len(self._group_starts) > _MOST_GROUPS:
            kept = np.arange(_MOST_GROUPS) * len(self._group_starts) // _MOST_GROUPS
            self._group_starts = self._group_starts[kept]

    @abstractmethod
    def partners(self) -> tuple[np.ndarray, np.ndarray]:
        """A stream's passage k begins a duration, which passage k + lag at some detector ends.

        Returns that detector for each of the first detectors, and lags[replica, detector].
        """

    def survival(self, cell: int, times: np.ndarray) -> np.ndarray | None:
        """The exact stationary probability of a duration beyond each time, if it is known."""
        return None

    def distributions(self, edges: np.ndarray | None = None) -> list[Distribution]:
        """Without `edges`, each detector gets bins that suit it."""
        ending, _ = self.partners()
        bins = self._suitable_edges() if edges is None else [edges] * len(ending)
        groups = TIME_ROWS if self._course.replicas == 1 else len(self._group_starts)
        tallies = [_Tally(own, groups) for own in bins]
        for detector, replicas, starts, ends in self._pairs():
            tally, is_whole = tallies[detector], ~np.isnan(ends)
            tally.longest = max(tally.longest, np.max(np.fmin(ends, self._time) - starts))
            durations = ends[is_whole] - starts[is_whole]
            weights = np.ones_like(durations)
            if not self._is_transient:
                weights = self._time / (self._time - durations)
            tally.add(self._groups(replicas[is_whole], ends[is_whole]), durations, weights)
        found = [self._finish(*pair, tallies[pair[0]]) for pair in enumerate(ending)]
        return list(map(_without_empty_ends, found)) if edges is None else found

    def _pairs(self) -> Iterator[_Pairs]:
        passages, detectors = self.passages, len(self.cells)
        offsets, (ending, lags) = passages.offsets(), self.partners()
        for first in range(0, offsets[-1], _AT_ONCE):
            starts = passages.times[first : first + _AT_ONCE]
            streams, places = passages.locate(offsets, first, first + len(starts))
            order = np.argsort((streams % detectors).astype(np.uint16), kind="stable")
            order = order[streams[order] % detectors < len(ending)]
            replicas, beginning = np.divmod(streams[order], detectors)
            partners = replicas * detectors + ending[beginning]
            wanted = offsets[partners] + places[order] + lags[replicas, beginning]
            is_whole = wanted < offsets[partners + 1]
            ends = np.full(len(order), np.nan)
            ends[is_whole] = _take(passages.times, wanted[is_whole])
            bounds = np.searchsorted(beginning, np.arange(len(ending) + 1))
            for detector in np.flatnonzero(np.diff(bounds)).tolist():
                own = np.s_[bounds[detector] : bounds[detector + 1]]
                yield _Pairs(detector, replicas[own], starts[order[own]], ends[own])

    def _groups(self, replicas: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Groups of replicas or, in a single run, stretches of time."""
        if self._course.replicas == 1:
            return np.minimum(ends * TIME_ROWS / self._time, TIME_ROWS - 1).astype(int)
        return np.searchsorted(self._group_starts, replicas, "right") - 1

    def _suitable_edges(self) -> list[np.ndarray]:
        ending, _ = self.partners()
        strides = 1 + self.passages.counts.sum(axis=0) // _SAMPLES
        samples: list[list[float]] = [[] for _ in ending]
        for detector, _, starts, ends in self._pairs():
            samples[detector] += (ends - starts)[~np.isnan(ends)][:: strides[detector]].tolist()
        in_steps = self.point.model.is_parallel
        return [_edges(own or [self._time], self._time, in_steps) for own in samples]

    def _finish(self, detector: int, ending: int, tally: "_Tally") -> Distribution:
        cell, widths = self.cells[detector], np.diff(tally.edges)
        total = tally.weights.sum(axis=1)
        shares = RatioMoments.of(tally.weights[:, 1:-1], total)
        average, errors = RatioMoments.of(tally.durations[:, None], total), shares.error
        if hops_are_random(self.point):  # where no group differs, one more duration still might
            errors[errors == 0] = 1 / (tally.count or math.nan)
        survival = None if self._is_transient else self.survival(cell, tally.edges)
        is_long = tally.longest > self._time / 2 or not self.passages.counts[:, detector].all()
        return Distribution(
            cell=cell,
            to_cell=self.cells[ending],
            edges=tally.edges,
            mean=shares.mean / widths,
            error=errors / widths,
            error_dof=shares.dof,
            exact=None if survival is None else -np.diff(survival) / widths,
            mean_time=float(average.mean[0]),
            mean_time_error=float(average.error[0]),
            cut_off=bool(is_long and self._can_be_cut_off),
        )


class TimeHeadway(Durations):
    """From one passage at a detector to the next."""

    name = "time_headway"
    label = "time headway $t$"

    def partners(self) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(self.cells)), np.ones_like(self.passages.counts)

    def survival(self, cell: int, times: np.ndarray) -> np.ndarray | None:
        return headway_survival(self.point, cell, times)


class TravelTime(Durations):
    """From an ant's passage at a detector to its passage at the next. A ring's last has a next."""

    name = "travel_time"
    label = "travel time $t$"

    def partners(self) -> tuple[np.ndarray, np.ndarray]:
        """The lag is the number of ants that stand between the two detectors at time 0."""
        first_ants, lattice = self.passages.first_ants, self.point.lattice
        lags = first_ants - np.roll(first_ants, -1, axis=1)
        lags[:, -1] += self.point.ants
        following = np.roll(np.arange(len(self.cells)), -1)
        return following[:-1] if lattice.is_open else following, lags


class _Tally:
    """The sums of one detector's durations, for each group."""

    def __init__(self, edges: np.ndarray, groups: int) -> None:
        self.edges = edges
        self.weights = np.zeros((groups, len(edges) + 1))  # with a bin beyond each end
        self.durations = np.zeros(groups)  # weighted
        self.count = 0
        self.longest = 0.0  # the unfinished ones included

    def add(self, groups: np.ndarray, durations: np.ndarray, weights: np.ndarray) -> None:
        np.add.at(self.weights, (groups, np.searchsorted(self.edges, durations, "right")), weights)
        np.add.at(self.durations, groups, weights * durations)
        self.count += len(durations)


def _take(times: np.ndarray, places: np.ndarray) -> np.ndarray:
    """times[places], reading only the few blocks in which they lie."""
    values, (blocks, within) = np.empty(len(places)), np.divmod(places, _AT_ONCE)
    for block in np.flatnonzero(np.bincount(blocks)):
        is_in_block = blocks == block
        values[is_in_block] = times[block * _AT_ONCE : (block + 1) * _AT_ONCE][within[is_in_block]]
    return values


def _edges(samples: list[float], longest: float, in_steps: bool) -> np.ndarray:
    """Bins of one width around the median. Beyond 20 of them, each is a tenth wider than the last.

    In the parallel model, edges lie halfway between whole steps.
    """
    low, median, high = np.percentile(samples, [25, 50, 75])
    spread = max(high - low, 8) if in_steps else high - low or median or longest
    width = 2.0 ** round(math.log2(spread / 8))
    reaches = [0]
    while reaches[-1] * width <= longest + width:
        reaches.append(reaches[-1] + max(reaches[-1] // 10, 1))
    steps = median // width + np.concatenate([np.negative(reaches), reaches])
    return np.unique(np.maximum(steps, 0)) * width + (0.5 if in_steps else 0.0)


def _without_empty_ends(found: Distribution) -> Distribution:
    filled = np.flatnonzero(found.mean > 0)
    first, end = (filled[0], filled[-1] + 1) if len(filled) else (0, 0)
    return found._replace(
        edges=found.edges[first : end + 1],
        mean=found.mean[first:end],
        error=found.error[first:end],
        exact=None if found.exact is None else found.exact[first:end],
    )
