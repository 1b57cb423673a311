"""The exact distribution of the stationary TASEP's time headways.

An ant has just left the detector's cell. The next one is n cells behind it, and the ant that left
is the last of a row of m. At unit rate, the next ant arrives after n exponential waits and finds
its way free after m others. The headway is the longer of these two times, and one more wait.

All arrangements of the other ants are equally likely. With u(a) = P(n > a), v(a) = P(m > a) and a
Poisson number X of mean t, that gives

    P(headway > t) = E[u(X − 1) + v(X − 1)] + e^(−t)·(1 − E[min(X, L − 1)])

where u and v are 0 below a = 0. On the infinite ring u(a) = (1 − ρ)^a and v(a) = ρ^a.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from antsim.model.job import Point
from antsim.theory.trail.known import as_tasep

# If all ants stand in one row, the two times begin with the same hop. The formula ignores that, so
# it is given only for rings on which this has a smaller probability.
_NEGLIGIBLE = 1e-9

LogChance = Callable[[np.ndarray], np.ndarray]  # ln u(a) or ln v(a)


def headway_survival(point: Point, cell: int, times: np.ndarray) -> np.ndarray | None:
    """P(headway > t) at a detector, for each of the times; None where it is not known."""
    return _survivals(point, cell == 0, tuple(times.tolist()))


@lru_cache(maxsize=32)  # a point's detectors mostly have the same bins
def _survivals(point: Point, is_first_cell: bool, edges: tuple[float, ...]) -> np.ndarray | None:
    (model, length, ants, lattice), times = point, np.array(edges)
    if lattice.is_open:
        # With entry + exit = the hop rate, the ends act just as the rest of an infinite ring would.
        tasep = as_tasep(model, length, lattice)
        if is_first_cell or not (tasep and tasep.entry and tasep.exit):
            return None
        if not math.isclose(tasep.entry + tasep.exit, tasep.hop, rel_tol=1e-12):
            return None
        runs = [_geometric(tasep.exit / tasep.hop), _geometric(tasep.entry / tasep.hop)]
        return np.array([_survival(time, runs, math.inf) for time in tasep.hop * times])

    factor = lattice.hop_factors.common(length)
    if model.is_parallel or not factor or not 0 < ants < length:
        return None
    rates = model.table.hop[:, :, 1:]
    if rates.all() and not model.table.evaporate.any():  # every free cell ends up marked
        rates = rates[1]
    log_arrangements = math.lgamma(length - 1) - math.lgamma(ants) - math.lgamma(length - ants)
    if np.ptp(rates) or -log_arrangements > math.log(_NEGLIGIBLE):
        return None
    runs = [_in_a_row(length - ants - 1, length - 2), _in_a_row(ants - 1, length - 2)]
    return np.array([_survival(time, runs, length - 1) for time in factor * rates.max() * times])


def _geometric(chance: float) -> LogChance:
    return lambda cells: cells * math.log(chance)


def _in_a_row(alike: int, among: int) -> LogChance:
    """The chance that some given cells are all of a kind that so many among all cells have."""
    from scipy.special import gammaln

    def log_chance(cells: np.ndarray) -> np.ndarray:
        possible = np.minimum(cells, alike)
        wanted = gammaln(alike + 1) - gammaln(alike + 1 - possible)
        every = gammaln(among + 1) - gammaln(among + 1 - possible)
        return np.where(cells <= alike, wanted - every, -math.inf)

    return log_chance


def _survival(time: float, runs: list[LogChance], most: float) -> float:
    from scipy.special import gammaln, xlogy

    reach = 40 + 10 * math.sqrt(time)  # the Poisson weights beyond it are below 1e-20
    counts = np.arange(max(int(time - reach), 1), int(time + reach))
    log_weights = xlogy(counts, time) - time - gammaln(counts + 1)
    single = sum(np.exp(log_weights + run(counts - 1)).sum() for run in runs)
    return float(single + math.exp(-time) * (1 - np.exp(log_weights) @ np.minimum(counts, most)))
