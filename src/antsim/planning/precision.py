"""Run each point to a relative error: decide from its numbers what it needs next.

A point begins with *pilots*, which are never reported. From an unknown stationary state they
double the burn-in until the checks pass. The last pilot sizes the run that is reported, as in
Stein's two-stage procedure (Ann. Math. Stat. 16, 243, 1945): the size of that run does not depend
on its own numbers, so stopping neither biases its mean nor shrinks its error. It aims a quarter
below the target, and only the few runs that still miss are topped up.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from antsim.analysis.diagnostics import BURN_IN_RELAXATIONS, UNSETTLED
from antsim.analysis.relaxation import relaxation_time
from antsim.analysis.settling import starts_differ
from antsim.analysis.summary import Summary
from antsim.ledger.account import Account
from antsim.ledger.rounds import Action, Move
from antsim.model.course import Cohort, Course, Start
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.planning import costs
from antsim.planning.choice import FEWEST_GROUPS, cheapest_ring, packing_engine, scalar_batch
from antsim.planning.growth import grown
from antsim.planning.sizing import (
    GROUPS,
    Need,
    cheapest_courses,
    most_replicas,
    rounded_time,
    timeline_for,
)

AIM, TOP_UP_AIM = 0.75, 0.85  # the error that a run is sized for, as a share of the target
_GUESSED_DISPERSION = 3.0  # the variance of the hops over their mean, until a pilot measures it
_FEWEST_PILOT_HOPS, _MOST_PILOT_HOPS, _FEWEST_HOPS = 2e3, 1e6, 400
_PILOT_LEVEL = 0.01  # a pilot's halves must agree more closely than a result's
_LARGEST_LEAP = 16  # the largest factor by which one pilot may exceed the last
_SHORT_RING = 200  # up to here a burn-in is cheap, and more replicas get one


class State(NamedTuple):
    point: Point
    course: Course
    summary: Summary

    @classmethod
    def of(cls, account: Account) -> "State":
        return cls(account.point, account.course, account.summary)


def first_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    needs = {}
    for index, (point, start) in enumerate(zip(family, starts, strict=True)):
        if _can_draw_afresh(start):
            guess = _guessed_need(job, point, start)
            hops = _hop_rate(point) * guess.exposure(1.0) / _LARGEST_LEAP
            hops = min(max(hops, _FEWEST_PILOT_HOPS), _MOST_PILOT_HOPS)
            needs[index] = guess._replace(
                target_exposure=0.0, least_exposure=hops / _hop_rate(point)
            )
    courses = cheapest_courses(job, needs, is_pilot=True)
    return [
        courses.get(index) or _first_settling(job, point, start)
        for index, (point, start) in enumerate(zip(family, starts, strict=True))
    ]


def expected_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    """A guess at the runs that will be reported, before any pilot. Only forecasts use it."""
    pairs = list(zip(family, starts, strict=True))
    needs = {
        i: _guessed_need(job, *pair) for i, pair in enumerate(pairs) if _can_draw_afresh(pair[1])
    }
    courses = cheapest_courses(job, needs, is_pilot=False)
    return [courses.get(index) or _expected_settled(job, *pair) for index, pair in enumerate(pairs)]


def expected_seconds(job: Job, point: Point, start: Start) -> float:
    """A rough guess at the reported run of one point, for the progress bar."""
    time = max(_guessed_need(job, point, start).exposure(1.0) / GROUPS, job.time)
    timeline = timeline_for(job, 0.0, min(time, _max_time(job)), GROUPS, start)
    return GROUPS * cheapest_ring(replace(job, engine="auto"), point, timeline)[1]


def next_moves(job: Job, states: Mapping[int, State]) -> dict[int, Move]:
    """What each point of a task does in the next round. Finished points are left out."""
    moves, needs, repeats = {}, {}, {}
    for index, state in states.items():
        _, course, summary = state
        if course.is_pilot and _can_draw_afresh(course.start):
            need = _measured_need(job, state)
            can_grow = course.timeline.time < _max_time(job) - job.burn_in
            if "few_hops" in summary.reasons and can_grow:
                exposure = _LARGEST_LEAP * course.replicas * course.timeline.time
                repeats[index] = need._replace(target_exposure=0.0, least_exposure=exposure)
            else:
                needs[index] = need
        elif move := _settle(job, state) or _top_up(job, state):
            moves[index] = move
    for wanted, is_pilot in ((needs, False), (repeats, True)):
        courses = cheapest_courses(job, wanted, is_pilot=is_pilot)
        moves |= {index: Move(Action.BEGIN, course) for index, course in courses.items()}
    return moves


def _can_draw_afresh(start: Start) -> bool:
    """Whether any number of independent stationary rings is to be had."""
    return start.age == math.inf and start.name != "result"


def _max_time(job: Job) -> float:
    assert job.max_time is not None
    return job.max_time


def _target(job: Job) -> float:
    assert job.precision is not None
    return job.precision


def _hop_rate(point: Point) -> float:
    """A guess at the hops of a ring in unit time.

    A ring that cannot move gets a large rate, which keeps its pilot short.
    """
    rates = costs.activity(point)
    return point.free * rates.hop_rate or _FEWEST_PILOT_HOPS * (rates.top_rate or 1.0)


def _guessed_need(job: Job, point: Point, start: Start) -> Need:
    exposure = _GUESSED_DISPERSION / _hop_rate(point) / (AIM * _target(job)) ** 2
    return Need(point, start, exposure, 0.0, 0.0, _FEWEST_HOPS / _hop_rate(point))


def _measured_need(job: Job, state: State) -> Need:
    point, course, summary = state
    (current, _, relaxation), time = summary.estimate, course.timeline.time
    least = course.replicas * _longer_time(state)
    if not current:
        return Need(point, course.start, 0.0, time, 0.0, max(least, time))
    exposure = summary.replica_variance * time / (current * AIM * _target(job)) ** 2
    least = max(least, _FEWEST_HOPS / (current * point.bonds))
    return Need(point, course.start, exposure, time, relaxation, least)


def _longer_time(state: State) -> float:
    """The measured time that the checks ask for; 0 if they ask for no more."""
    return min(state.summary.advised_time, _LARGEST_LEAP * state.course.timeline.time)


def _settling_replicas(job: Job, point: Point, start: Start) -> int:
    if start.name == "result":  # it has no other rings to offer
        return job.replicas
    return max(job.replicas, GROUPS if point.length <= _SHORT_RING else FEWEST_GROUPS)


def _first_times(job: Job, point: Point, start: Start) -> tuple[float, float]:
    """The burn-in and the measured time of the first pilot."""
    rate = _hop_rate(point)
    relaxation = relaxation_time(point, rate / point.bonds)
    burn_in = max(job.burn_in, 1.25 * BURN_IN_RELAXATIONS * relaxation - start.age)
    return burn_in, max(2 * relaxation, _FEWEST_PILOT_HOPS / rate / FEWEST_GROUPS)


def _first_settling(job: Job, point: Point, start: Start) -> Course:
    replicas = _settling_replicas(job, point, start)
    times = _first_times(job, point, start)
    return _pilot(job, point, start, replicas, job.burn_in, *times)


def _expected_settled(job: Job, point: Point, start: Start) -> Course:
    replicas, most = _settling_replicas(job, point, start), _max_time(job)
    time = max(_guessed_need(job, point, start).exposure(1.0) / replicas, job.time)
    burn_in = min(2 * sum(_first_times(job, point, start)), most / 2)
    timeline = timeline_for(job, burn_in, min(time, most - burn_in), replicas, start)
    return _course(job, point, start, timeline, replicas)


def _pilot(
    job: Job, point: Point, start: Start, replicas: int, age: float, burn_in: float, time: float
) -> Course:
    """The next pilot, for rings that have already run for the time `age`.

    If it would leave too little of `max_time`, this is the run to report instead.
    """
    most = _max_time(job)
    burn_in = rounded_time(job, burn_in) if burn_in > age else age
    time = rounded_time(job, time)
    if burn_in + time <= most - max(job.time, most / 4):
        timeline = timeline_for(job, burn_in, time, replicas, start, is_pilot=True)
        return replace(_course(job, point, start, timeline, replicas), is_pilot=True)
    time = max(job.time, (most - age) / 2)
    time = float(math.ceil(time)) if job.is_parallel else time
    timeline = timeline_for(job, max(most - time, age), time, replicas, start)
    return _course(job, point, start, timeline, replicas)


def _course(job: Job, point: Point, start: Start, timeline: Timeline, replicas: int) -> Course:
    """A burn-in makes each replica costly, so packs are used only if the job asks for them."""
    packer = packing_engine(job, point)
    if packer and job.engine == packer.name:
        return Course(packer.name, True, start, timeline, (Cohort(replicas, 1),))
    spec, seconds = cheapest_ring(job, point, timeline)
    batch = scalar_batch(job, point, replicas, seconds)
    return Course(spec.name, False, start, timeline, (Cohort(replicas, batch),))


def _settle(job: Job, state: State) -> Move | None:
    """Another pilot while the checks fail, and after the last pilot the run to report."""
    point, course, summary = state
    age, time, traces = course.total_time, course.timeline.time, summary.traces
    is_unsettled = any(reason in summary.reasons for reason in UNSETTLED)
    if course.is_pilot and traces and traces.is_mixed:
        is_unsettled |= starts_differ(traces, _PILOT_LEVEL)
    is_unsettled &= not summary.is_frozen
    if not course.is_pilot and not (is_unsettled and _max_time(job) - age >= max(time, job.time)):
        return None
    if is_unsettled or _longer_time(state):
        burn_in = min(summary.reasons.get("burn_in", 0.0), _LARGEST_LEAP * age)
        time = max(age if is_unsettled else 2 * time, _longer_time(state))
        new = _pilot(job, point, course.start, course.replicas, age, burn_in, time)
    else:
        new = _reported(job, state)
    return Move(Action.SETTLE, _carrying(course, new))


def _reported(job: Job, state: State) -> Course:
    """The run to report, sized by the last pilot, whose rings it continues."""
    point, course, summary = state
    age, replicas, start = course.total_time, course.replicas, course.start
    time = course.timeline.time * max((summary.relative_error / (AIM * _target(job))) ** 2, 1 / 16)
    if summary.estimate.current:
        time = max(time, _FEWEST_HOPS / (summary.estimate.current * point.bonds * replicas))
    # More replicas sharpen the error bar and share out better, once their burn-in is cheap.
    while start.name != "result" and replicas < 2 * GROUPS and time > 8 * max(age, job.time):
        replicas, time = 2 * replicas, time / 2
    time = min(max(rounded_time(job, time), job.time), _max_time(job) - age)
    return _course(job, point, start, timeline_for(job, age, time, replicas, start), replicas)


def _carrying(old: Course, new: Course) -> Course:
    """The new course, with batches that do not mix the old rings with new ones."""
    if old.is_packed:  # the rings stay correlated, so they stay in their groups
        cohorts = old.cohorts
        if new.replicas > old.replicas:
            cohorts += (Cohort(new.replicas - old.replicas, cohorts[0].size),)
        return replace(new, engine=old.engine, is_packed=True, cohorts=cohorts)
    counts = filter(None, (old.replicas, new.replicas - old.replicas))
    size = new.cohorts[0].size
    return replace(new, cohorts=tuple(Cohort(count, min(size, count)) for count in counts))


def _top_up(job: Job, state: State) -> Move | None:
    """More replicas or time for a reported run that missed the target, or was too short."""
    point, course, summary = state
    time, replicas = course.timeline.time, course.replicas
    factor = _longer_time(state) / time
    if summary.relative_error > _target(job) and not any(map(summary.reasons.get, UNSETTLED)):
        error = summary.relative_error / (TOP_UP_AIM * _target(job))
        factor = max(factor, error**2 if math.isfinite(error) else _LARGEST_LEAP)
    if not factor:
        return None
    exposure, longest = factor * replicas * time, _max_time(job) - course.timeline.burn_in
    if _can_draw_afresh(course.start):
        size = course.replica_step
        wanted = math.ceil((exposure / time - replicas) / size) * size + replicas
        replicas = max(replicas, min(wanted, most_replicas(job, point, exposure)))
    else:
        replicas = max(replicas, min(_settling_replicas(job, point, course.start), FEWEST_GROUPS))
    if exposure > replicas * time:
        time = min(rounded_time(job, exposure / replicas), longest)
    new = grown(job, point, course, replicas, time)
    return Move(Action.GROW, new) if new != course else None
