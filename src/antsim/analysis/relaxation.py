"""How long a lattice takes to forget its state, and whether it can move at all.

The relaxation time τ is that of the slowest of several modes: density waves, marks that stall the
ants, a trail's number of ants, and jams behind slow cells or ends (`bottlenecks.py`).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.analysis.bottlenecks import bottlenecks
from antsim.analysis.sums import Measurement
from antsim.analysis.two_states import unseen_state
from antsim.model.job import Point
from antsim.model.rates import ANT, BARE, MARKED, Model
from antsim.model.site_rates import Ends, site_rates

BURN_IN_RELAXATIONS = 4
# From here on, hop_variance is within a few percent of its limit. Waves add little to it. The marks
# can make most of it, and it then falls short by τ/time.
_LONG_TIME_RELAXATIONS, _LONG_TIME_MARK_RELAXATIONS = 4, 20
_TASEP_GAP = 6.509  # the gap of the half-filled TASEP at unit rate, times L^(3/2)
# A shock of height Δρ relaxes in 12/(π²Δρ) times Var(N)/J. This allows for Δρ down to 0.08.
_SHOCK_TIMES = 16.0


class TimeScales(NamedTuple):
    relaxation: float
    burn_in: float  # that a start needs
    long_time: float  # that hop_variance needs


def time_scales(measurement: Measurement, current: float) -> TimeScales:
    point, course, _, _ = measurement
    marks = _mark_time(point, measurement.free, current) if current else 0.0
    if point.lattice.is_open:
        stay, wandering = _renewal_times(measurement, current)
        filling = _filling_time(point, current)
        slowest = max(filling or stay, wandering, marks)
        # A full and an empty trail enclose all others, so while they still fill, they differ.
        is_enclosed = course.has_opposite_starts
        relaxation = min(slowest, max(stay, wandering, marks)) if is_enclosed else slowest
    else:
        relaxation = slowest = relaxation_time(point, current)
        is_enclosed = False
    relaxations: float = BURN_IN_RELAXATIONS
    if not (point.lattice.is_plain_ring or is_enclosed):
        # What is left of a misplaced jam is the same in all replicas, while their error shrinks.
        relaxations += math.log(max(course.replicas / 8, 1)) / 2
    marks = max(marks, unseen_state(measurement, current).switching_time)
    long_time = max(_LONG_TIME_RELAXATIONS * slowest, _LONG_TIME_MARK_RELAXATIONS * marks)
    return TimeScales(relaxation, relaxations * relaxation, long_time)


def wave_time_scales(measurement: Measurement, current: float) -> TimeScales:
    """Those of a plain TASEP with the same current."""
    point = measurement.point
    time = wave_time(point, current)
    if point.lattice.is_open:
        time = max(_renewal_times(measurement, current))
    return TimeScales(time, BURN_IN_RELAXATIONS * time, _LONG_TIME_RELAXATIONS * time)


def relaxation_time(point: Point, current: float) -> float:
    """τ from the parameters and the current alone. For a trail this is only a first guess."""
    waves = wave_time(point, current)
    if not current or point.lattice.is_open:
        return waves
    if flows_freely(point, current):  # only the marks relax, until they fade or an ant comes by
        return 1 / max(point.model.f, BURN_IN_RELAXATIONS / point.length)
    marks = _mark_time(point, point.free, current)
    if point.lattice.is_plain_ring or not (slow := bottlenecks(point, _hop_rate(point, current))):
        return max(waves, marks)
    # A jam behind a slow cell swallows the waves, and the current no longer tells their speed.
    return max(min(waves, slow.transit_time) if slow.holds_a_jam else waves, slow.queue_time, marks)


def flows_freely(point: Point, current: float) -> bool:
    """Whether certain hops carry the largest current that a ring can have, and so always will."""
    if point.lattice.is_open or hops_are_random(point):
        return False
    return math.isclose(current * point.length, min(point.ants, point.free), rel_tol=1e-13)


def hops_are_random(point: Point) -> bool:
    """False if every hop of the parallel model is certain or impossible."""
    model, lattice = point.model, point.lattice
    if not model.is_parallel:
        return True
    if any(0 < chance < 1 for chance in (*lattice.ends.values(), *lattice.hop_factors.values)):
        return True
    if 0 < model.f < 1 and model.q != model.Q:
        return True
    return (model.f > 0 and 0 < model.q < 1) or (model.f < 1 and 0 < model.Q < 1)


def wave_time(point: Point, current: float) -> float:
    """The lifetime of the slowest density wave, estimated from a TASEP with the same current."""
    if point.lattice.is_open and current:  # a guess: the time that an ant takes at half filling
        return point.length / (2 * current)
    if point.ants == 0:  # only the marks relax
        table = point.model.event_table
        rate = float(table.deposit[0, 0] + table.evaporate[0, 0])
        return 1 / rate if rate else 0.0
    if current == 0 or point.free == 0:
        return 0.0
    spread = point.density * (1 - point.density)
    hop_rate = current / spread
    if min(point.ants, point.free) == 1:  # one walker has no waves, only its lap
        return point.length / hop_rate
    return point.length**1.5 / (_TASEP_GAP * 2 * math.sqrt(spread) * hop_rate)


def _renewal_times(measurement: Measurement, current: float) -> tuple[float, float]:
    """The time in which a trail renews its ants, and that in which their number N decorrelates.

    An ant or a free cell, whichever is rarer, stays for (their number)/J, by Little's law. N itself
    diffuses, as ants enter and leave at the rate J, so it covers its range in about Var(N)/J. Where
    a shock wanders, that time is Δρ·L²/(π²J) (Kolomeisky et al., J. Phys. A 31, 6911, 1998).

    A clear shock gets that time for Δρ = 1, whatever its measured variance. Otherwise the runs that
    pass the checks would be just those whose scatter, and so whose error, is too small by chance.
    """
    point = measurement.point
    if not current:
        return wave_time(point, current) if measurement.free else 0.0, 0.0
    times, _, _, ants = measurement.finest_sums()
    variance = float(np.var(ants / np.diff(times)[:, None]))
    excess = variance - point.length / 4  # over that of independent cells
    wandering = min(_SHOCK_TIMES * excess, (point.length / math.pi) ** 2)
    return min(measurement.ants, measurement.free) / current, wandering / current


def _filling_time(point: Point, current: float) -> float:
    """The time in which a trail fills or drains; 0 if it is closed or deterministic."""
    if not (current and hops_are_random(point)):
        return 0.0
    ends = bottlenecks(point, _hop_rate(point, current))
    return max(ends.transit_time, ends.queue_time) if ends else 0.0


def _hop_rate(point: Point, current: float) -> float:
    """How fast an unhindered ant walks where the factor is 1, on marks left by this current."""
    table = point.model.event_table
    (bare, marked), fading = _passing_rates(point.model), float(table.evaporate.max())
    faded = fading / (current + fading)
    rate = 1 / (faded / bare + (1 - faded) / marked) if bare and marked else 0.0
    _, fastest = point.lattice.hop_factors.extremes(point.length)
    least = current / fastest if point.model.is_parallel else 4 * current / fastest
    return min(max(rate, least), float(table.hop.max()))


@lru_cache(maxsize=64)
def _passing_rates(model: Model) -> tuple[float, float]:
    """The slowest rates at which an ant with a free way gets over a bare and a marked cell."""
    hop, flip = model.event_table.hop[:, 0, 1:], model.event_table.flip[:, 0, 1:]
    # It may wait for the mark to change, but that makes it no faster than on the other kind.
    rates = np.maximum(hop, np.minimum(hop + flip, hop[::-1]))
    bare, marked = rates.min(axis=1)
    return float(bare), float(marked)


def _mark_time(point: Point, free: float, current: float) -> float:
    """A mark lasts until it fades or an ant comes by, and the stalls that it causes last longer."""
    fading = float(point.model.event_table.evaporate.max())
    return max(1 / (fading + current) if fading else 0.0, _stalling_time(point.model, free))


@lru_cache(maxsize=1024)
def _stalling_time(model: Model, free: float) -> float:
    """How long the ants stay stalled, once a cell has changed to the slower kind.

    Such cells form a queue: while an ant waits at one, others change.
    """
    table = model.event_table
    if not free or (table.hop_bare == table.hop_marked).all():
        return 0.0
    bare, marked = _passing_rates(model)
    change = float((table.evaporate if bare < marked else table.deposit).max())
    slowest = min(bare, marked)
    if bare < marked and not change:  # a hop marks a cell for good
        return 0.0
    all_stalled = change + slowest / free
    one_queue = max(math.sqrt(slowest) - math.sqrt(change * free), 0.0) ** 2
    return 1 / max(all_stalled, one_queue) if all_stalled else 0.0


def can_ever_hop(point: Point, ends: Ends, cells: np.ndarray) -> bool:
    """Whether some ant in cells[replica, cell] can hop, at once or after a mark has changed."""
    factors = point.lattice.hop_factors.array(point.length)
    rates = site_rates(point.model.event_table, factors, ends)
    kinds, is_passable = rates.kinds[1:], rates.factors[1:] > 0
    if ends is not None:  # close the trail into a ring, with three free cells beyond its exit
        cells = np.pad(cells, ((0, 0), (3, 0)), constant_values=BARE)
        kinds, is_passable = (np.pad(each, (2, 0)) for each in (rates.kinds, rates.factors > 0))
    is_ant = cells == ANT

    def ants_beside(direction: int) -> np.ndarray:
        near, far = (np.roll(is_ant, -direction * step, axis=1) for step in (1, 2))
        return near * (1 + far.view(np.uint8))

    can_hop = rates.hop > 0
    can_hop |= (rates.flip > 0) & can_hop[:, ::-1]
    around = 9 * (cells == MARKED).view(np.uint8) + 3 * ants_beside(-1) + ants_beside(1)
    return bool((can_hop.ravel()[18 * kinds + around] & is_passable & ~is_ant).any())
