"""Which units to do first: previews, and then those of the points that have cost least so far.

The order changes no number, so it may depend on the threads.
"""

from collections.abc import Iterable

from antsim.ledger.ledger import Ledger

_SMALL_SECONDS = 0.05  # by the cost model; points that cost less all go together
_FEWEST_FOR_A_THREAD, _ENOUGH_FOR_A_THREAD = 4, 16  # units, so that none stands idle for long
_SECONDS_TO_NEXT_PLAN, _SECONDS_FOR_A_UNIT = 1.0, 1e-3
_LEAD, _LEAD_TO_FILL = 2, 16  # by what factor a point's cost may get ahead of the cheapest


def next_units(ledger: Ledger, pending: Iterable[int], threads: int) -> list[int]:
    """The units to do, in order, before more rounds are planned."""
    cost = ledger.cost_so_far
    units = sorted(pending, key=lambda unit: (cost[unit], unit))
    if ledger.is_planned or not units:
        return units
    least = max(cost[units[0]], _SMALL_SECONDS)
    # Planning takes longer as the ledger grows, so it is then done less often.
    seconds_left = threads * (_SECONDS_TO_NEXT_PLAN + _SECONDS_FOR_A_UNIT * len(ledger.units))
    for place, unit in enumerate(units):
        lead = _LEAD_TO_FILL if place < threads * _FEWEST_FOR_A_THREAD else _LEAD
        is_enough = seconds_left < 0 and place >= threads * _ENOUGH_FOR_A_THREAD
        if is_enough or cost[unit] > lead * least:
            return units[:place]
        seconds_left -= ledger.units[unit].seconds
    return units
