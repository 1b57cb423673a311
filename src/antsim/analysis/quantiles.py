"""Quantiles of Student's t and of χ².

SciPy has both, but importing it would add a quarter of a second to every run. These invert the
usual series for the two distributions, and the tests compare them with SciPy.
"""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

_LARGEST_SUMMED = 1e4  # with more degrees of freedom, the normal approximations are within 1e-6


@lru_cache(maxsize=1024)
def student_bound(dof: int, chance: float) -> float:
    """The size that Student's t exceeds, in either direction, with the given chance."""
    bound = NormalDist().inv_cdf(1 - chance / 2)
    if dof > _LARGEST_SUMMED:
        return bound + (bound**3 + bound) / (4 * dof)
    low, high = 0.0, math.pi / 2  # bisect the angle θ, where t = sqrt(dof)·tan θ
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _student_within(dof, angle) < 1 - chance else (low, angle)
    return math.sqrt(dof) * math.tan(angle)


def _student_within(dof: int, angle: float) -> float:
    steps, cosine = np.arange(1 + dof % 2, dof - 2, 2), math.cos(angle)
    series = math.sin(angle) * (1 + float(np.cumprod(steps / (steps + 1) * cosine**2).sum()))
    if dof == 1:
        return angle * 2 / math.pi
    return (angle + cosine * series) * 2 / math.pi if dof % 2 else series


@lru_cache(maxsize=64)  # mostly that of a normal sample of one size
def chi_square_quantile(dof: float, below: float) -> float:
    """The value that χ² stays below with the given chance. `dof` need not be whole."""
    spread, shape = 2 / (9 * dof), dof / 2  # begin with the Wilson–Hilferty approximation
    half = shape * (1 - spread + NormalDist().inv_cdf(below) * math.sqrt(spread)) ** 3
    if dof > _LARGEST_SUMMED:
        return 2 * half
    half = max(half, math.exp((math.log(below) + math.lgamma(shape + 1)) / shape))
    terms = shape + np.arange(1, 40 + 12 * math.sqrt(shape))
    for _ in range(20):  # Newton's method for log P against log χ², which is concave
        series = 1 + float(np.cumprod(half / terms).sum())
        log_chance = shape * math.log(half) - half - math.lgamma(shape + 1) + math.log(series)
        step = (math.log(below) - log_chance) * series / shape
        half *= math.exp(step)
        if abs(step) < 1e-7:
            break
    return 2 * half
