"""Events that matter to the current, but that the run saw too seldom to show in its scatter."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.analysis.sums import Measurement
from antsim.model.rates import Model

FEWEST_EVENTS = 50
_SEEN_EVENTS = 5  # from here on, the scatter shows most of their effect
# The largest effect of such events on the current that passes, in standard errors.
_TOLERATED, _TOLERATED_IF_SEEN = 0.5, 1.5


def rare_event_shortfall(measurement: Measurement, current: float, error: float) -> float:
    """By what factor the run must grow to see enough of its rare events; 0 if it need not.

    Two kinds count, each if the rate table predicts n < 50 of them:

    - A mark changes, and the cell stalls the ants behind it until it is hopped on or changes back.
      That is worth some number e of hops. So these events add a variance of n·e² to the total,
      and a bias of n·e if none is seen.
    - An ant gets past the commoner kind of cell, bare or marked. If that is rare, the current
      comes in only n bursts.
    """
    point, _, sums, _ = measurement
    table, time = point.model.event_table, measurement.exposure
    ants, free = measurement.ants, measurement.free
    if not ants or not free or (table.hop_bare == table.hop_marked).all():
        return 0.0
    marked = float(sums.marked.sum())
    exposures = (max(free * time - marked, 0.0), marked)  # cells × time, bare and marked
    most = min(math.ceil(ants), 2)
    kinds = _kinds(point.model, most, is_alone=point.free == 1 and not point.lattice.is_open)

    common = int(exposures[1] > exposures[0])
    onwards = max(kinds[common].fastest_hop, kinds[common].leaving)
    rare_counts = [exposures[common] * ants / point.length * onwards]
    for kind, exposure in enumerate(exposures):
        events, leaving = exposure * kinds[kind].flip, kinds[1 - kind].leaving
        lifetime = 1 / leaving if leaving else math.inf
        cells = min(point.length, 1 + lifetime * max(each.fastest_event for each in kinds))
        effect = current * lifetime * cells / 2  # the jam behind it grows steadily
        tolerated = (_TOLERATED if events < _SEEN_EVENTS else _TOLERATED_IF_SEEN) * error
        if min(events, math.sqrt(events)) * effect > tolerated * point.length * time:
            rare_counts.append(events)
    return max((FEWEST_EVENTS / n for n in rare_counts if 0 < n < FEWEST_EVENTS), default=0.0)


class _Kind(NamedTuple):
    """The rates of a bare cell, or of a marked one."""

    flip: float  # the mean over its possible neighbourhoods
    leaving: float  # the slowest at which it stops holding up an ant
    fastest_hop: float
    fastest_event: float


@lru_cache(maxsize=64)
def _kinds(model: Model, most: int, *, is_alone: bool) -> list[_Kind]:
    """With at most so many ants in a row. A ring's only free cell has the same on both sides."""
    behind, ahead = np.indices((3, 3))
    possible = (behind == most) & (ahead == most) if is_alone else np.maximum(behind, ahead) <= most
    kinds = []
    for hop, flip in zip(model.event_table.hop, model.event_table.flip, strict=True):
        leaving = (hop + flip)[possible & (ahead > 0)].min()
        rates = flip[possible].mean(), leaving, hop.max(), (hop + flip).max()
        kinds.append(_Kind(*map(float, rates)))
    return kinds
