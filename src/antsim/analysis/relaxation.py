"""How long a ring takes to forget its state, and whether it can move at all."""

import math

import numpy as np

from antsim.analysis.sums import Measurement
from antsim.model.job import Point
from antsim.model.rates import ANT, BARE, MARKED
from antsim.model.site_rates import Ends, site_rates

_TASEP_GAP = 6.509  # the gap of the half-filled TASEP at unit rate, times L^(3/2)
# A shock of height Δρ relaxes in 12/(π²Δρ) times Var(N)/J. This allows for Δρ down to 0.08.
_SHOCK_TIMES = 16.0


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


def relaxation_time(point: Point, current: float) -> float:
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


def trail_relaxation_time(measurement: Measurement, current: float) -> float:
    """The time in which a trail renews its ants, or in which their number N decorrelates.

    An ant or a free cell, whichever is rarer, stays for (their number)/J, by Little's law. N itself
    diffuses, as ants enter and leave at the rate J, so it covers its range in about Var(N)/J. Where
    a shock wanders, that time is Δρ·L²/(π²J) (Kolomeisky et al., J. Phys. A 31, 6911, 1998).

    A clear shock gets that time for Δρ = 1, whatever its measured variance. Otherwise the runs that
    pass the checks would be just those whose scatter, and so whose error, is too small by chance.
    """
    point = measurement.point
    if not current:
        return relaxation_time(point, current) if measurement.free else 0.0
    times, _, _, ants = measurement.finest_sums()
    variance = float(np.var(ants / np.diff(times)[:, None]))
    excess = variance - point.length / 4  # over that of independent cells
    wandering = min(_SHOCK_TIMES * excess, (point.length / math.pi) ** 2)
    return max(min(measurement.ants, measurement.free), wandering) / current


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
