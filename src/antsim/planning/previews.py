"""A moment's run of each dear point, so that it has a rough value before its real run begins.

A preview has random numbers of its own, decides nothing, and is never part of a result.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from antsim.ledger.rounds import Action, Move, Unit
from antsim.model.course import Cohort, Course
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.planning import costs
from antsim.planning.choice import scalar_batch
from antsim.planning.sizing import rounded_time, timeline_for

_DEAR_SECONDS = 0.25  # of a point's first round, by the cost model
_SHARE, _MOST_SHARE = 0.01, 0.04  # of that round: for its simulation, and for all of it
_MOST_SECONDS = 0.05
_GROUPS, _MOST_LANES = 8, 4
_BUNDLED_PACKS, _LONGEST_BUNDLED = 4, 2000


def previews(job: Job, moves: Mapping[int, Move], units: Iterable[Unit]) -> dict[int, Move]:
    """For the points that these moves begin. `units` are those of the moves."""
    if not job.rules.has_previews:
        return {}
    seconds: dict[int, float] = defaultdict(float)  # of the units that each point is in
    shares: dict[int, float] = defaultdict(float)  # of those seconds, where it shares packs
    for unit in units:
        for batch in unit.batches:
            seconds[batch.point] += unit.seconds
            shares[batch.point] += unit.seconds / len(unit.batches)
    found, leaders = {}, dict[Timeline, int]()
    for index, (action, course, stream) in moves.items():
        # Points that share packs are all judged as the first of them, and so keep sharing.
        leader = leaders.setdefault(course.timeline, index) if course.is_packed else index
        point, whole = job.points[leader], seconds[leader]
        is_dear = whole > _DEAR_SECONDS and shares[leader] > _DEAR_SECONDS / 5
        if action == Action.BEGIN and is_dear:
            short = _shortened(job, point, course, min(_SHARE * whole, _MOST_SECONDS))
            if costs.course_seconds(job, point, short) < _MOST_SHARE * whole:
                found[index] = Move(Action.BEGIN, short, stream)
    return found


def _shortened(job: Job, point: Point, course: Course, seconds: float) -> Course:
    """The course with few replicas, and about as much time as takes so many seconds."""
    size = min(course.replica_step, _MOST_LANES)
    replicas = _GROUPS * size
    if course.start.name == "result":  # it has no other rings to offer
        replicas = min(replicas, course.replicas)
    few = replace(course, cohorts=(Cohort(replicas, size),), is_pilot=True, goal=None)
    total = course.total_time * min(seconds / costs.course_seconds(job, point, few), 1.0)
    job = replace(job, sample_interval=0.0)
    burn_in = rounded_time(job, total / 2) if course.timeline.burn_in else 0.0
    time = rounded_time(job, total / 2 if burn_in else total)
    timeline = timeline_for(job, point, burn_in, time, replicas, course.start, is_pilot=True)
    cohort = Cohort(replicas, scalar_batch(job, point, replicas, seconds / replicas))
    if course.is_packed:
        packs = _BUNDLED_PACKS if point.length <= _LONGEST_BUNDLED else 1
        cohort = Cohort(replicas, packs * size, packs)
    return replace(few, timeline=timeline, cohorts=(cohort,))
