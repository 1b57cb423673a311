"""Pilots from a start that is not stationary. They double the burn-in until the checks pass.

Each continues the rings of the last, and so does the run that is reported.
"""

import math
from dataclasses import replace

from antsim.analysis.branches import has_steady_branches
from antsim.analysis.diagnostics import UNSETTLED
from antsim.analysis.relaxation import BURN_IN_RELAXATIONS, relaxation_time, wave_time
from antsim.analysis.settling import drifts, starts_differ
from antsim.analysis.summary import Summary
from antsim.model.course import Cohort, Course, Start
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.planning import costs
from antsim.planning.choice import FEWEST_GROUPS, cheapest_ring, packing_engine, scalar_batch
from antsim.planning.sizing import GROUPS, rounded_time, timeline_for
from antsim.planning.stages import pilot_within_reach
from antsim.planning.state import (
    AIM,
    FEWEST_HOPS,
    FEWEST_PILOT_HOPS,
    LARGEST_LEAP,
    State,
    guessed_exposure,
    guessed_hop_rate,
    least_time,
    max_time,
    target,
)

_PILOT_LEVEL = 0.01  # a pilot's halves must agree more closely than a result's
# A reported run is dropped only at this level, so that no settled run is dropped for its values.
_CERTAIN_LEVEL = 1e-6
# The reported run lasts so many correlation times of the current: its pilot's, and its own.
_CORRELATION_TIMES, _FEWEST_CORRELATION_TIMES = 10, 5
_SHORT_RING = 200  # up to here a burn-in is cheap, and more replicas get one
# Two steady branches are given this long to meet: a number of updates of a cell, but within these
# multiples of the relaxation time.
_PATIENCE_UPDATES, _PATIENCE_RELAXATIONS = 1e8, (10, 1000)
# After that, rings coarsen or leave a branch one by one, and no check foretells for how long. A
# pilot then adds only this share to their age, so that the run ends soon after they have settled.
_LATE_GROWTH = 0.4


def first_pilot(job: Job, point: Point, start: Start) -> Course:
    replicas = usual_replicas(job, point, start)
    return _pilot(job, point, start, replicas, job.burn_in, *_first_times(job, point, start))


def expected_course(job: Job, point: Point, start: Start) -> Course:
    """A guess at the run that will be reported. Only forecasts use it."""
    replicas, most = usual_replicas(job, point, start), max_time(job)
    shortest = least_time(job, point, guessed_hop_rate(point) / point.bonds)
    time = max(guessed_exposure(job, point) / replicas, shortest)
    burn_in = min(2 * sum(_first_times(job, point, start)), most / 2)
    timeline = timeline_for(job, point, burn_in, min(time, most - burn_in), replicas, start)
    return _course(job, point, start, timeline, replicas)


def next_course(job: Job, state: State) -> Course | None:
    """Another pilot while the checks fail, and after the last pilot the run to report.

    None if the present run stays the one to report.
    """
    point, course, summary = state
    age, time, traces = course.total_time, course.timeline.time, summary.traces
    is_unsettled = any(reason in summary.reasons for reason in UNSETTLED)
    if course.is_pilot and traces and traces.is_mixed:
        is_unsettled |= starts_differ(traces, _PILOT_LEVEL)
    if not course.is_pilot and job.rules.guards_reported_run and not summary.is_frozen:
        is_unsettled = is_unsettled and _is_certainly_unsettled(summary)
    is_unsettled &= not _is_stuck(job, summary) and not stops_at_branches(job, state)
    if not course.is_pilot and not (is_unsettled and max_time(job) - age >= max(time, job.time)):
        return None
    if course.is_pilot and age > max_time(job) * 3 / 4:  # an extension has lowered max_time
        job = replace(job, max_time=age + max(job.time, max_time(job) / 4))
    if is_unsettled or state.longer_time:
        burn_in, growth = min(summary.reasons.get("burn_in", 0.0), LARGEST_LEAP * age), 1.0
        if _has_waited(job, state):
            burn_in, growth = 0.0, _LATE_GROWTH
        time = max(growth * age if is_unsettled else 2 * time, state.longer_time)
        return _carrying(
            course, _pilot(job, point, course.start, course.replicas, age, burn_in, time)
        )
    return _carrying(course, _reported(job, state))


def _is_stuck(job: Job, summary: Summary) -> bool:
    """Whether it is frozen for good. Marks may still fade, but no start gains or loses an ant."""
    ants_differ = summary.traces is not None and "ants" in summary.traces.values
    return summary.is_frozen and (ants_differ or not job.rules.knows_slow_modes)


def _is_certainly_unsettled(summary: Summary) -> bool:
    traces = summary.traces
    if "burn_in" in summary.reasons or traces is None:
        return True
    differs = traces.is_mixed and starts_differ(traces, _CERTAIN_LEVEL)
    return differs or drifts(traces, _CERTAIN_LEVEL)


def stops_at_branches(job: Job, state: State) -> bool:
    """Whether the two starts have stayed on their own branches for as long as is worth waiting."""
    traces = state.summary.traces
    may_stop = job.stop_at_branches and _has_waited(job, state)
    return bool(may_stop and traces and has_steady_branches(traces))


