"""The cheapest way to a given error from a stationary start: the time, the replicas, the engine."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from antsim.engines.specs import EngineSpec
from antsim.model.course import Cohort, Course, Start, ceil_div
from antsim.model.job import Job, Point
from antsim.model.timeline import DEFAULT_INTERVALS, Leg, Timeline
from antsim.planning import costs
from antsim.planning.choice import (
    cheapest_ring,
    first_timeline,
    packing_engine,
    scalar_batch,
)
from antsim.planning.growth import default_interval

GROUPS = 32  # independent groups behind a reported error, which is then itself good to 1/8
_PILOT_REPLICAS = 64
_PILOT_INTERVALS = 32  # for the checks, which a stationary start does not need
_INTERVAL_UPDATES = 50  # of each cell
_MOST_REPLICAS, _MOST_CELLS = 2**14, 2**26  # of one point, to bound its share of the file
_HOPELESS_CELL_TIME = 1e10  # the most that more replicas may spend on an unreachable target
_BATCH_SECONDS, _REPLICA_SECONDS = 4e-4, 2e-6  # of bookkeeping
_TIMES_TRIED = 12


class Need(NamedTuple):
    """How much *exposure* a point needs: independent replicas × measured time."""

    point: Point
    start: Start
    target_exposure: float  # that reaches the error, if each replica runs for `time`
    time: float  # of the pilot that measured this; 0 if it is only a guess
    relaxation: float
    least_exposure: float  # that the checks need, whatever the error
    least_time: float = 0.0  # of a reported run

    def exposure(self, time: float) -> float:
        """The exposure needed if each replica runs for this time.

        Until the ring relaxes, Var(hops)/t grows as t^(1/3), as it does in the KPZ class.
        """
        ratio = min(time, self.relaxation) / self.time if self.time else 1.0
        return max(self.target_exposure * max(ratio, 1.0) ** (1 / 3), self.least_exposure)


class _Option(NamedTuple):
    seconds: float
    courses: dict[int, Course]


def rounded_time(job: Job, time: float) -> float:
    """Rounded up to two digits, and then to whole sample intervals or steps.

    So a difference in the last bit of an estimate almost never changes a plan.
    """
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    time = float(f"{math.ceil(time / unit - 1e-6) * unit:.2g}")
    step = job.sample_interval or (1.0 if job.is_parallel else 0.0)
    if not step:
        return time
    steps = max(math.ceil(time / step - 1e-9), 1)
    return steps * step


def timeline_for(
    job: Job,
    point: Point,
    burn_in: float,
    time: float,
    replicas: int,
    start: Start,
    *,
    is_pilot: bool = False,
) -> Timeline:
    if start.age < math.inf:
        intervals = _PILOT_INTERVALS if is_pilot else DEFAULT_INTERVALS
    elif is_pilot:
        intervals = 1
    else:  # frames that follow one another more closely would cost more than the hops
        worthwhile = int(time * costs.model_rate(point.model) / _INTERVAL_UPDATES)
        intervals = min(max(worthwhile, job.rules.fewest_intervals), DEFAULT_INTERVALS)
    interval = default_interval(job, time, intervals)
    if job.sample_interval and not is_pilot:
        interval = min(job.sample_interval, time)
    # The checks of a pilot need even samples, whatever times the job lists.
    leg = Leg(time, interval) if is_pilot else job.leg(0.0, time, interval)
    return first_timeline(burn_in, leg, replicas, start.age)


def most_replicas(job: Job, point: Point, exposure: float) -> int:
    """The limit on the replicas of a point that needs this exposure.

    It is much lower if that exposure cannot be reached anyway, so that such a run ends soon.
    """
    assert job.max_time is not None
    most = min(_MOST_REPLICAS, _MOST_CELLS // point.length)
    if exposure > most * (job.max_time - job.burn_in):
        cell_time = point.length * job.max_time * costs.activity(point).top_rate
        most = min(most, int(_HOPELESS_CELL_TIME / (cell_time or 1.0)))
    return max(most, GROUPS, job.replicas)


def cheapest_courses(job: Job, needs: Mapping[int, Need], *, is_pilot: bool) -> dict[int, Course]:
    """The courses that meet the needs soonest, for points that may share packs."""
    return _Sizer(job, is_pilot).cheapest(needs) if needs else {}


class _Sizer:
    def __init__(self, job: Job, is_pilot: bool) -> None:
        assert job.max_time is not None
        self._job, self._is_pilot = job, is_pilot
        self._longest = job.max_time - job.burn_in
        self._burn_in = 0.0 if is_pilot else job.burn_in
        self._fewest = _PILOT_REPLICAS if is_pilot else max(GROUPS, job.replicas)

    def cheapest(self, needs: Mapping[int, Need]) -> dict[int, Course]:
        packer = packing_engine(self._job, next(iter(needs.values())).point)
        alone = {}
        if packer is None or self._job.engine != packer.name:
            alone = {index: self._alone(index, need) for index, need in needs.items()}
        options = [_together(*alone.values())] if alone else []
        if packer:
            times = sorted({time for need in needs.values() for time in self._times(need)})
            # Times within a factor of 1.5 of one another are as good as one.
            spread = {round(math.log(time, 1.5)): time for time in times}.values()
            options += filter(None, (self._packed(packer, needs, alone, time) for time in spread))
        return min(options, key=lambda option: option.seconds).courses

    def _times(self, need: Need) -> list[float]:
        """The times to try: that at which the fewest replicas are enough, half of it, and so on."""
        time = need.exposure(0.0) / self._fewest
        for _ in range(4):
            time = need.exposure(time) / self._fewest
        halves = (rounded_time(self._job, time / 2**step) for step in range(_TIMES_TRIED))
        shortest = 0.0 if self._is_pilot else need.least_time
        return list(dict.fromkeys(min(max(t, shortest), self._longest) for t in halves))

    def _replicas(self, need: Need, time: float) -> int | None:
        """The independent replicas needed. None if too many are, and a longer time would help."""
        exposure = need.exposure(time)
        wanted = max(math.ceil(exposure / time), self._fewest)
        most = max(most_replicas(self._job, need.point, exposure), self._fewest)
        return None if wanted > most and time < self._longest else min(wanted, most)

    def _timeline(self, need: Need, time: float, replicas: int) -> Timeline:
        job, point, start = self._job, need.point, need.start
        return timeline_for(
            job, point, self._burn_in, time, replicas, start, is_pilot=self._is_pilot
        )

    def _alone(self, index: int, need: Need) -> _Option:
        """The cheapest course of one point on an engine without packs."""
        options: list[_Option] = []
        for time in self._times(need):
            # The longest time is always allowed, with the fewest replicas that it was meant for.
            replicas = self._replicas(need, time) or (0 if options else 2 * self._fewest)
            if not replicas:
                break
            timeline = self._timeline(need, time, replicas)
            spec, ring = cheapest_ring(self._job, need.point, timeline)
            cohorts = (Cohort(replicas, scalar_batch(self._job, need.point, replicas, ring)),)
            course = Course(spec.name, False, need.start, timeline, cohorts, self._is_pilot)
            options.append(_Option(replicas * (ring + _REPLICA_SECONDS), {index: course}))
            if options[-1].seconds > options[0].seconds:
                break
        return min(options, key=lambda option: option.seconds)

    def _packed(
        self, spec: EngineSpec, needs: Mapping[int, Need], alone: dict[int, _Option], time: float
    ) -> _Option | None:
        """Put each point that gains by it into packs that run for this time, and the others alone.

        `alone` is empty if the job asks for packs. None means that no point would be packed.
        """
        first, margin = next(iter(needs.values())), self._job.rules.pack_margin
        timeline = self._timeline(first, time, GROUPS)
        lane = costs.pack_seconds(spec, first.point, timeline, spec.lanes) / spec.lanes
        joining = {}
        for index, need in needs.items():
            replicas = self._replicas(need, time)
            if not alone:
                if replicas is None and time < max(self._times(need)):
                    return None
                joining[index] = replicas or 2 * self._fewest
            elif (
                replicas
                and margin * replicas * lane + GROUPS * _BATCH_SECONDS < alone[index].seconds
            ):
                joining[index] = replicas
        if not joining:
            return None
        best = None
        for packs in (GROUPS * 2**step for step in range(10)):
            sizes = {
                index: self._lanes(needs[index].point, count, packs)
                for index, count in joining.items()
            }
            if 0 in sizes.values():
                continue
            rows = ceil_div(sum(sizes.values()), spec.lanes)
            pack = costs.pack_seconds(spec, first.point, timeline, sum(sizes.values()) / rows)
            seconds = packs * (margin * rows * pack + len(sizes) * _BATCH_SECONDS)
            if best and seconds > best[0]:
                break
            best = seconds, packs, sizes
        if best is None:
            return None
        seconds, packs, sizes = best
        courses = {
            index: Course(
                spec.name,
                True,
                needs[index].start,
                timeline,
                (Cohort(packs * size, size),),
                self._is_pilot,
            )
            for index, size in sizes.items()
        }
        others = (option for index, option in alone.items() if index not in courses)
        return _together(_Option(seconds, courses), *others)

    def _lanes(self, point: Point, replicas: int, packs: int) -> int:
        """The lanes in each pack that are worth so many independent replicas; 0 if none are."""
        worth, rise = replicas / packs, costs.lane_correlation(point)
        if replicas <= self._fewest:  # only their number matters, since the error is met anyway
            return math.ceil(worth)
        # Solve lanes / inflation(lanes) = worth, as long as a lane still counts for a third.
        return math.ceil(worth * (1 - rise) / (1 - rise * worth)) if rise * worth < 2 / 3 else 0


def _together(*options: _Option) -> _Option:
    courses = {index: course for option in options for index, course in option.courses.items()}
    return _Option(sum(option.seconds for option in options), dict(sorted(courses.items())))
