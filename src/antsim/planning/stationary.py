"""Pilots from an exactly stationary start. One is enough, unless it saw too few hops."""

from collections.abc import Mapping

from antsim.model.course import Course, Start
from antsim.model.job import Job, Point
from antsim.planning.sizing import Need, cheapest_courses
from antsim.planning.state import (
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

_MOST_PILOT_HOPS = 1e6


def first_pilots(job: Job, family: Mapping[int, tuple[Point, Start]]) -> dict[int, Course]:
    needs = {}
    for index, (point, start) in family.items():
        guess, rate = guessed_need(job, point, start), guessed_hop_rate(point)
        hops = rate * guess.exposure(1.0) / LARGEST_LEAP
        hops = min(max(hops, FEWEST_PILOT_HOPS), _MOST_PILOT_HOPS)
        needs[index] = guess._replace(target_exposure=0.0, least_exposure=hops / rate)
    return cheapest_courses(job, needs, is_pilot=True)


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


def guessed_need(job: Job, point: Point, start: Start) -> Need:
    rate = guessed_hop_rate(point)
    shortest = least_time(job, point, rate / point.bonds)
    return Need(point, start, guessed_exposure(job, point), 0.0, 0.0, FEWEST_HOPS / rate, shortest)


def _measured_need(job: Job, state: State) -> Need:
    point, course, summary = state
    (current, _, relaxation), time = summary.estimate, course.timeline.time
    least = course.replicas * state.longer_time
    if not current:
        return Need(point, course.start, 0.0, time, 0.0, max(least, time), job.time)
    error = current * job.rules.stationary_aim * target(job)
    exposure = summary.replica_variance * time / error**2
    least = max(least, FEWEST_HOPS / (current * point.bonds))
    return Need(
        point, course.start, exposure, time, relaxation, least, least_time(job, point, current)
    )