def _has_waited(job: Job, state: State) -> bool:
    point, course, summary = state
    if not job.rules.can_stop_at_branches:
        return False
    least, most = (each * summary.estimate.relaxation for each in _PATIENCE_RELAXATIONS)
    patience = _PATIENCE_UPDATES / (point.length * (costs.activity(point).top_rate or 1.0))
    return course.start.age + course.total_time >= min(max(patience, least), most)


def error_to_reduce(job: Job, state: State) -> float:
    """The relative error that must reach the target: of the current, or of the worse branch."""
    if not stops_at_branches(job, state):
        return state.summary.relative_error
    details = state.summary.details
    return max(
        float(details[f"{name}_error"]) / (float(details[name]) or math.inf)
        for name in ("current_from_jam", "current_from_even")
    )


def usual_replicas(job: Job, point: Point, start: Start) -> int:
    if start.name == "result":  # it has no other rings to offer
        return job.replicas
    return max(job.replicas, GROUPS if point.length <= _SHORT_RING else FEWEST_GROUPS)


def _first_times(job: Job, point: Point, start: Start) -> tuple[float, float]:
    """The burn-in and the measured time of the first pilot."""
    rate = guessed_hop_rate(point)
    guess = relaxation_time if job.rules.knows_slow_modes else wave_time
    relaxation = guess(point, rate / point.bonds)
    burn_in = max(job.burn_in, 1.25 * BURN_IN_RELAXATIONS * relaxation - start.age)
    return burn_in, max(2 * relaxation, FEWEST_PILOT_HOPS / rate / FEWEST_GROUPS)


def _pilot(
    job: Job, point: Point, start: Start, replicas: int, age: float, burn_in: float, time: float
) -> Course:
    """The next pilot, for rings that have already run for the time `age`.

    If it would leave too little of `max_time`, this is the run to report instead.
    """
    most = max_time(job)
    burn_in, time = pilot_within_reach(job, point, replicas, age, burn_in, time)
    burn_in = rounded_time(job, burn_in) if burn_in > age else age
    time = rounded_time(job, time)
    if burn_in + time <= most - max(job.time, most / 4):
        timeline = timeline_for(job, point, burn_in, time, replicas, start, is_pilot=True)
        return replace(_course(job, point, start, timeline, replicas), is_pilot=True)
    time = max(job.time, (most - age) / 2)
    time = float(math.ceil(time)) if job.is_parallel else time
    timeline = timeline_for(job, point, max(most - time, age), time, replicas, start)
    return _course(job, point, start, timeline, replicas)


def _reported(job: Job, state: State) -> Course:
    """The run to report, sized by the last pilot, whose rings it continues."""
    point, course, summary = state
    age, replicas, start = course.total_time, course.replicas, course.start
    shortfall = error_to_reduce(job, state) / (AIM * target(job))
    shortest = 1 / 4 if stops_at_branches(job, state) else 1 / 16
    time = course.timeline.time * max(shortfall**2, shortest)
    if summary.estimate.current:
        time = max(time, FEWEST_HOPS / (summary.estimate.current * point.bonds * replicas))
    if job.rules.guards_reported_run and not stops_at_branches(job, state):
        time = max(time, _shortest_time(summary))
    # More replicas sharpen the error bar and share out better, once their burn-in is cheap.
    while start.name != "result" and replicas < 2 * GROUPS and time > 8 * max(age, job.time):
        replicas, time = 2 * replicas, time / 2
    time = min(max(rounded_time(job, time), job.time), max_time(job) - age)
    timeline = timeline_for(job, point, age, time, replicas, start)
    return _course(job, point, start, timeline, replicas)


def is_too_short(job: Job, state: State) -> bool:
    """Whether the reported run has met slower episodes of the current than its pilot did."""
    traces, time = state.summary.traces, state.course.timeline.time
    if traces is None or stops_at_branches(job, state):
        return False
    return time < _FEWEST_CORRELATION_TIMES * traces.clear_correlation_time("current")


def _shortest_time(pilot: Summary) -> float:
    """Long enough to hold the slow episodes of the current, and one of each other trace."""
    traces = pilot.traces
    if traces is None:
        return 0.0
    slowest = max(map(traces.clear_correlation_time, traces.values), default=0.0)
    episode = max(traces.clear_correlation_time("current"), pilot.switching_time)
    return max(_CORRELATION_TIMES * episode, slowest)


def _course(job: Job, point: Point, start: Start, timeline: Timeline, replicas: int) -> Course:
    """A burn-in makes each replica costly, so packs are used only if the job asks for them."""
    packer = packing_engine(job, point)
    if packer and job.engine == packer.name:
        return Course(packer.name, True, start, timeline, (Cohort(replicas, 1),))
    spec, seconds = cheapest_ring(job, point, timeline)
    batch = scalar_batch(job, point, replicas, seconds)
    return Course(spec.name, False, start, timeline, (Cohort(replicas, batch),))


def _carrying(old: Course, new: Course) -> Course:
    """The new course, with batches that do not mix the old rings with new ones."""
    if old.is_packed:  # the rings stay correlated, so they stay in their groups
        cohorts = old.cohorts
        if new.replicas > old.replicas:
            cohorts += (Cohort(new.replicas - old.replicas, old.replica_step),)
        return replace(new, engine=old.engine, is_packed=True, cohorts=cohorts)
    counts = filter(None, (old.replicas, new.replicas - old.replicas))
    size = new.cohorts[0].size
    return replace(new, cohorts=tuple(Cohort(count, min(size, count)) for count in counts))
