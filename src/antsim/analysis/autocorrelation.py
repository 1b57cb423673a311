"""How long the replicas of a point remember their past.

`chains` is [block of time, chain], or [quantity, block, chain] for the worst of several quantities.

The autocorrelation of several chains, and split R-hat, are those of Vehtari, Gelman, Simpson,
Carpenter and Bürkner, Bayesian Analysis 16, 667 (2021). The sum over lags is cut by Sokal's
automatic window, as in emcee (Foreman-Mackey et al., PASP 125, 306, 2013).
"""

import math
from typing import Any

import numpy as np

_WINDOW = 5  # the sum stops at the first lag that is this many autocorrelation times


def autocorrelation(chains: np.ndarray) -> np.ndarray:
    """ρ at the lags 0, 1, 2, … Chains that keep apart from one another hold it above zero."""
    blocks, count = chains.shape[-2:]
    means = chains.mean(axis=-2, keepdims=True)
    waves = np.fft.rfft(chains - means, 2 * blocks, axis=-2)
    within = np.fft.irfft((waves.real**2 + waves.imag**2).mean(axis=-1))[..., :blocks] / blocks
    covariance = within + (means.var(axis=-1, ddof=1) if count > 1 else 0.0)
    return covariance / covariance[..., :1]


def integrated_time(chains: np.ndarray) -> float:
    """τ = 1 + 2 Σ ρ, in blocks. The effective sample size is the number of values over τ.

    If the chains are too short to hold the window, this is the largest partial sum: a lower bound.
    """
    chains = _varying(chains)
    if not len(chains) or chains.shape[1] < 2:
        return 1.0
    times = 2 * np.cumsum(autocorrelation(chains), axis=1) - 1
    is_beyond = np.arange(times.shape[1]) >= _WINDOW * np.maximum.accumulate(times, axis=1)
    ends = np.where(is_beyond.any(axis=1), is_beyond.argmax(axis=1), times.argmax(axis=1))
    return max(float(times[np.arange(len(times)), ends].max()), 1.0)


def split_r_hat(chains: np.ndarray) -> float:
    """The spread of all values over that within half a chain. It is near 1 if the chains mix."""
    chains = _varying(chains)
    half = chains.shape[1] // 2
    if not len(chains) or half < 2:
        return math.nan
    halves = np.concatenate([chains[:, :half], chains[:, -half:]], axis=2)
    within = halves.var(axis=1, ddof=1).mean(axis=1)
    between = halves.mean(axis=1).var(axis=1, ddof=1)
    return math.sqrt((half - 1) / half + (between / within).max()) if within.all() else math.inf


def is_constant(chains: np.ndarray) -> Any:
    """For each quantity, whether all its values are equal, up to rounding."""
    low, high = chains.min(axis=(-2, -1)), chains.max(axis=(-2, -1))
    return high - low <= 1e-12 * np.maximum(high, -low)


def _varying(chains: np.ndarray) -> np.ndarray:
    """[quantity, block, chain], without the quantities that are constant."""
    return chains[~is_constant(chains)]
