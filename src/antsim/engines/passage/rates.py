"""Which rate tables the passage engine can run. This module imports no Numba."""

from typing import NamedTuple

from antsim.model.rates import RateTable

# In mean waits at the largest rate. Times within a slice are then resolved to 2^−29 of such a wait.
LONGEST_SLICE = 2.0**24

# A span is a slice of several intervals; see `spans`. In it an ant's hops are at most a Poisson
# count of this mean, which outgrows a field of ten bits with a chance below 10^−42.
LONGEST_SPAN = 640.0
FEWEST_PARTS, MOST_PARTS = 4, 7  # with fewer, counting the hops costs more than the slices saved


class PassageRates(NamedTuple):
    q: float  # of a hop onto a bare cell
    Q: float  # of a hop onto a marked cell
    f: float  # of evaporation


def passage_rates(table: RateTable) -> PassageRates | None:
    """The three rates, or None if one depends on the neighbours or marks are deposited."""
    arrays = table.hop_bare[:, 1:], table.hop_marked[:, 1:], table.evaporate
    if table.deposit.any() or any(rates.min() != rates.max() for rates in arrays):
        return None
    return PassageRates(*(float(rates.max()) for rates in arrays))


def parts_of_span(waits: float) -> int:
    """How many intervals to run as one slice, if each lasts so many mean waits."""
    if waits * FEWEST_PARTS > LONGEST_SPAN:
        return 1
    return MOST_PARTS if waits * MOST_PARTS <= LONGEST_SPAN else int(LONGEST_SPAN / waits)
