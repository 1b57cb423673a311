"""The TASEP with open ends, after Derrida, Evans, Hakim and Pasquier, J. Phys. A 26, 1493 (1993).

Ants hop at rate 1, enter at rate a and leave at rate b, both positive. The normalisation of a
trail of n cells is

    Z_n = Σ_{p=1..n} B(n, p)·Σ_{k=0..p} a^(−k)·b^(k−p),   B(n, p) = p·(2n − 1 − p)!/(n!·(n − p)!)

It grows at least as 4^n, so it is never formed itself. All sums below have positive terms.
"""

import math

import numpy as np

LONGEST_PROFILE = 10**5  # its cost grows as the square of the length


def current(a: float, b: float, length: int) -> float:
    """Z_{L−1}/Z_L: the mean of B(L − 1, p)/B(L, p), weighted by the terms of Z_L."""
    p = np.arange(1.0, length)  # the last term, p = L, has no counterpart in Z_{L−1}
    slow, fast = sorted((a, b))
    # The inner sum is slow^(−p) times a geometric series, of p + 1 terms.
    terms, log_ratio = np.arange(2.0, length + 2), math.log(slow / fast)
    series = np.expm1(terms * log_ratio) / math.expm1(log_ratio) if log_ratio else terms
    steps = np.log((p + 1) / p * (length - p) / (2 * length - 1 - p) / slow)
    # Summing outwards from the largest term keeps the rounding of far terms out of it.
    peak = np.count_nonzero(steps > 0)
    below, above = -np.cumsum(steps[:peak][::-1])[::-1], np.cumsum(steps[peak:])
    weights = series * np.exp(np.concatenate([below, [0.0], above]))
    shorter = length * (length - p) / ((2 * length - 1 - p) * (2 * length - 2 - p))
    return float(weights[:-1] @ shorter / weights.sum())


def profile(a: float, b: float, length: int) -> np.ndarray:
    """The density of each cell, from the exit to the entry.

    With C the Catalan numbers and R_n = Σ_p B(n, p)·b^(−p), the cell with n others after it has

        [Σ_{p<n} C_p·Z_{L−1−p} + Z_{L−1−n}·R_n/b]/Z_L

    The generating functions are R = 1/(1 − x/b) and Z = R/(1 − x/a), with x = Σ C_{n−1}·z^n.
    Their coefficients are taken in units of λ^n, where λ is the growth factor of Z_n.
    """
    slow = min(a, b, 0.5)
    growth, n = 1 / (slow * (1 - slow)), np.arange(length - 1)
    x = np.cumprod(np.append(1.0, (4 * n + 2) / (n + 2)) / growth)  # x[n] belongs to z^(n+1)
    x = x[x > 1e-250]
    r = divide(np.eye(1, length + 1)[0], x / b)
    z = divide(r, x / a)[::-1]  # z[n] is Z_{L−n}
    bulk = np.zeros(length)
    bulk[1 : len(x) + 1] = (x * z[1 : len(x) + 1])[: length - 1]
    return (np.cumsum(bulk) + z[1:] * r[:-1] / (b * growth)) / z[0]


def divide(series: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The coefficients of series/(1 − Σ x[n]·z^(n+1))."""
    quotient, backwards = series.copy(), x[::-1].copy()
    for n in range(1, len(series)):
        reach = min(n, len(x))
        quotient[n] += quotient[n - reach : n] @ backwards[len(x) - reach :]
    return quotient
