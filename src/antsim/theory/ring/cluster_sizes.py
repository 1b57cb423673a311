"""The exact distribution of cluster sizes on a finite ring, in a time proportional to its length.

P(r) ∝ Z(N − 1, M − r) for r ≥ 1. At fixed n, W(m) = m·Z(n, m) obeys

    W(m+1) = (2 + y·(n − m)/m)·W(m) + (y − 1)·W(m−1).

Z is the partition sum of docs/methods/theory.md. Iterated upwards as written, the recurrence is
numerically unstable. It is rearranged here so that every term is positive, which keeps the
relative error small even in the far tail.
"""

import numpy as np

from antsim.theory.ring.product_form import cluster_counts


def headway_distribution(y: float, ants: int, free: int) -> np.ndarray:
    """The probability that a free cell has r = 0 … ants ants directly ahead."""
    if free == 0:
        return np.full(ants + 1, np.nan)
    distribution = np.zeros(ants + 1)
    if free == 1 or ants == 0:
        distribution[ants] = 1.0
        return distribution
    log_z = np.concatenate([[0.0], -np.cumsum(_log_ratios(y, free - 1, ants - 1)[::-1])])
    shape = np.exp(log_z - log_z.max())
    clusters, probability = cluster_counts(y, ants, free)
    distribution[0] = probability @ (free - clusters) / free
    distribution[1:] = probability @ clusters / free * shape / shape.sum()
    return distribution


def _log_ratios(y: float, n: int, top: int) -> np.ndarray:
    """ln Z(n, m)/Z(n, m − 1) for m = 1 … top."""
    if top == 0:
        return np.empty(0)
    log_growth = _attractive_growth(y, n, top) if y <= 1 else _repulsive_growth(y, n, top)
    return np.concatenate([[np.log(n * y)], log_growth - np.log1p(1 / np.arange(1, top))])


def _attractive_growth(y: float, n: int, top: int) -> np.ndarray:
    """ln W(m+1)/W(m) for m = 1 … top − 1, through the differences of W, which are positive."""
    excess = np.empty(top - 1)
    last_step = 1.0  # (W(m) − W(m−1))/W(m)
    for m in range(1, top):
        excess[m - 1] = step = last_step - y * last_step + n * y / m
        last_step = step / (1 + step)
    return np.log1p(excess)


def _repulsive_growth(y: float, n: int, top: int) -> np.ndarray:
    """The same for y > 1: upwards while W(m)'s coefficient is positive, downwards beyond."""
    growth = np.empty(top - 1)
    turn = top - 1 if y <= 2 else min(top - 1, int(n * y / (y - 2)))
    ratio = np.inf
    for m in range(1, turn + 1):
        growth[m - 1] = ratio = 2 + y * (n - m) / m + (y - 1) / ratio
    if turn < top - 1:
        # Z(n, top − 1)/Z(n, top) is the mean of (top − k)/(top − 1).
        clusters, probability = cluster_counts(y, top, n)
        growth[-1] = ratio = top / float(probability @ (top - clusters))
        for m in range(top - 1, turn + 1, -1):
            growth[m - 2] = ratio = (y - 1) / (ratio + (y * (m - n) / m - 2))
    return np.log(growth)
