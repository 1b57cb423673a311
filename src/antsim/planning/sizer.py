"""The cheapest way to given errors from a stationary start: the time, the replicas, the engine.

Short runs of many rings have the least variance for their hops, but each ring must be drawn and
stored. The sizer prices a ladder of times. Arrays are [time, point], and costs are in seconds.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import numpy as np

from antsim.engines.specs import EngineSpec
from antsim.model.course import Cohort, Course, Start
from antsim.model.job import Job, Point
from antsim.model.timeline import Leg, Timeline
from antsim.planning import costs
from antsim.planning.choice import packing_engine, scalar_batch
from antsim.planning.sizing import (
    GROUPS,
    PILOT_REPLICAS,
    Need,
    guessed_need,
    most_replicas,
    rounded_time,
    timeline_for,
)
from antsim.planning.state import FEWEST_PILOT_HOPS, guessed_hop_rate
from antsim.planning.units import most_in_a_bundle

_BATCH_SECONDS, _UNIT_SECONDS, _REPLICA_SECONDS = 6e-4, 3e-3, 5e-6  # of bookkeeping
_SECOND_ENGINE_SECONDS = 0.02  # to load it; a first run must also compile it
_TIME_STEP, _MOST_TIMES = 1.12, 100  # of the ladder
_FEWEST_UPDATES = 30  # of each cell, so that the dynamics is tested and not only the start
_SPARE_LANES = 0.4
_PILOT_SHARE, _MOST_PILOT_SECONDS, _PILOT_PACKS = 1 / 16, 0.5, 3
_PILOT_SHORTFALL = 4  # how much shorter a point's run may get if its pilot joins the packs


def first_pilots(job: Job, family: Mapping[int, tuple[Point, Start]]) -> dict[int, Course]:
    """A small part of the expected run, on its engines and for as much of its time as is cheap."""
    needs = {index: guessed_need(job, *pair) for index, pair in family.items()}
    expected = cheapest_courses(replace(job, sample_interval=0.0), needs, is_pilot=False)
    if shared := next((course for course in expected.values() if course.is_packed), None):
        # A mere guess should not load or compile a second engine.
        for index, course in expected.items():
            if course.timeline.time <= _PILOT_SHORTFALL * shared.timeline.time:
                expected[index] = replace(shared, start=course.start)
    packed = [index for index, course in expected.items() if course.is_packed]
    pilots, packs_time = {}, None
    for index, course in expected.items():
        point = needs[index].point
        if course.is_packed:
            lanes = costs.engines(job)[course.engine].lanes
            size = min(max(lanes // len(packed), math.ceil(PILOT_REPLICAS / _PILOT_PACKS)), 64)
            cohort = Cohort(_PILOT_PACKS * size, size)
            share = math.ceil(len(packed) * size / lanes) * _PILOT_PACKS / len(course.group_starts)
            time = packs_time = packs_time or _pilot_time(job, point, course, share)
        else:
            time = _pilot_time(job, point, course, PILOT_REPLICAS / course.replicas)
            ring = costs.course_seconds(job, point, course) / course.replicas
            ring *= time / course.total_time
            cohort = Cohort(PILOT_REPLICAS, scalar_batch(job, point, PILOT_REPLICAS, ring))
        timeline = timeline_for(job, point, 0.0, time, cohort.replicas, course.start, is_pilot=True)
        pilots[index] = replace(course, timeline=timeline, cohorts=(cohort,), is_pilot=True)
    return pilots


def _pilot_time(job: Job, point: Point, expected: Course, share: float) -> float:
    """`share` is the part of the expected run's cost that the pilot would have at its full time."""
    affordable = min(_PILOT_SHARE, _MOST_PILOT_SECONDS / costs.course_seconds(job, point, expected))
    time = expected.timeline.time * min(affordable / share, 1.0)
    time = max(time, FEWEST_PILOT_HOPS / guessed_hop_rate(point) / PILOT_REPLICAS)
    assert job.max_time is not None
    return min(rounded_time(job, time), job.max_time - job.burn_in)


def cheapest_courses(job: Job, needs: Mapping[int, Need], *, is_pilot: bool) -> dict[int, Course]:
    """The courses that meet the needs soonest, for points that may share packs."""
    if not needs:
        return {}
    return dict(zip(needs, _Sizer(job, list(needs.values()), is_pilot).cheapest(), strict=True))


class _Alone(NamedTuple):
    """The cheapest way for one point on an engine without packs."""

    seconds: float
    engine: str
    row: int  # of the ladder
    ring_seconds: float


