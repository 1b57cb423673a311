"""What each engine would take, in seconds of one core, judged from the parameters alone.

Only ratios matter (`make bench BENCH=auto` tests them). They decide engines and work units, and
with them the numbers that a seed gives. So they are the same on every machine, and use only
arithmetic that rounds alike on all. The forecast of run time is in `forecast.py`.
"""

import math
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple

from antsim.engines.passage.rates import passage_rates
from antsim.engines.specs import EngineSpec, Workload
from antsim.model.course import Course, participation
from antsim.model.job import Job, Point
from antsim.model.rates import Model
from antsim.model.timeline import Timeline
from antsim.theory.ring.infinite import stiffness
from antsim.theory.ring.product_form import product_form

NANOSECOND = 1e-9
INFLATION_PER_LANE = 0.02
_LANE_CORRELATION = 0.16


class Activity(NamedTuple):
    """Rates of one free cell."""

    top_rate: float
    event_rate: float
    hop_rate: float
    is_mostly_marked: bool
    squared_hop_rate: float = 0.0  # its mean, over the cells that have an ant ahead


@lru_cache(maxsize=16)
def _rates(model: Model) -> tuple[float, list[list[list[float]]]]:
    """The largest rate; and the four arrays of the table, with the squares of the hop rates."""
    table = model.event_table
    return table.largest_rate, [rates.tolist() for rates in (*table, *table.hop * table.hop)]


@lru_cache(maxsize=16)
def _sees_neighbours(model: Model) -> bool:
    return passage_rates(model.event_table) is None


def model_rate(model: Model) -> float:
    """The largest total rate of a free cell."""
    return _rates(model)[0]


@lru_cache(maxsize=4096)
def activity(point: Point) -> Activity:
    """As if neighbouring headways and marks were independent, which for `solvable` they are."""
    if not point.lattice.is_plain_ring:
        return _lattice_activity(point)
    top, tables = _rates(point.model)
    if point.free == 0:
        return Activity(top, 0.0, 0.0, True)
    form, density = product_form(point.model), point.density
    y = form.y if form else 1.0
    occupied = 2 * density / (1 + stiffness(y, density))  # the chance of an ant beside a free cell
    lone = min(occupied * (1 - density) / density, 1.0) if density else 1.0
    chances = [1 - occupied, occupied * lone, occupied * (1 - lone)]
    hop_bare, hop_marked, evaporate, deposit, bare_squared, marked_squared = (
        math.fsum(chances[b] * chances[a] * rates[b][a] for b in range(3) for a in range(3))
        for rates in tables
    )
    marking = hop_bare + deposit
    marked = marking / (marking + evaporate) if evaporate else 1.0
    events = marked * (hop_marked + evaporate) + (1 - marked) * marking
    hops = marked * hop_marked + (1 - marked) * hop_bare
    squared = (marked * marked_squared + (1 - marked) * bare_squared) / (occupied or 1.0)
    return Activity(top, events, hops, marked > 0.9, squared)


def _lattice_activity(point: Point) -> Activity:
    """The activity of a plain ring, with the current limited by the slowest cell or end."""
    model, length, ants, lattice = point
    ring = Point(model, length, length // 2 if lattice.is_open else ants)
    top, event_rate, hop_rate, is_mostly_marked, squared = activity(ring)
    slowest, fastest = lattice.hop_factors.extremes(length)
    ends = list(lattice.ends.values())
    if lattice.has_reservoirs:
        ends = [top * ends[0], top * (1 - ends[1])]
    hops = min(fastest * hop_rate * ring.free, length * min([slowest * top, *ends]))
    flips = (event_rate - hop_rate) * ring.free
    if not model.event_table.deposit.any():  # a mark that fades was left by a hop
        flips = min(flips, hops)
    top = top * max(fastest, 1.0) + math.fsum(ends) / length
    free = point.free or 1
    return Activity(top, (hops + flips) / free, hops / free, is_mostly_marked, squared)


def kernel_nanoseconds(spec: EngineSpec, point: Point, timeline: Timeline, coins: int = 0) -> float:
    cost = spec.cost if point.lattice.is_plain_ring else spec.lattice_cost
    assert cost is not None
    return cost(_workload(point, timeline, coins))


def _workload(point: Point, timeline: Timeline, coins: int) -> Workload:
    time, calls = timeline.burn_in + timeline.time, timeline.intervals + timeline.burn_in_pieces
    sees_neighbours = _sees_neighbours(point.model)
    is_even = not any(leg.sample_times for leg in timeline.legs)
    size, rates = (point.length, point.free, time, calls), activity(point)[:4]
    return Workload(*size, *rates, sees_neighbours, is_even, participation(coins))


def engines(job: Job) -> dict[str, EngineSpec]:
    """All engines, with the costs that the job's rules give them."""
    return import_module(job.rules.engine_table).ENGINES


def candidates(job: Job, point: Point) -> list[EngineSpec]:
    """The engine that the job asks for, or all that `auto` may choose for this point."""
    table = engines(job)
    if job.engine != "auto":
        return [table[job.engine]]
    specs = (table[name] for name in job.rules.engines or table)
    able = (spec for spec in specs if spec.detects or not job.detectors)
    return [spec for spec in able if spec.runs(point.model, point.lattice)]


def ring_seconds(spec: EngineSpec, point: Point, timeline: Timeline) -> float:
    """One replica, on an engine that moves one ring at a time."""
    return (kernel_nanoseconds(spec, point, timeline) + spec.cell_cost * point.length) * NANOSECOND


def pack_seconds(
    spec: EngineSpec, point: Point, timeline: Timeline, lanes: float, coins: int = 0
) -> float:
    """One pack with so many rings of this model and length, whatever their densities."""
    running = kernel_nanoseconds(spec, point._replace(ants=point.length // 2), timeline, coins)
    return (running + (spec.cell_cost * lanes + 100) * point.length + 5e5) * NANOSECOND


def course_seconds(job: Job, point: Point, course: Course) -> float:
    """A whole course. One that runs in packs counts them all, though it may share them."""
    spec = engines(job)[course.engine]
    if not course.is_packed:
        return course.replicas * ring_seconds(spec, point, course.timeline)
    pack = pack_seconds(spec, point, course.timeline, spec.lanes, course.coins)
    return len(course.group_starts) * pack


def inflation(lanes: int) -> float:
    """By how much sharing a pack raises the variance of the mean of this many lanes."""
    return 1 + INFLATION_PER_LANE * (lanes - 1)


def lane_correlation(point: Point, coins: int) -> float:
    """The correlation between the currents of two lanes of a pack.

    It rises steeply with the chance that an attempt offers a hop to both. The fit leaves out that
    fading marks lower it, and that it doubles on tiny rings; see `make bench BENCH=lanes`.
    """
    rates, share = activity(point), participation(coins)
    top = rates.top_rate or 1.0
    steepness = share * share * share * (1 + share)
    return _LANE_CORRELATION * steepness * rates.squared_hop_rate / top / top
