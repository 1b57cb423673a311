"""Run each point to a relative error: decide from its numbers what it needs next.

A point begins with *pilots*, which are never reported; see `stationary.py` and `settling.py`. The
last pilot sizes the run that is reported, as in Stein's two-stage procedure (Ann. Math. Stat. 16,
243, 1945): the size of that run does not depend on its own numbers, so stopping neither biases its
mean nor shrinks its error. It aims below the target, and only the few runs that still miss are
topped up.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from antsim.analysis.diagnostics import UNSETTLED
from antsim.ledger.rounds import Action, Move
from antsim.model.course import Course, Start
from antsim.model.job import Job, Point
from antsim.planning import costs, settling, stages, stationary
from antsim.planning.choice import FEWEST_GROUPS, cheapest_ring
from antsim.planning.growth import grown
from antsim.planning.sizing import (
    GROUPS,
    guessed_need,
    most_replicas,
    rounded_time,
    timeline_for,
)
from antsim.planning.state import (
    LARGEST_LEAP,
    State,
    can_draw_afresh,
    forecast_job,
    guessed_exposure,
    least_time,
    max_time,
    target,
)

_MORE_INFLATION = 0.2


def first_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    pairs = dict(enumerate(zip(family, starts, strict=True)))
    afresh = {index: pair for index, pair in pairs.items() if can_draw_afresh(pair[1])}
    courses = stationary.first_pilots(job, afresh)
    return [courses.get(index) or settling.first_pilot(job, *pair) for index, pair in pairs.items()]


def next_moves(job: Job, states: Mapping[int, State]) -> dict[int, Move]:
    """What each point of a task does in the next round. Finished points are left out."""
    moves, piloted = {}, {}
    for index, state in states.items():
        if state.course.is_pilot and can_draw_afresh(state.course.start):
            piloted[index] = state
        elif course := stages.rest_of_goal(job, state):
            moves[index] = Move(Action.GROW, course)
        elif course := settling.next_course(_with_least_time(job, state), state):
            moves[index] = Move(Action.SETTLE, course)
        elif course := _top_up(job, state):
            moves[index] = Move(Action.GROW, course)
    for index, course in stationary.after_pilots(job, piloted).items():
        moves[index] = Move(Action.BEGIN, course)
    return stages.next_stages(job, states, moves)


def _with_least_time(job: Job, state: State) -> Job:
    time = least_time(job, state.point, state.summary.estimate.current)
    return job if time == job.time else replace(job, time=time)


def _top_up(job: Job, state: State) -> Course | None:
    """More replicas or time for a reported run that missed the target, or was too short."""
    point, course, summary = state
    time, replicas = course.timeline.time, course.replicas
    factor, error = state.longer_time / time, settling.error_to_reduce(job, state)
    is_settled = not any(map(summary.reasons.get, UNSETTLED))
    is_settled = is_settled or settling.stops_at_branches(job, state)
    if error > target(job) and is_settled:
        shortfall = error / (job.rules.top_up_aim * target(job))
        factor = max(factor, shortfall**2 if math.isfinite(shortfall) else LARGEST_LEAP)
    elif not is_settled and job.rules.guards_reported_run and not summary.is_frozen:
        factor = max(factor, 2.0)  # it failed a check by chance, or through a rare episode
    if job.rules.guards_reported_run and settling.is_too_short(job, state):
        factor = max(factor, 2.0)
    if not factor:
        return None
    exposure, longest = factor * replicas * time, max_time(job) - course.timeline.burn_in
    size = course.replica_step
    if can_draw_afresh(course.start):
        size = _added_batch(job, state, factor)
        wanted = math.ceil((exposure / time - replicas) / size) * size + replicas
        replicas = max(replicas, min(wanted, most_replicas(job, point, exposure)))
    else:
        usual = settling.usual_replicas(job, point, course.start)
        replicas = max(replicas, min(usual, FEWEST_GROUPS))
    if exposure > replicas * time:
        time = min(rounded_time(job, exposure / replicas), longest)
    new = grown(job, point, course, replicas, time, size)
    return new if new != course else None


def _added_batch(job: Job, state: State, factor: float) -> int:
    """A pack costs as much for a few lanes as for all, so a small top-up takes wider groups.

    They stay so narrow that their lanes count about as much as the others, as the errors assume.
    """
    point, course, _ = state
    size = course.replica_step
    if not course.is_packed or factor > 4:
        return size
    rise = costs.lane_correlation(point, course.coins)
    lanes = costs.engines(job)[course.engine].lanes
    most = size + int(_MORE_INFLATION * (1 + rise * size) / (rise or 1e-9))
    return min(most, size * job.rules.widest_top_up, lanes)


def expected_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    """A guess at the runs that will be reported, before any pilot. Only forecasts use it."""
    job = forecast_job(job, family[0])
    pairs = dict(enumerate(zip(family, starts, strict=True)))
    needs = {
        index: guessed_need(job, point, start)
        for index, (point, start) in pairs.items()
        if can_draw_afresh(start)
    }
    courses = stationary.cheapest_courses(job, needs, is_pilot=False)
    return [courses.get(i) or settling.expected_course(job, *pair) for i, pair in pairs.items()]


def expected_seconds(job: Job, point: Point, start: Start) -> float:
    """A rough guess at the reported run of one point, for the progress bar."""
    time = max(guessed_exposure(forecast_job(job, point), point) / GROUPS, job.time)
    timeline = timeline_for(job, point, 0.0, min(time, max_time(job)), GROUPS, start)
    return GROUPS * cheapest_ring(replace(job, engine="auto"), point, timeline)[1]
