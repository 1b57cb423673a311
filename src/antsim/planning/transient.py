"""Run a transient to a precision. Its start and its time are given, so only replicas are added.

The first replicas measure the variance, which sizes the rest: Stein's two-stage procedure in its
original form, where the first stage counts towards the mean.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from antsim.ledger.rounds import Action, Move
from antsim.model.course import Course, Start, ceil_div
from antsim.model.job import Job, Point
from antsim.planning import stages
from antsim.planning.choice import choose_courses
from antsim.planning.growth import grown
from antsim.planning.sizing import GROUPS, most_replicas
from antsim.planning.state import AIM, LARGEST_LEAP, State, forecast_job, guessed_exposure


def first_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    return choose_courses(replace(job, replicas=max(job.replicas, GROUPS)), family, starts)


def next_moves(job: Job, states: Mapping[int, State]) -> dict[int, Move]:
    moves = {}
    for index, state in states.items():
        point, course, _ = state
        if whole := stages.rest_of_goal(job, state):
            moves[index] = Move(Action.GROW, whole)
        elif (missing := _replicas_needed(job, state) - course.replicas) > 0:
            size = course.replica_step
            replicas = course.replicas + size * ceil_div(missing, size)
            moves[index] = Move(Action.GROW, grown(job, point, course, replicas, 0.0))
    return stages.next_stages(job, states, moves)


def expected_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    """A guess at the runs that will be reported. Only forecasts use it."""
    pairs = zip(family, first_courses(job, family, starts), strict=True)
    return [
        grown(job, point, course, expected_replicas(job, point), 0.0) for point, course in pairs
    ]


def expected_replicas(job: Job, point: Point) -> int:
    wanted = math.ceil(guessed_exposure(forecast_job(job, point), point) / job.time)
    return min(wanted, most_replicas(job, point, 0.0))


def _replicas_needed(job: Job, state: State) -> int:
    point, course, summary = state
    assert job.precision is not None
    if course.replicas < GROUPS or summary.meets(job.precision, is_transient=True):
        return GROUPS
    factor = (summary.relative_error / (AIM * job.precision)) ** 2
    asked = summary.advised_time / course.timeline.time
    factor = max(factor if math.isfinite(factor) else LARGEST_LEAP, min(asked, LARGEST_LEAP))
    return min(math.ceil(factor * course.replicas), most_replicas(job, point, 0.0))
