"""How long the replicas of a point remember their past. `chains` is [block of time, chain].

The autocorrelation of several chains, and split R-hat, are those of Vehtari, Gelman, Simpson,
Carpenter and Bürkner, Bayesian Analysis 16, 667 (2021). The sum over lags is cut by Sokal's
automatic window, as in emcee (Foreman-Mackey et al., PASP 125, 306, 2013).
"""

import math

import numpy as np

_WINDOW = 5  # the sum stops at the first lag that is this many autocorrelation times


def autocorrelation(chains: np.ndarray) -> np.ndarray:
    """ρ at the lags 0, 1, 2, … Chains that keep apart from one another hold it above zero."""
    blocks, count = chains.shape
    means = chains.mean(axis=0)
    waves = np.fft.rfft(chains - means, 2 * blocks, axis=0)
    within = np.fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1))[:blocks] / blocks
    covariance = within + (means.var(ddof=1) if count > 1 else 0.0)
    return covariance / covariance[0]


def integrated_time(chains: np.ndarray) -> float:
    """τ = 1 + 2 Σ ρ, in blocks. The effective sample size is the number of values over τ.

    If the chains are too short to hold the window, this is the largest partial sum: a lower bound.
    """
    if len(chains) < 2 or is_constant(chains):
        return 1.0
    times = 2 * np.cumsum(autocorrelation(chains)) - 1
    is_beyond = np.arange(len(times)) >= _WINDOW * np.maximum.accumulate(times)
    return max(float(times[is_beyond.argmax()] if is_beyond.any() else times.max()), 1.0)


def split_r_hat(chains: np.ndarray) -> float:
    """The spread of all values over that within half a chain. It is near 1 if the chains mix."""
    half = len(chains) // 2
    if half < 2 or is_constant(chains):
        return math.nan
    halves = np.concatenate([chains[:half], chains[-half:]], axis=1)
    within, between = halves.var(axis=0, ddof=1).mean(), halves.mean(axis=0).var(ddof=1)
    return math.sqrt((half - 1) / half + between / within) if within else math.inf


def is_constant(values: np.ndarray) -> bool:
    """Whether all values are equal, up to rounding."""
    low, high = values.min(), values.max()
    return bool(high - low <= 1e-12 * max(high, -low))
