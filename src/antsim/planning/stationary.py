"""Pilots from an exactly stationary start. One is enough, unless it saw too few hops."""

from collections.abc import Mapping
from importlib import import_module

from antsim.model.course import Course, Start
from antsim.model.job import Job, Point
from antsim.planning.sizing import Need
from antsim.planning.state import (
    FEWEST_HOPS,
    LARGEST_LEAP,
    State,
    least_time,
    max_time,
    target,
)


def first_pilots(job: Job, family: Mapping[int, tuple[Point, Start]]) -> dict[int, Course]:
    return import_module(job.rules.sizer).first_pilots(job, family)


def cheapest_courses(job: Job, needs: Mapping[int, Need], *, is_pilot: bool) -> dict[int, Course]:
    return import_module(job.rules.sizer).cheapest_courses(job, needs, is_pilot=is_pilot)


def after_pilots(job: Job, states: Mapping[int, State]) -> dict[int, Course]:
    """For each point, the run to report or else a longer pilot."""
    needs, repeats = {}, {}
    for index, state in states.items():
        need, time = _measured_need(job, state), state.course.timeline.time
        if "few_hops" in state.summary.reasons and time < max_time(job) - job.burn_in:
            exposure = LARGEST_LEAP * state.course.replicas * time
            repeats[index] = need._replace(target_exposure=0.0, least_exposure=exposure)
        else:
            needs[index] = need
    reported = cheapest_courses(job, needs, is_pilot=False)
    return reported | cheapest_courses(job, repeats, is_pilot=True)


def _measured_need(job: Job, state: State) -> Need:
    point, course, summary = state
    (current, _, relaxation), time = summary.estimate, course.timeline.time
    least = course.replicas * state.longer_time
    if not current:
        return Need(point, course.start, 0.0, time, 0.0, max(least, time), job.time)
    error = current * job.rules.stationary_aim * target(job)
    exposure = summary.replica_variance * time / error**2
    least = max(least, FEWEST_HOPS / (current * point.bonds))
    shortest = least_time(job, point, current)
    poisson = current / point.bonds / error**2
    return Need(point, course.start, exposure, time, relaxation, least, shortest, poisson)
