"""Lower bounds on standard errors.

The sample variance is too small when an event is rare, or when all replicas agree by chance.
"""

from antsim.analysis.relaxation import hops_are_random
from antsim.analysis.sums import Measurement
from antsim.model.rates import Model


def least_hop_rate_error(measurement: Measurement) -> float:
    """The error to report if all replicas made equally many hops: that of one more hop.

    Past an end or a slow cell, one more ant brings a hop at every bond.
    """
    point, _, sums, _ = measurement
    is_by_chance = sums.hops.any() and hops_are_random(point)
    hops = 1 if point.lattice.is_plain_ring else point.bonds
    return hops / measurement.exposure if is_by_chance else 0.0


def least_mark_error(
    measurement: Measurement, current: float, fraction: float, error: float
) -> float:
    """What one more cell of the rarer kind, bare or marked, could have added to the fraction."""
    point, course, _, is_frozen = measurement
    if not measurement.free or marks_are_certain(point.model, is_frozen, fraction):
        return 0.0
    rare, one_cell = min(fraction, 1 - fraction), 1 / (max(measurement.free, 1) * course.replicas)
    if rare <= 3 * error or error < 1e-9 * one_cell:  # seen only a few times, or a tie
        return one_cell
    # Many short-lived rare cells give a small scatter, although one long-lived cell would weigh as
    # much. Such a cell lasts until an ant comes by, or until its mark changes at the slowest rate.
    table = point.model.event_table
    flips = table.evaporate if fraction < 0.5 else table.deposit
    one_visit = one_cell / max((current + flips.min()) * course.timeline.time, 1)
    return one_visit if rare <= 10 * one_visit else 0.0


def marks_are_certain(model: Model, is_frozen: bool, fraction: float) -> bool:
    """Whether the pheromone fraction, once it has this value, can never change."""
    if fraction == 1:
        return not model.event_table.evaporate.any()
    if model.is_parallel:
        return model.f == 1
    return is_frozen and (fraction == 0 or not model.table.flip.any())
