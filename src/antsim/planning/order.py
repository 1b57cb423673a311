"""Which units to do first: previews, and then those of the points that have cost least so far.

The order changes no number, so it may depend on the threads.
"""

from collections.abc import Iterable

from antsim.ledger.ledger import Ledger

_SMALL_SECONDS = 0.05  # by the cost model; points that cost less all go together
_UNITS_FOR_A_THREAD = 4
_LEAD, _LEAD_TO_FILL = 2, 16  # by what factor a point's cost may get ahead of the cheapest


def next_units(ledger: Ledger, pending: Iterable[int], threads: int) -> list[int]:
    """The units to do, in order, before more rounds are planned."""
    cost = ledger.cost_so_far
    units = sorted(pending, key=lambda unit: (cost[unit], unit))
    if ledger.is_planned or not units:
        return units
    least = max(cost[units[0]], _SMALL_SECONDS)
    return [
        unit
        for place, unit in enumerate(units)
        if cost[unit] <= least * (_LEAD_TO_FILL if place < threads * _UNITS_FOR_A_THREAD else _LEAD)
    ]
