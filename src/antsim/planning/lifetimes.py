"""The rounds of `antsim lifetimes`: each point is a task, and each of its orders a round."""

from antsim.engines.specs import ENGINES, EngineSpec
from antsim.ledger.ledger import Ledger
from antsim.ledger.lifetimes import history_of
from antsim.ledger.rounds import Action, Batch, Move, Round, Unit, unit_id
from antsim.model.course import Cohort, Course, Start, ceil_div
from antsim.model.job import Job, Point
from antsim.model.timeline import Leg, Timeline
from antsim.planning import costs
from antsim.switching.orders import Order, Sampling, Stage
from antsim.switching.schedule import MOST_RUNGS, next_order

USUAL_UNITS, POINT_BYTES = 10, 10**5  # of one point
_LOOK_NANOSECONDS = 2.5  # for each cell: to read a ring out, measure its gaps and load it again
_CALL_SECONDS = 8e-4  # of Python, for each look at a ladder that has a unit to itself
_FEWEST_LANES, _MOST_GAIN = 128, 3  # a ladder that gets a pack grows to so many rungs, or so much
# Repeats share a unit until a look handles so many cells, so that Python's share of it is small.
_LOOK_CELLS = 2**18
_PLAIN_RINGS_IN_A_UNIT = 4
_LATER_COST = {Stage.SURVEY: 20, Stage.PILOT: 10}  # a guess, as a multiple of the stage's own
_LADDER_BYTES = 10  # for each cell, beside the engine's


def next_round(ledger: Ledger, task: int) -> Round:
    job, after = ledger.job, ledger.last_number(task)
    assert job.lifetimes is not None
    order = next_order(job.points[task], job.lifetimes, history_of(ledger, task))
    if order is None:
        return Round(task, after + 1, after, {}, ())
    order, seconds = with_engines(job, job.points[task], order)
    first, size = order.samplings[0], _batch_size(job.points[task], order)
    course = Course(
        engine=first.engine,
        is_packed=False,
        start=Start("mixed", 0.0),
        timeline=_timeline(first),
        cohorts=(Cohort(order.repeats, size),),
        is_pilot=order.stage in _LATER_COST,
    )
    units = tuple(
        Unit(
            id=unit_id(after + 1, task, repeat),
            engine=first.engine,
            batches=(Batch(task, repeat, count),),
            seconds=count * seconds,
            burn_in=course.timeline.burn_in,
            first_leg=0,
            is_carried=False,
            order=order.to_json(),
        )
        for repeat, count in course.batches()
    )
    later = _LATER_COST.get(order.stage, 0) * order.repeats * seconds
    return Round(task, after + 1, after, {task: Move(Action.BEGIN, course, task)}, units, later)


def with_engines(job: Job, point: Point, order: Order) -> tuple[Order, float]:
    """With the engine that suits each of its samplings; and the seconds of one repeat."""

    def best(sampling: Sampling) -> tuple[float, Sampling]:
        specs = (s for s in costs.candidates(job, point) if sampling.rungs > 1 or not s.is_packed)
        return min(_on_engine(spec, point, sampling) for spec in specs)[1:]

    seconds, samplings = zip(*map(best, order.samplings), strict=True)
    warm_up = order.warm_up and best(order.warm_up)[1]
    return order._replace(samplings=samplings, warm_up=warm_up), sum(seconds)


def _on_engine(spec: EngineSpec, point: Point, sampling: Sampling) -> tuple[float, float, Sampling]:
    """The seconds of one ring and of all, and the sampling. A pack has room for further rungs."""
    timeline, looks, rungs = _timeline(sampling), sampling.burn_in + sampling.looks, sampling.rungs
    if spec.is_packed:
        rungs = max(rungs, min(_FEWEST_LANES, _MOST_GAIN * rungs))
        pack = costs.pack_seconds(spec, point, timeline, spec.lanes) + looks * _CALL_SECONDS
        seconds = ceil_div(rungs, spec.lanes) * pack
    else:
        seconds = rungs * costs.ring_seconds(spec, point, timeline)
    seconds += rungs * looks * point.length * _LOOK_NANOSECONDS * costs.NANOSECOND
    return seconds / rungs, seconds, sampling._replace(engine=spec.name, rungs=rungs)


def _timeline(sampling: Sampling) -> Timeline:
    interval, looks = sampling.interval, sampling.burn_in + sampling.looks
    return Timeline(0.0, (Leg(interval * looks, interval),))


def _batch_size(point: Point, order: Order) -> int:
    if order.stage in (Stage.SURVEY, Stage.COUNT):
        return _PLAIN_RINGS_IN_A_UNIT
    if any(ENGINES[each.engine].is_packed for each in order.samplings):
        return 1  # repeats that shared a pack would not be independent
    cells = point.length * min(each.rungs for each in order.samplings)
    most = max(MOST_RUNGS // max(each.rungs for each in order.samplings), 1)
    size = min(ceil_div(_LOOK_CELLS, cells), most)
    return ceil_div(order.repeats, ceil_div(order.repeats, size))


def forecast(job: Job, point: Point) -> tuple[str, float, int]:
    """The survey's engine, a guess at the point's seconds, and the most bytes for one worker."""
    assert job.lifetimes is not None
    survey = next_order(point, job.lifetimes, ())
    assert survey is not None
    survey, seconds = with_engines(job, point, survey)
    cell_bytes = _LADDER_BYTES + min(s.cell_bytes // s.lanes for s in costs.candidates(job, point))
    seconds *= survey.repeats * _LATER_COST[Stage.SURVEY]
    return survey.samplings[0].engine, seconds, cell_bytes * MOST_RUNGS * point.length