class _Packing(NamedTuple):
    seconds: float  # of all points, those that run alone included
    time: float
    groups: int
    coins: int
    lanes: np.ndarray  # of each point in each group; 0 if it runs alone


class _Sizer:
    def __init__(self, job: Job, needs: list[Need], is_pilot: bool) -> None:
        assert job.max_time is not None
        self._job, self._needs, self._is_pilot = job, needs, is_pilot
        self._burn_in = 0.0 if is_pilot else job.burn_in
        self._fewest = PILOT_REPLICAS if is_pilot else max(GROUPS, job.replicas)
        self._times = self._ladder(job.max_time - job.burn_in)
        self._replicas = self._replicas_needed()
        self._ends = (float(self._times[0]), 2 * float(self._times[-1]))
        legs = (Leg(time, time / job.rules.fewest_intervals) for time in self._ends)
        self._end_timelines = [Timeline(self._burn_in, (leg,)) for leg in legs]

    def cheapest(self) -> list[Course]:
        job, needs = self._job, self._needs
        packer = packing_engine(job, needs[0].point)
        alone: list[_Alone] = []
        seconds = np.full(len(needs), np.inf)
        if packer is None or job.engine != packer.name:
            alone = [self._alone(place) for place in range(len(needs))]
            seconds = np.array([own.seconds for own in alone])
        options = range(1, job.rules.most_coins + 1)
        packings = (self._best_packing(packer, seconds, coins) for coins in options if packer)
        packing = min(filter(None, packings), key=lambda each: each.seconds, default=None)
        if packer is None or packing is None or packing.seconds >= seconds.sum():
            return list(starmap(self._course_alone, enumerate(alone)))
        timeline, courses = self._timeline(needs[0], packing.time, GROUPS), []
        for place, size in enumerate(packing.lanes.tolist()):
            cohorts, start = (Cohort(packing.groups * size, size),), needs[place].start
            packed = Course(
                packer.name, True, start, timeline, cohorts, self._is_pilot, coins=packing.coins
            )
            courses.append(packed if size else self._course_alone(place, alone[place]))
        return courses

    def _ladder(self, longest: float) -> np.ndarray:
        """Times from where the fewest replicas are enough for every point, downwards."""
        enough = np.array([need.least_exposure for need in self._needs]) / self._fewest
        for _ in range(6):
            pairs = zip(self._needs, enough, strict=True)
            enough = np.array([need.exposure(time) for need, time in pairs]) / self._fewest
        least = [0.0 if self._is_pilot else need.least_time for need in self._needs]
        tested = _FEWEST_UPDATES / (costs.model_rate(self._needs[0].point.model) or 1.0)
        self._shortest = np.minimum(np.maximum(np.minimum(enough, tested), least), longest)
        low, high = self._shortest.min(), max(self._shortest.max(), min(enough.max(), longest))
        count = min(math.ceil(math.log(high / low, _TIME_STEP)) + 1, _MOST_TIMES)
        rounded = (rounded_time(self._job, time) for time in np.geomspace(low, high, count))
        times = {min(time, longest) for time in (*rounded, *set(least) - {0.0})}
        return np.array(sorted(times))  # np.unique would import numpy.ma

    def _replicas_needed(self) -> np.ndarray:
        """Independent ones; infinite for a time that is too short."""
        times, columns = self._times, []
        for need, shortest in zip(self._needs, self._shortest, strict=True):
            exposure = need.exposure(times)
            most = max(most_replicas(self._job, need.point, exposure[-1]), self._fewest)
            wanted = np.maximum(np.ceil(exposure / times), self._fewest)
            wanted[(wanted > most) | (times < shortest * (1 - 1e-6))] = np.inf
            wanted[-1] = min(wanted[-1], most)  # the longest time is always allowed
            columns.append(wanted)
        return np.stack(columns, axis=1)

    def _seconds(self, cost: Callable[[Timeline], float]) -> np.ndarray:
        """At each time. A cost is close to linear in time."""
        return np.interp(self._times, self._ends, list(map(cost, self._end_timelines)))

    def _alone(self, place: int) -> _Alone:
        point, options = self._needs[place].point, []
        for spec in costs.candidates(self._job, point):
            if not spec.is_packed:
                rings = self._seconds(partial(costs.ring_seconds, spec, point))
                totals = self._replicas[:, place] * (rings + _REPLICA_SECONDS)
                row = int(totals.argmin())
                seconds = float(totals[row]) + _UNIT_SECONDS
                options.append(_Alone(seconds, spec.name, row, float(rings[row])))
        return min(options)

    def _course_alone(self, place: int, alone: _Alone) -> Course:
        need, replicas = self._needs[place], int(self._replicas[alone.row, place])
        timeline = self._timeline(need, float(self._times[alone.row]), replicas)
        batch = scalar_batch(self._job, need.point, replicas, alone.ring_seconds)
        cohorts = (Cohort(replicas, batch),)
        return Course(alone.engine, False, need.start, timeline, cohorts, self._is_pilot)

    def _best_packing(self, spec: EngineSpec, alone: np.ndarray, coins: int) -> _Packing | None:
        """`alone` is each point's cost without packs. More groups are tried while they gain."""
        # A pack runs on the clock of its fastest lane.
        points = [need.point for need in self._needs]
        fastest = max(points, key=lambda point: costs.activity(point).top_rate)
        pack = self._seconds(partial(costs.pack_seconds, spec, fastest, lanes=0, coins=coins))
        pack = self._job.rules.pack_margin * pack + _UNIT_SECONDS / self._bundled(spec)
        rise = np.array([costs.lane_correlation(point, coins) for point in points])
        best = None
        for groups in (GROUPS * 2**step for step in range(10)):
            found = self._packing(spec, pack, groups, coins, self._lanes(spec, groups, rise), alone)
            if best and found.seconds >= best.seconds:
                break
            best = found if math.isfinite(found.seconds) else None
        return best

    def _bundled(self, spec: EngineSpec) -> int:
        return most_in_a_bundle(self._job, spec, self._needs[0].point.length)

    def _lanes(self, spec: EngineSpec, groups: int, rise: np.ndarray) -> np.ndarray:
        """The lanes in each group that are worth the replicas needed; infinite if none are."""
        worth = np.where(np.isinf(self._replicas), 0.0, self._replicas) / groups
        # A miss costs new packs whichever point it is, so the cheap ones get more to spare.
        spared = worth + _SPARE_LANES * np.sqrt(worth)
        # Solve lanes / inflation(lanes) = spared. An inflation beyond 3 is not worth it.
        lanes = np.ceil(spared * (1 - rise) / np.maximum(1 - rise * spared, 1 / 3))
        is_met = self._replicas <= self._fewest  # then only their number matters
        lanes = np.where(is_met, np.ceil(worth), lanes)
        is_possible = (worth > 0) & (is_met | (rise * spared < 2 / 3)) & (lanes <= spec.lanes)
        return np.where(is_possible, lanes, np.inf)

    def _packing(
        self,
        spec: EngineSpec,
        pack: np.ndarray,
        groups: int,
        coins: int,
        lanes: np.ndarray,
        alone: np.ndarray,
    ) -> _Packing:
        """The best time, and the points to pack: those that save most for each of their lanes."""
        ring = spec.cell_cost * self._needs[0].point.length * costs.NANOSECOND + _REPLICA_SECONDS
        own = groups * (lanes * ring + _BATCH_SECONDS / self._bundled(spec))
        with np.errstate(invalid="ignore"):
            order = np.argsort((own - alone) / lanes, axis=1, kind="stable")
            filled = np.take_along_axis(lanes, order, 1).cumsum(axis=1)
            # Past one pack for each group, half a batch is lost at the end of each.
            room = spec.lanes - filled / np.arange(1, len(alone) + 1) / 2
            packs = np.where(filled <= spec.lanes, 1.0, filled / room)
        others = np.zeros(order.shape)
        others[:, -2::-1] = alone[order][:, :0:-1].cumsum(axis=1) + _SECOND_ENGINE_SECONDS
        seconds = groups * packs * pack[:, None] + others
        seconds += np.take_along_axis(own, order, 1).cumsum(axis=1)
        seconds[~np.isfinite(filled)] = np.inf
        row, last = np.unravel_index(seconds.argmin(), seconds.shape)
        sizes, joining = np.zeros(len(alone), dtype=int), order[row, : last + 1]
        if math.isfinite(seconds[row, last]):
            sizes[joining] = lanes[row, joining]
        return _Packing(float(seconds[row, last]), float(self._times[row]), groups, coins, sizes)

    def _timeline(self, need: Need, time: float, replicas: int) -> Timeline:
        job, point, start = self._job, need.point, need.start
        return timeline_for(
            job, point, self._burn_in, time, replicas, start, is_pilot=self._is_pilot
        )
