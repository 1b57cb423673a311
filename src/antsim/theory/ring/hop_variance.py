"""The long-time variance of the hops on a TASEP ring, after Derrida, Evans and Mukamel (1993).

At unit rate, with N = L − M free cells,

    Var(hops)/t → M·N/(L − 1) · L/(2L − 1) · C(2L, 2M)/C(L, M)²
"""

import math
from functools import lru_cache

from antsim.model.lattice import RING, Lattice
from antsim.model.rates import Model


def exact_hop_variance(model: Model, length: int, ants: int, lattice: Lattice = RING) -> float:
    """NaN unless the lattice is a ring, and every hop has the same rate."""
    factor = lattice.hop_factors.common(length)
    if lattice.is_open or model.is_parallel or not factor:
        return math.nan
    if (rate := model.table.common_hop_rate) is None:
        return math.nan
    free = length - ants
    binomials = _central(length) / (_central(ants) * _central(free))
    return factor * rate * ants * free / (length - 1) * length / (2 * length - 1) * binomials


@lru_cache(maxsize=1024)
def _central(n: int) -> float:
    """C(2n, n)/4^n. From n = 1000 on, its asymptotic series is exact to rounding."""
    if n < 1000:
        return math.comb(2 * n, n) / 4**n
    series = 1 - 1 / (8 * n) + 1 / (128 * n**2) + 5 / (1024 * n**3) - 21 / (32768 * n**4)
    return series / math.sqrt(math.pi * n)
