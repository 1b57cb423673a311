"""The exact pair correlation on a finite ring, in a time proportional to its length.

Writing both powers of the transfer matrix through its eigenvalues gives

    C(r) − C(r+1) = (⟨k⟩/L)·(1 − y)^r·A(M−1−r, N−1−r)/A(M−1, N−1),
    A(a, b) = Σ_j C(a, j)·C(b, j)·y^j,

where k is the number of clusters. So C is flat from r = min(M, N) on, and its level there follows
from Σ C(r) = 0 around the ring.
"""

import numpy as np

from antsim.theory.ring.product_form import cluster_counts


def correlation(y: float, ants: int, free: int) -> np.ndarray:
    """⟨n_0·n_r⟩ − ρ² for r = 0 … L/2."""
    excess = _excess_around_ring(y, ants, free)
    return excess[: (ants + free) // 2 + 1] - excess.mean()


def structure_factor(y: float, ants: int, free: int) -> np.ndarray:
    """S(2πm/L) for m = 1 … L/2."""
    # Where S vanishes, rounding must not leave it negative.
    return np.maximum(np.fft.rfft(_excess_around_ring(y, ants, free)).real[1:], 0.0)


def _excess_around_ring(y: float, ants: int, free: int) -> np.ndarray:
    """C(r) minus its flat level, for r = 0 … L − 1."""
    length, reach = ants + free, min(ants, free)
    excess = np.zeros(length)
    if reach > 0:
        clusters, probability = cluster_counts(y, ants, free)
        decay = (1 - y) / _diagonal_growth(y, abs(ants - free), reach - 1)[::-1]
        drops = np.cumprod(np.concatenate([[probability @ clusters / length], decay]))
        excess[:reach] = np.cumsum(drops[::-1])[::-1]
        excess[length - reach + 1 :] = excess[1:reach][::-1]
    return excess


def _diagonal_growth(y: float, offset: int, top: int) -> np.ndarray:
    """A(b + offset, b)/A(b + offset − 1, b − 1) for b = 1 … top.

    Each step raises one argument of A by 1, and then the other. The ratio follows from the mean
    of j under A's terms. That mean, and its distance `room` from the unchanged argument, are
    both updated directly, so no subtraction loses digits.
    """
    growth = np.empty(top)
    mean, room = 0.0, float(offset)
    for b in range(1, top + 1):
        both = 1.0
        for raised in (b, b + offset):
            moment = mean + y * room
            factor = 1 + moment / raised
            mean, room = moment / factor, raised / factor
            both *= factor
        growth[b - 1] = both
    return growth
