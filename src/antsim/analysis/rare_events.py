"""Events that matter to the current, but that the run saw too seldom to show in its scatter."""

import math

import numpy as np

from antsim.analysis.sums import Measurement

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
    possible = _possible_neighbourhoods(measurement)
    before_an_ant = possible & (np.arange(3) > 0)
    leaving = [float((table.hop[kind] + table.flip[kind])[before_an_ant].min()) for kind in (0, 1)]

    common = int(np.argmax(exposures))
    onwards = max(float(table.hop[common].max()), leaving[common])
    rare_counts = [exposures[common] * ants / point.length * onwards]
    for kind, exposure in enumerate(exposures):
        events = exposure * float(table.flip[kind][possible].mean())
        lifetime = 1 / leaving[1 - kind] if leaving[1 - kind] else math.inf
        cells = min(point.length, 1 + lifetime * table.largest_rate)
        effect = current * lifetime * cells / 2  # the jam behind it grows steadily
        tolerated = (_TOLERATED if events < _SEEN_EVENTS else _TOLERATED_IF_SEEN) * error
        if min(events, math.sqrt(events)) * effect > tolerated * point.length * time:
            rare_counts.append(events)
    return max((FEWEST_EVENTS / n for n in rare_counts if 0 < n < FEWEST_EVENTS), default=0.0)


def _possible_neighbourhoods(measurement: Measurement) -> np.ndarray:
    """[behind][ahead]: whether a free cell can have so many ants in a row on each side."""
    point, (behind, ahead) = measurement.point, np.indices((3, 3))
    most = min(math.ceil(measurement.ants), 2)
    if point.free == 1 and not point.lattice.is_open:  # it has the same ants on both sides
        return (behind == most) & (ahead == most)
    return np.maximum(behind, ahead) <= most
