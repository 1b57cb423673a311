"""Take a long run in stages, none much longer than all the work before it.

So no point holds the others up, and a run that is asked for less can end soon. The size that was
planned stays the course's `goal`: the numbers of a stage decide nothing.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from antsim.ledger.rounds import Action, Move
from antsim.model.course import Course, Goal
from antsim.model.job import Job, Point
from antsim.model.timeline import Leg, Timeline
from antsim.planning import costs
from antsim.planning.choice import cheapest_ring
from antsim.planning.growth import grown
from antsim.planning.sizing import rounded_time, timeline_for
from antsim.planning.state import State, max_time, target

_STAGE_SECONDS = 3.0  # by the cost model; a point's round may always take this long


def pilot_within_reach(
    job: Job, point: Point, replicas: int, age: float, burn_in: float, time: float
) -> tuple[float, float]:
    """The burn-in and the time of a pilot for rings of this age, shortened if it is too long."""
    burn_in = max(burn_in, age)
    if not job.rules.bounds_rounds:
        return burn_in, time
    timeline = Timeline(burn_in, (Leg(time, time),))
    seconds = replicas * cheapest_ring(replace(job, engine="auto"), point, timeline)[1]
    reach = max(3 * age, (burn_in + time) * _STAGE_SECONDS / seconds)
    if burn_in + time <= reach:
        return burn_in, time
    if burn_in < reach * 2 / 3:
        return burn_in, reach - burn_in
    end = min(burn_in, reach)
    return max(age, end / 2), end - max(age, end / 2)


def rest_of_goal(job: Job, state: State) -> Course | None:
    """The whole course that the present one is a stage of; None if there is no such course."""
    point, course, _ = state
    goal = course.goal
    if goal is None or goal.precision != job.precision:
        return None
    time = min(goal.time, max_time(job) - course.timeline.burn_in)
    whole = grown(job, point, course, goal.replicas, time)
    return whole if whole != course else None


def next_stages(
    job: Job, states: Mapping[int, State], moves: Mapping[int, Move]
) -> dict[int, Move]:
    """The moves, with each long one cut down to its next stage."""
    if not job.rules.bounds_rounds:
        return dict(moves)
    in_step: dict[object, dict[int, Move]] = defaultdict(dict)  # the points that can share packs
    for index, move in moves.items():
        course = states[index].course if move.action == Action.GROW else move.course
        key = (move.action, course.timeline) if course.is_packed else index
        if not move.course.is_pilot:
            in_step[key][index] = move
    stages = dict(moves)
    for together in in_step.values():
        stages |= _stages(job, states, together)
    return stages


def _stages(job: Job, states: Mapping[int, State], moves: Mapping[int, Move]) -> dict[int, Move]:
    """For points that do the same, and keep one timeline so that their packs stay full."""
    time = max(move.course.timeline.time for move in moves.values())
    seconds = max(costs.course_seconds(job, states[i].point, m.course) for i, m in moves.items())
    halvings = max(math.ceil(math.log2(seconds / _STAGE_SECONDS)), 0)
    stages = {}
    for index, (action, whole, _) in moves.items():
        point, old, _ = states[index]
        goal = Goal(whole.replicas, time, target(job))
        if action != Action.GROW:
            stage = _shortened(job, point, whole, time / 2**halvings)
        elif halvings:
            stage = _doubled(job, point, old, goal)
        else:
            stage = grown(job, point, old, goal.replicas, goal.time, whole.cohorts[-1].size)
        is_whole = stage.replicas == goal.replicas and stage.timeline.time >= time * (1 - 1e-12)
        stages[index] = Move(action, replace(stage, goal=None if is_whole else goal))
    return stages


def _shortened(job: Job, point: Point, whole: Course, time: float) -> Course:
    """The first stage. It may always last as long as the burn-in, and as `run.time`."""
    burn_in = whole.timeline.burn_in
    time = rounded_time(job, max(time, burn_in, job.time))
    if time > whole.timeline.time * 2 / 3:
        return whole
    return replace(
        whole, timeline=timeline_for(job, point, burn_in, time, whole.replicas, whole.start)
    )


def _doubled(job: Job, point: Point, course: Course, goal: Goal) -> Course:
    """Twice the time, or once that is reached twice the replicas. The last stage may be longer."""
    time, replicas = course.timeline.time, course.replicas
    if goal.time > 2.5 * time:
        return grown(job, point, course, replicas, 2 * time)
    if goal.replicas * goal.time > 2.5 * replicas * time:
        more = 2 * replicas if goal.time <= time else replicas
        return grown(job, point, course, more, goal.time)
    return grown(job, point, course, goal.replicas, goal.time)
