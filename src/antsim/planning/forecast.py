"""How long a point will take. No plan depends on this, so it may follow the code's real speed."""

import math

import numpy as np

from antsim.engines.specs import ENGINES
from antsim.model.course import Course
from antsim.model.job import Job, Point
from antsim.observers.accumulator import counting_observers, observing_nanoseconds, series_values
from antsim.planning import costs
from antsim.planning.sizing import GROUPS, most_replicas
from antsim.planning.state import can_draw_afresh, max_time

# `make bench BENCH=forecast` compares the forecasts with measured times.
_POINT_SECONDS = 0.005  # to write a point to the result
_BATCH_SECONDS = 8e-4
_INTERVAL_SECONDS = 4e-7  # to store and pool one batch's hops; writing them takes as long as four
# Nanoseconds for each cell: to read a ring out of an engine, and to compress and store it.
_READ_CELL, _READ_PACKED_CELL, _STORE_CELL = 1.5, 0.3, 4.0
_PROBE_CELL = 1.0
_EXTRA_CELLS = 30  # what each ring of a frame costs beyond its cells
# Nanoseconds for each value of an observable: to write it, and to store and pool one group's.
_WRITE_VALUE, _POOL_VALUE = 600.0, 50.0
_WRITE_CELL_VALUE, _POOL_CELL_VALUE = 300.0, 30.0  # likewise, for a series by cell
_PASSAGE = 60.0  # nanoseconds to store one
_SLOWEST = 3.0  # over the forecast: a slower processor, or rings that hop more than was guessed
_MOST_VARIANCE = 10.0  # over the guess, on a stationary ring; the paper's curves reach 6
_RARE_EVENTS = 500  # of the slowest kind, that the checks may ask for


def expected_passages(job: Job, point: Point, course: Course) -> float:
    if not job.detectors:
        return 0.0
    current = costs.activity(point).hop_rate * point.free / point.length
    return len(job.detectors) * course.replicas * course.timeline.time * current


def worst_seconds(job: Job, point: Point, course: Course, usual: float) -> float:
    """A bound on the seconds of a point whose expected course takes the `usual` seconds."""
    if not job.precision:
        return _SLOWEST * usual
    if job.follows_transient:
        growth = most_replicas(job, point, 0.0) / course.replicas
    elif can_draw_afresh(course.start):
        exposure = course.replicas * course.timeline.time
        rates = np.array(point.model.event_table)
        rare = _RARE_EVENTS / (rates[rates > 0].min(initial=math.inf) * point.length)
        most = most_replicas(job, point, 0.0) * max_time(job)
        growth = max(_MOST_VARIANCE, min(rare, most) / exposure)
    else:  # it may never settle
        replicas = max(2 * GROUPS / course.replicas, 1.0)
        growth = replicas * max_time(job) / course.total_time
    return _SLOWEST * usual * max(growth, 1.0)


def forecast_seconds(job: Job, point: Point, course: Course, packs: float, lanes: int) -> float:
    """The seconds of one core that a point needs.

    For a packed course, `packs` is the point's share of the packs, and `lanes` the rings in each.
    """
    spec, timeline = ENGINES[course.engine], course.timeline
    if course.is_packed:
        simulating = packs * costs.pack_seconds(spec, point, timeline, lanes, course.coins)
    else:
        simulating = course.replicas * costs.ring_seconds(spec, point, timeline)
    observing = observing_nanoseconds(job, point)
    read = _READ_PACKED_CELL if course.is_packed else _READ_CELL
    each_frame = job.trajectories * (_READ_CELL + _STORE_CELL)
    each_frame += course.replicas * (read + observing) if observing else 0.0
    probes = course.replicas * (len(timeline.block_edges) - 1) * (read + _PROBE_CELL)
    cells = point.length + _EXTRA_CELLS
    recording = (each_frame * timeline.intervals + probes) * cells * costs.NANOSECOND
    batches = course.replicas / course.cohorts[0].size
    series = _INTERVAL_SECONDS * (batches + 4) * timeline.intervals
    bookkeeping = _POINT_SECONDS + _BATCH_SECONDS * batches + series
    values = sum(math.prod(each.sums_shape) for each in counting_observers(job, point).values())
    groups = course.replicas / course.replica_step
    bookkeeping += values * (_WRITE_VALUE + groups * _POOL_VALUE) * costs.NANOSECOND
    if (width := series_values(job, point)) > 1:
        each_value = _WRITE_CELL_VALUE + batches * _POOL_CELL_VALUE
        bookkeeping += width * (timeline.intervals + 1) * each_value * costs.NANOSECOND
    recording += _PASSAGE * expected_passages(job, point, course) * costs.NANOSECOND
    return simulating + recording + bookkeeping
