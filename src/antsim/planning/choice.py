"""Choose each point's engine and batches, for a given timeline and number of replicas."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from antsim.analysis.diagnostics import SINGLE_RUN_WINDOWS
from antsim.engines.specs import EngineSpec
from antsim.model.course import Cohort, Course, Start, ceil_div
from antsim.model.job import Job, Point
from antsim.model.timeline import Leg, Timeline
from antsim.planning import costs

FEWEST_GROUPS = 16  # independent packs behind each multispin error bar
LONGEST_AUTO_PACK = 10**5
_MORE_VARIANCE = 1.1  # the most that a run of a given size pays for the speed of more coins
_UNIT_SECONDS = 0.05  # replicas share a unit until it takes this long
_UNIT_CELLS = 2**17
_UNIT_RINGS = 1024
_FEWEST_UNITS = 16  # so that even a small job can be shared out


def with_stretches(leg: Leg, replicas: int, has_blocks: bool) -> Leg:
    """The leg with its numbers of windows and blocks. The fewer the replicas, the more it has."""
    blocks = 128 if replicas == 1 else 32 if replicas <= 256 else 8
    windows = SINGLE_RUN_WINDOWS if replicas == 1 else 4
    return replace(leg, windows=windows, blocks=blocks if has_blocks else 0)


@lru_cache(maxsize=64)
def first_timeline(burn_in: float, leg: Leg, replicas: int, age: float) -> Timeline:
    """Several replicas that begin stationary need no blocks, since nothing can be unsettled."""
    has_blocks = replicas == 1 or age != float("inf")
    return Timeline(burn_in, (with_stretches(leg, replicas, has_blocks),))


def choose_courses(job: Job, family: Sequence[Point], starts: Sequence[Start]) -> list[Course]:
    """A course for each point of a family: points that differ only in density or in their ends."""
    courses = []
    youngest = min(start.age for start in starts)
    assigned, coins = _assign(job, family)
    for (spec, batch), start in zip(assigned, starts, strict=True):
        if spec.is_packed and start.groups and job.rules.spreads_over_groups:
            batch = min(start.groups[0].size, spec.lanes)  # a wider batch would join groups
        # Only points with equal timelines share packs. So trails that begin stationary, as on the
        # diagonal of a phase diagram, keep blocks if any other point of their family does.
        age = youngest if job.sweep.is_open else start.age
        timeline = first_timeline(job.burn_in, job.timeline.legs[0], job.replicas, age)
        cohorts = (Cohort(job.replicas, batch),)
        own_coins = coins if spec.is_packed else 0
        courses.append(Course(spec.name, spec.is_packed, start, timeline, cohorts, coins=own_coins))
    return courses


def _assign(job: Job, family: Sequence[Point]) -> tuple[list[tuple[EngineSpec, int]], int]:
    """Each point's engine and batch size, and the coins of the packs.

    The engine is the one asked for, or else the one that reaches a given error soonest.
    """
    # A pack runs on the clock of its fastest lane.
    timeline, first = job.timeline, max(family, key=lambda point: costs.activity(point).top_rate)
    packer = packing_engine(job, first)
    if packer and job.engine == packer.name:
        batch = lanes_for_each_point(job.replicas, len(family), packer.lanes)
        return [(packer, batch)] * len(family), 0  # a named engine keeps its released numbers
    rings = [cheapest_ring(job, point, timeline) for point in family]
    chosen = [
        (spec, scalar_batch(job, point, job.replicas, seconds))
        for point, (spec, seconds) in zip(family, rings, strict=True)
    ]
    if packer is None:
        return chosen, 0

    # Candidates are points that a full pack would run faster. Use packs only if, as they would
    # actually be filled, they still beat the scalar engines.
    lanes, margin, coins = packer.lanes, job.rules.pack_margin, 0
    lane = costs.pack_seconds(packer, first, timeline, lanes) / lanes * margin
    joining = [index for index, (_, seconds) in enumerate(rings) if seconds > lane]
    if joining:
        batch = lanes_for_each_point(job.replicas, len(joining), lanes)
        packs = pack_count(job.replicas, len(joining), batch, lanes)
        coins = _harmless_coins(job, [family[index] for index in joining], batch)
        filled = batch * min(lanes // batch, len(joining))
        pack = costs.pack_seconds(packer, first, timeline, filled, coins)
        together = packs * pack * costs.inflation(batch) * margin
        if together < job.replicas * sum(rings[index][1] for index in joining):
            for index in joining:
                chosen[index] = packer, batch
    return chosen, coins


def _harmless_coins(job: Job, points: Sequence[Point], lanes: int) -> int:
    """The most coins that hardly widen the errors of these points, with so many lanes in a pack.

    Even a single lane counts as two, since different points are correlated as well.
    """
    worst = max(points, key=lambda point: costs.lane_correlation(point, 1))

    def variance(coins: int) -> float:
        return 1 + max(lanes - 1, 1) * costs.lane_correlation(worst, coins)

    options = range(job.rules.most_coins + 1)
    return max(coins for coins in options if variance(coins) <= _MORE_VARIANCE * variance(1))


def packing_engine(job: Job, point: Point) -> EngineSpec | None:
    """The engine that could run this point in packs, if the job allows one."""
    if job.engine == "auto" and point.length > LONGEST_AUTO_PACK:
        return None
    return next((spec for spec in costs.candidates(job, point) if spec.is_packed), None)


def cheapest_ring(job: Job, point: Point, timeline: Timeline) -> tuple[EngineSpec, float]:
    """Among the engines that move one ring at a time; with its seconds for one replica."""
    scalar = [spec for spec in costs.candidates(job, point) if not spec.is_packed]
    options = [(spec, costs.ring_seconds(spec, point, timeline)) for spec in scalar]
    return min(options, key=lambda option: option[1])


def scalar_batch(job: Job, point: Point, replicas: int, ring_seconds: float) -> int:
    """How many replicas share a unit, in units of nearly equal sizes."""
    share = replicas * job.sweep.size // _FEWEST_UNITS
    most = min(int(_UNIT_SECONDS / ring_seconds), _UNIT_CELLS // point.length, _UNIT_RINGS, share)
    return ceil_div(replicas, ceil_div(replicas, max(most, 1)))


def pack_count(replicas: int, points: int, batch: int, lanes: int) -> int:
    return ceil_div(points * ceil_div(replicas, batch), min(lanes // batch, points))


@lru_cache(maxsize=256)
def lanes_for_each_point(replicas: int, points: int, lanes: int) -> int:
    """The batch size that reaches a given error soonest, and still leaves FEWEST_GROUPS groups.

    Wide batches fill the packs, but their lanes are correlated.
    """
    widest = max(min((replicas - 1) // (FEWEST_GROUPS - 1), lanes), 1)
    return min(
        range(1, widest + 1),
        key=lambda batch: pack_count(replicas, points, batch, lanes) * costs.inflation(batch),
    )
