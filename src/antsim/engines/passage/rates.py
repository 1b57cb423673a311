"""Which rate tables the passage engine can run. This module imports no Numba."""

from typing import NamedTuple

from antsim.model.rates import RateTable

# In mean waits at the largest rate. Times within a slice are then resolved to 2^−29 of such a wait.
LONGEST_SLICE = 2.0**24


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
