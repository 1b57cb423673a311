"""The time scales that ends and slow cells set, from the domain-wall picture of a TASEP.

Each bond has a *capacity*, the largest current that it can carry, and the smallest sets the
current. Every other stretch is then either thin or jammed. The difference between those two
densities is its *room*: the ants that each of its cells can store.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.analysis.averages import median
from antsim.model.job import Point

# The gap of the open TASEP at maximal current, times L^(3/2) (de Gier and Essler, 2006).
_MAXIMAL_CURRENT_GAP = 3.58
_WIDTHS = (2, 4, 8, 16, 32)  # of slow stretches; a longer one has nearly the capacity of the last
_EVERY_CELL = 10**5  # no list of factors is longer


class Bottlenecks(NamedTuple):
    transit_time: float  # of a density wave over the whole lattice
    queue_time: float  # in which a jam moves from one bottleneck to another
    holds_a_jam: bool  # always on a trail; on a ring, if it has enough ants and free cells


def bottlenecks(point: Point, hop_rate: float) -> Bottlenecks | None:
    """For ants that hop at this rate where the factor is 1. None if an end or a cell is closed."""
    factors, widths = sampled_factors(point)
    if not factors.all() or not all(_end_rates(point, hop_rate)):
        return None
    capacities = _capacities(point, factors, hop_rate)
    widths = np.append(widths, 1) if point.lattice.is_open else widths
    room = np.sqrt(1 - capacities.min() / capacities)
    spare = math.inf
    if not point.lattice.is_open:
        spare = min(point.ants, point.free) - float((widths * (1 - room)).sum()) / 2
    # Waves stand still where there is no room, and there they fade as in the KPZ class.
    critical = widths[room < 0.5].sum()
    least_speed = min(_MAXIMAL_CURRENT_GAP / math.sqrt(critical), 1.0)
    delays = 1 / (4 * capacities * np.maximum(room, least_speed))
    # A single slow bond has no state of its own. It delays the ants, but not the relaxation.
    around = np.concatenate([delays[-1:], delays, delays[:1]])
    left, right = around[:-2], around[2:]
    delays = np.minimum(np.maximum(delays, np.minimum(left, right)), np.maximum(left, right))
    blur = math.sqrt(point.length) / 2  # the ants that the waves alone move to and fro
    queue = _queue_time(point, capacities, widths * room, max(spare, 0.0) + blur)
    return Bottlenecks(float((widths * delays).sum()), queue, holds_a_jam=spare > 0)


def sampled_factors(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The factors of the cells that matter on a long lattice, and how many each stands for."""
    factors, length = point.lattice.hop_factors, point.length
    if length <= _EVERY_CELL:
        return factors.array(length), np.ones(length)
    named = factors.by_cell
    near = np.add.outer([*named, length], np.arange(-_WIDTHS[-1], _WIDTHS[-1] + 1)) % length
    cells = np.union1d(near, np.arange(0, length, length // 2000))
    return np.array([named.get(cell, 1.0) for cell in cells]), np.diff(cells, append=length)


def _queue_time(point: Point, capacities: np.ndarray, room: np.ndarray, movable: float) -> float:
    """The slowest exchange of ants between the narrowest bond and another bottleneck.

    The ants stored between the two do a random walk, which drifts by the difference of the
    capacities (Kolomeisky et al., J. Phys. A 31, 6911, 1998).
    """
    narrowest, current = int(capacities.argmin()), float(capacities.min())
    margin = min(_MAXIMAL_CURRENT_GAP**2 / point.length, 0.5)
    is_bottleneck = capacities < (1 - margin) * median(capacities)
    is_bottleneck[narrowest] = False
    if not is_bottleneck.any():
        return 0.0
    stored = np.cumsum(room)
    storage = np.abs(stored[is_bottleneck] - stored[narrowest])
    if not point.lattice.is_open:
        storage = np.minimum(np.minimum(storage, stored[-1] - storage), movable)
    diffusion = current * float(stored[-1]) / point.bonds
    drift = np.maximum(capacities[is_bottleneck] - current, 1e-12 * current)
    wandering = (storage + 1) ** 2 / (math.pi**2 * diffusion)
    # A burn-in of four relaxations must hold the whole drainage, with some to spare.
    draining = storage / (3 * drift) + 4 * diffusion / drift**2
    return float(np.minimum(wandering, draining).max())


def _capacities(point: Point, factors: np.ndarray, hop_rate: float) -> np.ndarray:
    """Of the hops out of the cells 0, 1, …, and on a trail lastly of the entry."""
    lattice = point.lattice
    rates = _as_rate(point, hop_rate * factors)
    usual = median(rates)
    # A single slow cell acts as an end that sets this density, up to the third order in its factor.
    relative = np.minimum(rates / usual, 1.0)
    thin = relative * (1 - relative / 2)
    capacities = np.maximum(rates, usual) * thin * (1 - thin)
    if lattice.hop_factors:
        capacities = np.minimum(capacities, _stretch_capacities(rates, lattice.is_open))
    if lattice.is_open:
        entry, exit = _end_rates(point, hop_rate)
        ends = np.minimum([exit * factors[0], entry], usual / 2)
        exit_capacity, entry_capacity = ends * (1 - ends / usual)
        capacities = np.concatenate([[exit_capacity], capacities[1:], [entry_capacity]])
    return capacities


def _stretch_capacities(rates: np.ndarray, is_open: bool) -> np.ndarray:
    """The least that a stretch could carry as a trail of its own, for each of its slower bonds."""
    waits = np.pad(1 / rates, _WIDTHS[-1], mode="median" if is_open else "wrap")
    capacities = np.full(len(waits), np.inf)
    for width in _WIDTHS:
        mean_waits = np.convolve(waits, np.full(width, 1 / width), mode="same")
        own = (width + 1) / (4 * width - 2) / mean_waits
        np.minimum(capacities, own, out=capacities, where=waits > 0.99 * mean_waits)
    return capacities[_WIDTHS[-1] : -_WIDTHS[-1]]


def _end_rates(point: Point, hop_rate: float) -> tuple[float, ...]:
    """The entry's and the exit's; none on a ring."""
    ends = tuple(point.lattice.ends.values())
    if point.lattice.has_reservoirs:
        return hop_rate * ends[0], hop_rate * (1 - ends[1])
    return ends


def _as_rate(point: Point, hops: np.ndarray) -> np.ndarray:
    """In discrete time, the rates that give the same maximal current as these probabilities."""
    if point.model.is_parallel:
        return 2 * hops / (1 + np.sqrt(np.maximum(1 - hops, 0)))
    return hops
