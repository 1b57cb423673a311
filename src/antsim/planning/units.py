"""Cut the moves of a round into work units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from antsim.engines.specs import EngineSpec
from antsim.ledger.rounds import Action, Batch, Move, Unit, unit_id
from antsim.model.course import Cohort, Course, ceil_div
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline
from antsim.planning import costs

_BATCH_WORTH_SECONDS = 5e-3  # of simulation, beside which the records of a batch cost little
_USUAL_SHARING, _BUNDLE_CELLS, _FEWEST_BUNDLES = 20, 2**23, 4


class _Span(NamedTuple):
    """The part of a timeline that some batches have to run."""

    engine: str
    timeline: Timeline
    burn_in: float
    first_leg: int
    is_carried: bool
    coins: int

    @property
    def own_timeline(self) -> Timeline:
        return Timeline(self.burn_in, self.timeline.legs[self.first_leg :])

    def unit(self, id: int, batches: list[Batch], seconds: float) -> Unit:
        return Unit(
            id, self.engine, tuple(batches), seconds, self.burn_in, self.first_leg, self.is_carried
        )


def most_in_a_bundle(job: Job, spec: EngineSpec, length: int) -> int:
    """The packs that one unit may hold."""
    return min(max(_BUNDLE_CELLS // spec.lanes // length, 1), job.rules.most_bundled_packs)


def bundled(job: Job, point: Point, move: Move, old: Course | None, sharing: int) -> Move:
    """The move, with each new batch spread over as many packs as make a unit worth its records.

    `sharing` is the number of points that may share its packs.
    """
    course = move.course
    if not course.is_packed or not (job.precision or job.engine == "auto"):
        return move
    spec = costs.engines(job)[course.engine]
    plain_ring = Point(point.model, point.length, 0)  # the same for all that share the packs
    seconds = costs.pack_seconds(spec, plain_ring, course.timeline, spec.lanes, course.coins)
    worthwhile = _BATCH_WORTH_SECONDS * min(max(sharing, _USUAL_SHARING), spec.lanes)
    most = min(worthwhile / seconds, most_in_a_bundle(job, spec, point.length))
    cohorts = list(old.cohorts if old and move.action != Action.BEGIN else ())
    for replicas, lanes, _ in course.cohorts[len(cohorts) :]:
        groups = ceil_div(replicas, lanes)
        # Without a precision all points have the same lanes, and so agree on the task's packs.
        all_packs = groups * (1 if job.precision else ceil_div(sharing * lanes, spec.lanes))
        limit = min(most, max(all_packs / _FEWEST_BUNDLES, 4))
        packs = ceil_div(groups, ceil_div(groups, max(int(limit), 1)))
        cohorts.append(Cohort(replicas, packs * lanes, packs))
    return move._replace(course=replace(course, cohorts=tuple(cohorts)))


def cut_into_units(
    job: Job, number: int, moves: Mapping[int, Move], earlier: Mapping[int, Course]
) -> tuple[Unit, ...]:
    """`earlier` holds the course that each point has reached before this round."""
    packed: dict[_Span, list[list[Batch]]] = defaultdict(list)
    units = []
    for point, move in moves.items():
        for span, batches in _spans(point, move, earlier.get(point)):
            if move.course.is_packed:
                packed[span].append(batches)
                continue
            spec = costs.engines(job)[span.engine]
            ring = costs.ring_seconds(spec, job.points[point], span.own_timeline)
            for batch in batches:
                seconds = move.course.batch_size(batch.first) * ring
                units.append(span.unit(unit_id(number, move.stream, batch.first), [batch], seconds))
    packs = [unit for item in packed.items() for unit in _packs(job, number, moves, *item)]
    return (*packs, *units)


def _spans(point: int, move: Move, old: Course | None) -> Iterator[tuple[_Span, list[Batch]]]:
    course, timeline = move.course, move.course.timeline
    batches = [Batch(point, *batch) for batch in course.batches()]
    kept = old.replicas if old and move.action != Action.BEGIN else 0
    if old and kept:
        if move.action == Action.SETTLE:
            burn_in, first_leg = max(timeline.burn_in - old.total_time, 0.0), 0
        else:
            burn_in, first_leg = 0.0, len(old.timeline.legs)
        if first_leg < len(timeline.legs):
            span = _Span(course.engine, timeline, burn_in, first_leg, True, course.coins)
            yield span, [batch for batch in batches if batch.first < kept]
    if new := [batch for batch in batches if batch.first >= kept]:
        yield _Span(course.engine, timeline, timeline.burn_in, 0, False, course.coins), new


def _packs(
    job: Job, number: int, moves: Mapping[int, Move], span: _Span, of_points: list[list[Batch]]
) -> Iterator[Unit]:
    """Fill packs with one batch of each point in turn. No pack holds two groups of one point.

    Batches that are spread over several packs fill that many alike.
    """
    spec = costs.engines(job)[span.engine]
    packs: list[dict[int, Batch]] = [{}]
    lanes = [0]
    for batch in filter(None, (batch for turn in zip_longest(*of_points) for batch in turn)):
        size = moves[batch.point].course.cohort_of(batch.first).lanes
        if batch.point in packs[-1] or lanes[-1] + size > spec.lanes:
            packs.append({})
            lanes.append(0)
        packs[-1][batch.point] = batch
        lanes[-1] += size
    seconds = costs.pack_seconds(
        spec, job.points[of_points[0][0].point], span.own_timeline, lanes[0], span.coins
    )
    for pack in packs:
        first = next(iter(pack.values()))
        id = unit_id(number, moves[first.point].stream, first.first)
        count = ceil_div(first.replicas, moves[first.point].course.cohort_of(first.first).lanes)
        yield span.unit(id, list(pack.values()), count * seconds)
