"""The open TASEP under the parallel update, with hop probability p and end probabilities a and b.

Evans, Rajewsky and Speer, and de Gier and Nienhuis (both 1999) solved it by a matrix product. The
current of a trail of L cells is p·z_{L−1}/(z_L + p·z_{L−1}), where

    Σ z_n·t^n = (1 + p·v)/((1 − A·v)(1 − B·v)),    A = p·(1 − a)/a,    B = p·(1 − b)/b,

and v(t) solves v·(1 − (1 − p)·v) = t·(1 + p·v). All its coefficients are positive.
"""

import math

import numpy as np

from antsim.theory.trail.extremal_current import FundamentalDiagram
from antsim.theory.trail.open_tasep import divide

LONGEST_TRAIL = 10**4  # the cost grows as the square of the length


def critical_end(p: float) -> float:
    """1 − sqrt(1 − p). The current is maximal if both ends are faster than this."""
    return p / (1 + math.sqrt(1 - p))


def limiting_current(p: float, a: float, b: float) -> float:
    """For L → ∞."""
    slow = min(a, b)
    return slow * (p - slow) / (p - slow**2) if slow < critical_end(p) else critical_end(p) / 2


def current(p: float, a: float, b: float, length: int) -> float:
    """For positive p, a and b. Coefficients are in units of λ^n, where z_n grows as λ^n."""
    growth = p / limiting_current(p, a, b) - p
    v = [0.0, 1 / growth, 1 / growth**2]
    for n in range(2, length):
        nearer, farther = (2 * n - 1) * (2 - p) * v[n], (n - 2) * p**2 * v[n - 1] / growth
        v.append((nearer - farther) / ((n + 1) * growth))
    powers = np.array(v[1 : length + 1])
    z = np.append(1.0, p * powers)
    for end in (a, b):
        terms = p * (1 - end) / end * powers
        z = divide(z, terms[terms > 1e-250])
    return float(p * z[-2] / (growth * z[-1] + p * z[-2]))


def diagram(p: float) -> FundamentalDiagram:
    def ring_current(density: np.ndarray) -> np.ndarray:
        root = np.sqrt((1 - p) + p * (1 - 2 * density) ** 2)
        return 2 * p * density * (1 - density) / (1 + root)

    return FundamentalDiagram(ring_current, (0.5,))


def imposed_density(p: float, end: float) -> float:
    """Of ants by an entry, or of free cells by an exit. A fast end acts as a full reservoir."""
    return end * (1 - end) / (p - end**2) if end < critical_end(p) else 1.0
