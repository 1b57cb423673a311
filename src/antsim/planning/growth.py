"""Add replicas or time to a course, keeping all that it has."""

import math
from dataclasses import replace

from antsim.model.course import Cohort, Course
from antsim.model.job import Job, Point
from antsim.model.timeline import DEFAULT_INTERVALS, Timeline
from antsim.planning import costs
from antsim.planning.choice import scalar_batch, with_stretches
from antsim.planning.starts import own_start


def grown(
    job: Job, point: Point, course: Course, replicas: int, time: float, lanes: int = 0
) -> Course:
    """The course with at least so many replicas, and at least so much measured time.

    In packs, the new replicas come in groups of `lanes`, by default as wide as the first.
    """
    timeline, cohorts, start = course.timeline, course.cohorts, course.start
    replicas = max(replicas, course.replicas)
    if time > timeline.time * (1 + 1e-12):
        last = timeline.legs[-1]
        interval = job.sample_interval or max(last.interval, default_interval(job, time))
        leg = with_stretches(job.leg(timeline.time, time, interval), replicas, bool(last.blocks))
        timeline = Timeline(timeline.burn_in, (*timeline.legs, leg))
    if added := replicas - course.replicas:
        # Groups of one size keep the variance of each in proportion to its weight.
        size = lanes or course.replica_step
        if not course.is_packed:
            seconds = costs.ring_seconds(costs.engines(job)[course.engine], point, timeline)
            size = scalar_batch(job, point, added, seconds)
        cohorts = (*cohorts, Cohort(added, size))
        if job.rules.mixes_added_replicas and not start.is_mixed:
            own = own_start(job, point)
            start = own._replace(first_mixed=course.replicas) if own.is_mixed else start
    return replace(course, timeline=timeline, cohorts=cohorts, start=start)


def default_interval(job: Job, time: float, intervals: int = DEFAULT_INTERVALS) -> float:
    return float(max(math.floor(time / intervals), 1)) if job.is_parallel else time / intervals
