"""How `auto_version` 1 and 2 size a run from a stationary start; see `planning/sizer.py`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from antsim.engines.specs import EngineSpec
from antsim.model.course import Cohort, Course, Start, ceil_div
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.planning import costs
from antsim.planning.choice import cheapest_ring, packing_engine, scalar_batch
from antsim.planning.sizing import (
    GROUPS,
    PILOT_REPLICAS,
    Need,
    guessed_need,
    most_replicas,
    rounded_time,
    timeline_for,
)
from antsim.planning.state import FEWEST_PILOT_HOPS, LARGEST_LEAP, guessed_hop_rate

_MOST_PILOT_HOPS = 1e6
_BATCH_SECONDS, _REPLICA_SECONDS = 4e-4, 2e-6  # of bookkeeping
_TIMES_TRIED = 12


def _exposure(need: Need, time: float) -> float:
    ratio = min(time, need.relaxation) / need.time if need.time else 1.0
    return max(need.target_exposure * max(ratio, 1.0) ** (1 / 3), need.least_exposure)


def first_pilots(job: Job, family: Mapping[int, tuple[Point, Start]]) -> dict[int, Course]:
    needs = {}
    for index, (point, start) in family.items():
        guess, rate = guessed_need(job, point, start), guessed_hop_rate(point)
        hops = rate * _exposure(guess, 1.0) / LARGEST_LEAP
        hops = min(max(hops, FEWEST_PILOT_HOPS), _MOST_PILOT_HOPS)
        needs[index] = guess._replace(target_exposure=0.0, least_exposure=hops / rate)
    return cheapest_courses(job, needs, is_pilot=True)


class _Option(NamedTuple):
    seconds: float
    courses: dict[int, Course]


def cheapest_courses(job: Job, needs: Mapping[int, Need], *, is_pilot: bool) -> dict[int, Course]:
    """The courses that meet the needs soonest, for points that may share packs."""
    return _Sizer(job, is_pilot).cheapest(needs) if needs else {}


class _Sizer:
    def __init__(self, job: Job, is_pilot: bool) -> None:
        assert job.max_time is not None
        self._job, self._is_pilot = job, is_pilot
        self._longest = job.max_time - job.burn_in
        self._burn_in = 0.0 if is_pilot else job.burn_in
        self._fewest = PILOT_REPLICAS if is_pilot else max(GROUPS, job.replicas)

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
        time = _exposure(need, 0.0) / self._fewest
        for _ in range(4):
            time = _exposure(need, time) / self._fewest
        halves = (rounded_time(self._job, time / 2**step) for step in range(_TIMES_TRIED))
        shortest = 0.0 if self._is_pilot else need.least_time
        return list(dict.fromkeys(min(max(t, shortest), self._longest) for t in halves))

    def _replicas(self, need: Need, time: float) -> int | None:
        """The independent replicas needed. None if too many are, and a longer time would help."""
        exposure = _exposure(need, time)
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
        worth, rise = replicas / packs, _lane_correlation(point)
        if replicas <= self._fewest:  # only their number matters, since the error is met anyway
            return math.ceil(worth)
        # Solve lanes / inflation(lanes) = worth, as long as a lane still counts for a third.
        return math.ceil(worth * (1 - rise) / (1 - rise * worth)) if rise * worth < 2 / 3 else 0


def _together(*options: _Option) -> _Option:
    courses = {index: course for option in options for index, course in option.courses.items()}
    return _Option(sum(option.seconds for option in options), dict(sorted(courses.items())))


def _lane_correlation(point: Point) -> float:
    rates = costs.activity(point)
    least = 0.5 if rates.is_mostly_marked else 0.0
    share = min(max(2 * rates.hop_rate / (rates.top_rate or 1.0), least), 1.0)
    return costs.INFLATION_PER_LANE * share
