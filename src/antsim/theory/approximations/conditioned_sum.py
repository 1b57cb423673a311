"""The distribution of one of several independent whole numbers, given their sum.

A sum that is reached through one huge term can be less likely than 1e-100, so the convolutions are
direct: those add positive terms only, where a Fourier transform would drown them in rounding.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

# Probabilities are stored times SCALE and dropped below 1/SCALE, so no product leaves the range.
SCALE = 1e150
LOG_SAFE_PROBABILITY = -620.0  # far enough above the dropped 1e-300


def log_marginal(log_weight: np.ndarray, count: int) -> np.ndarray:
    """ln P(n) for one of `count` numbers with the given weights, whose sum is the largest n."""
    if count == 1:
        return np.append(np.full(log_weight.size - 1, -np.inf), 0.0)
    single = _tilted(log_weight, mean=(log_weight.size - 1) / count)
    others = _power(_stored(np.exp(single + np.log(SCALE))), count - 1, _convolve)
    with np.errstate(divide="ignore"):
        joint = single + np.log(others[::-1]) - np.log(SCALE)
    if joint.max() < LOG_SAFE_PROBABILITY:
        joint = single + _power(single, count - 1, _convolve_logs)[::-1]
    return joint - logsumexp(joint)


def _tilted(log_weight: np.ndarray, mean: float) -> np.ndarray:
    """Log probabilities ∝ weight·z^n, with the fugacity z that gives this mean.

    z cancels once the sum is fixed. This choice only keeps the wanted sum from underflowing.
    """
    n, slopes = np.arange(log_weight.size), np.diff(log_weight)
    low, high = -slopes.max() - 50, -slopes.min() + 50
    for _ in range(60):
        log_z = (low + high) / 2
        tilted = log_weight + log_z * n
        tilted -= tilted.max()
        weight = np.exp(np.maximum(tilted, -700))
        miss = weight @ n / weight.sum() / mean - 1
        if abs(miss) < 1e-3:
            break
        low, high = (log_z, high) if miss < 0 else (low, log_z)
    return tilted - np.log(weight.sum())


def _power(
    base: np.ndarray, exponent: int, multiply: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = multiply(result, result)
        if bit == "1":
            result = multiply(result, base)
    return result


def _stored(scaled: np.ndarray) -> np.ndarray:
    return np.where(scaled < 1 / SCALE, 0.0, scaled)


def _convolve(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return _stored(np.convolve(left, right)[: left.size] / SCALE)


def _convolve_logs(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    result = np.empty(left.size)
    for total in range(left.size):
        terms = left[: total + 1] + right[total::-1]
        top = terms.max()
        result[total] = top + np.log(np.exp(terms[terms > top - 50] - top).sum())
    return result
