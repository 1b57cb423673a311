"""Tests of whether the replicas have forgotten their start. Each looks at every trace."""

import math
import statistics

import numpy as np

from antsim.analysis.averages import WeightedMoments, in_groups, replica_moments
from antsim.analysis.quantiles import student_bound
from antsim.analysis.traces import Traces

BLOCK_TIMES = 4  # blocks of this many autocorrelation times count as independent
STARTS_LEVEL = 1e-3  # the chance of a false alarm, for each trace of a settled point
DRIFT_LEVEL = 3e-4  # the same, for each of the two places where `drifts` cuts the time
# The fastest replica needs this many hops in each window. With fewer, values cluster by chance.
_BRANCH_HOPS = 100


def starts_differ(traces: Traces, level: float = STARTS_LEVEL) -> bool:
    """Whether the replicas from a jam differ from those that began evenly spaced."""
    shares = np.zeros(traces.hops.shape[1])
    for half, sign in zip(traces.half_slices, (1, -1), strict=True):
        shares[half] = sign / len(shares[half])
    return any(_halves_differ(traces, values, shares, level) for values in traces.values.values())


def _halves_differ(traces: Traces, values: np.ndarray, shares: np.ndarray, level: float) -> bool:
    """Student's test of Σ shares·(each replica's mean), the difference between the two halves.

    Its variance is estimated twice: from whole groups, and from independent stretches of time of
    each group. The test takes the larger estimate, with the degrees of freedom of the second.
    """
    weights = traces.durations / traces.durations.sum()
    means = weights @ values
    residuals = values - np.where(shares > 0, means[shares > 0].mean(), means[shares < 0].mean())
    # [block, group]: what each adds to the deviation of the difference between the halves.
    terms = np.add.reduceat(residuals * shares, traces.group_starts, axis=1) * weights[:, None]
    terms = terms[:, np.logical_or.reduceat(shares != 0, traces.group_starts)]
    groups, stretches = terms.shape[1], _independent_stretches(traces)
    if groups * len(stretches) <= 2:
        return False
    finer = np.add.reduceat(terms, stretches)
    dof = finer.size - 2
    variance = (finer**2).sum() * finer.size / dof
    if groups > 2:
        variance = max(variance, (terms.sum(axis=0) ** 2).sum() * groups / (groups - 2))
    return _is_significant(means @ shares, math.sqrt(variance), dof, level, values)


def _independent_stretches(traces: Traces) -> np.ndarray:
    """The first block of each stretch of time that is long enough to count as independent."""
    blocks = len(traces.durations)
    count = max(int(blocks / (BLOCK_TIMES * traces.correlation_blocks)), 1)
    return np.arange(count) * blocks // count


def _is_significant(step: float, error: float, dof: int, level: float, values: np.ndarray) -> bool:
    if abs(step) <= max(2 * error, 1e-9 * np.abs(values).max()):
        return False
    return abs(step) > error * student_bound(dof, level)


def drifts(traces: Traces, level: float = DRIFT_LEVEL) -> bool:
    """Whether the first quarter, or the first half, of the measured time differs from the rest."""
    for values in traces.values.values():
        if values.shape[1] == 1:
            starts = _independent_stretches(traces)
            means, durations = in_groups(values[:, 0], traces.durations, starts)
            if _steps(means[:, None], durations, traces.group_starts, level):
                return True
        elif _steps(values, traces.durations, traces.group_starts, level):
            return True
    return False


def _steps(
    values: np.ndarray, durations: np.ndarray, group_starts: np.ndarray, level: float
) -> bool:
    """Student's test of the early against the late part of values[block, replica].

    The error comes from the scatter between groups. For a single replica it comes from that
    between the blocks, which must then be independent.
    """
    blocks, replicas = values.shape
    for cut in {blocks // 4, blocks // 2} - {0}:
        early, late = (
            WeightedMoments.of(values[part], durations[part]) for part in (np.s_[:cut], np.s_[cut:])
        )
        step = early.mean - late.mean
        if replicas > 1:
            moments = replica_moments(step, group_starts)
            step, error, dof = moments.mean, moments.error, moments.dof
        else:
            dof = blocks - 2
            if not dof:
                continue
            variance = (early.squares + late.squares)[0] / dof
            step, error = step[0], math.sqrt(variance * (1 / early.weight + 1 / late.weight))
        has_scatter = error > 1e-9 * abs(step)  # replicas with few hops can tie by chance
        if has_scatter and _is_significant(step, error, dof, level, values):
            return True
    return False


def has_two_branches(traces: Traces) -> bool:
    """Whether the replicas fall into two sets, each of which keeps to itself."""
    blocks, replicas = traces.hops.shape
    if blocks < 2 or replicas < 2:
        return False
    windows = np.unique(np.arange(4) * blocks // 4)
    if traces.hops.sum(axis=0).max() < _BRANCH_HOPS * len(windows):
        return False
    durations = np.add.reduceat(traces.durations, windows)[:, None]
    return any(
        _splits(np.add.reduceat(values * traces.durations[:, None], windows) / durations)
        for name, values in traces.values.items()
        # Among fewer replicas, the slow marks and clusters often fall into two sets by chance.
        if name == "current" or replicas >= 8
    )


def _median(values: np.ndarray) -> float:
    return statistics.median(values.tolist())  # NumPy's takes ten times as long for so few


def _splits(values: np.ndarray) -> bool:
    """Whether values[window, replica] form two sets of replicas.

    The distance between the sets must be large compared with the mean, with the scatter within a
    set, and with one replica's scatter in time.
    """
    replicas = values.shape[1]
    means = np.sort(values.mean(axis=0))
    spread, least = means[-1] - means[0], 0.05 * means.mean()
    if spread <= least or spread <= (least := max(least, 5 * _median(values.std(axis=0, ddof=1)))):
        return False
    below = np.arange(1, replicas)
    excess = np.cumsum(means - means.mean())[:-1]
    cut = int(np.argmax(excess**2 / (below * (replicas - below)))) + 1  # as in two-means clustering
    low, high = means[:cut], means[cut:]
    distance = _median(high) - _median(low)
    # Medians, since a few replicas change branch during the run.
    scatter = _median(np.abs(np.concatenate([low - _median(low), high - _median(high)])))
    return bool(distance > max(least, 12 * scatter))
