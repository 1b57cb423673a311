"""The variance of one replica's hops, with an interval that allows for its skewness."""

import math
from typing import Any, NamedTuple

import numpy as np

from antsim.analysis.averages import WeightedMoments, in_groups, replica_moments
from antsim.analysis.quantiles import chi_square_quantile, student_bound

_OUTSIDE = 0.05  # the chance that the interval misses
_TOLERATED_SHORTFALL = 0.05


class Variance(NamedTuple):
    value: float
    standard_error: float
    low: float  # the ends of the 95% interval
    high: float
    covering_error: float  # value ± t·covering_error holds that interval, with Student's 95% t


def replica_variance(values: np.ndarray, starts: np.ndarray) -> Variance:
    """For replicas that may be correlated within the groups that begin at `starts`.

    The sum of squares around the sample mean falls short by the variance of that mean, which the
    scatter between groups gives. For groups of one this is the usual estimate with n − 1.
    """
    replicas = len(values)
    means, sizes = in_groups(values, np.ones(replicas), starts)
    moments = WeightedMoments.of(means, sizes)
    if moments.groups < 2:
        return Variance(*[math.nan] * 5)
    inside = np.add.reduceat((values - np.repeat(means, sizes.astype(int))) ** 2, starts)

    def estimate(within: Any, between: Any, count: Any, groups: int) -> Any:
        return (within + between * groups / (groups - 1)) / count

    variance = float(estimate(inside.sum(), moments.squares, replicas, moments.groups))
    error = variance * math.sqrt(2 / (replicas - 1))  # for independent, normal values
    if moments.groups > 2:
        # The jackknife sees correlation and heavy tails, but alone it is too often too small.
        rest = replicas - sizes
        between = moments.squares - sizes * replicas / rest * (means - moments.mean) ** 2
        without = estimate(inside.sum() - inside, between, rest, moments.groups - 1)
        error = max(error, math.sqrt(moments.dof * without.var()))
    return _with_interval(variance, error, moments.dof)


def variance_still_grows(hops: np.ndarray, starts: np.ndarray) -> bool:
    """Whether hops[window, replica] show that Var(hops)/time is well short of its limit.

    At long times, it falls short by twice the covariance of the two halves of the time.
    """
    windows = len(hops)
    if windows < 2 or len(starts) < 2:
        return False
    deviations = hops - hops.mean(axis=1, keepdims=True)
    early, late = deviations[: windows // 2].sum(axis=0), deviations[windows // 2 :].sum(axis=0)
    shortfall = replica_moments(2 * early * late, starts)
    excess = shortfall.mean - _TOLERATED_SHORTFALL * np.mean((early + late) ** 2)
    return bool(excess > student_bound(shortfall.dof, 0.002) * shortfall.error)


def _with_interval(variance: float, error: float, dof: int) -> Variance:
    """The χ² interval, with the degrees of freedom that give this error (Satterthwaite's rule)."""
    if not variance > 0:
        return Variance(variance, error, variance, variance, error)
    freedom = 2 * (variance / error) ** 2
    low, high = (
        variance * freedom / chi_square_quantile(freedom, below)
        for below in (1 - _OUTSIDE / 2, _OUTSIDE / 2)
    )
    covering = max(error, (high - variance) / student_bound(dof, _OUTSIDE))
    return Variance(variance, error, float(low), float(high), float(covering))
