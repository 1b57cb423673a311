"""Tests of whether the replicas have forgotten their start. Each looks at every trace."""

import numpy as np

from antsim.analysis.averages import WeightedMoments, in_groups, median, replica_moments
from antsim.analysis.quantiles import student_bound
from antsim.analysis.traces import Traces

BLOCK_TIMES = 4  # blocks of this many autocorrelation times count as independent
STARTS_LEVEL = 1e-3  # the chance of a false alarm, for each trace of a settled point
DRIFT_LEVEL = 3e-4  # the same, for each of the two places where `drifts` cuts the time
# The fastest replica needs this many hops in each window. With fewer, values cluster by chance.
_BRANCH_HOPS = 100


def starts_differ(traces: Traces, level: float = STARTS_LEVEL) -> bool:
    """Whether the replicas from a jam differ from those that began evenly spaced.

    This is Student's test of Σ shares·(each replica's mean), the difference between the two halves.
    Its variance is estimated twice: from whole groups, and from independent stretches of time of
    each group. The test takes the larger estimate, with the degrees of freedom of the second.
    """
    shares, values = np.zeros(traces.hops.shape[1]), traces.stack
    for half, sign in zip(traces.half_slices, (1, -1), strict=True):
        shares[half] = sign / len(shares[half])
    weights = traces.durations / traces.durations.sum()
    means = weights @ values
    jam, even = (half.mean(axis=1)[:, None, None] for half in traces.halves(means))
    residuals = values - np.where(shares > 0, jam, even)
    # [trace, block, group]: what each adds to the deviation of the difference between the halves.
    terms = np.add.reduceat(residuals * shares, traces.group_starts, axis=2) * weights[:, None]
    terms = terms[..., np.logical_or.reduceat(shares != 0, traces.group_starts)]
    groups, stretches = terms.shape[2], _independent_stretches(traces)
    if (dof := groups * len(stretches) - 2) <= 0:
        return False
    variances = (np.add.reduceat(terms, stretches, axis=1) ** 2).sum(axis=(1, 2)) * (dof + 2) / dof
    if groups > 2:
        of_groups = (terms.sum(axis=1) ** 2).sum(axis=1) * groups / (groups - 2)
        variances = np.maximum(variances, of_groups)
    return _is_significant(means @ shares, np.sqrt(variances), dof, level, values)


def _independent_stretches(traces: Traces) -> np.ndarray:
    """The first block of each stretch of time that is long enough to count as independent."""
    blocks = len(traces.durations)
    count = max(int(blocks / (BLOCK_TIMES * traces.correlation_blocks)), 1)
    return np.arange(count) * blocks // count


def _is_significant(
    steps: np.ndarray, errors: np.ndarray, dof: int, level: float, values: np.ndarray
) -> bool:
    """Whether the step of any trace is. `values` are [trace, block, replica]."""
    sizes = np.abs(steps)
    is_large = sizes > np.maximum(2 * errors, 1e-9 * np.abs(values).max(axis=(1, 2)))
    return bool(is_large.any() and (is_large & (sizes > errors * student_bound(dof, level))).any())


def drifts(traces: Traces, level: float = DRIFT_LEVEL) -> bool:
    """Whether the first quarter, or the first half, of the measured time differs from the rest.

    Student's test takes its error from the scatter between groups. For a single replica it takes it
    from that between stretches of time, which must then be independent.
    """
    values, durations = traces.stack.swapaxes(0, 1), traces.durations
    is_single = values.shape[2] == 1
    if is_single:
        values, durations = in_groups(values, durations, _independent_stretches(traces))
    blocks = len(durations)
    for cut in {blocks // 4, blocks // 2} - {0}:
        early, late = (
            WeightedMoments.of(values[part], durations[part]) for part in (np.s_[:cut], np.s_[cut:])
        )
        steps = early.mean - late.mean  # [trace, replica]
        if not is_single:
            moments = replica_moments(steps.T, traces.group_starts)
            steps, errors, dof = moments.mean, moments.error, moments.dof
        elif dof := blocks - 2:
            variances = (early.squares + late.squares)[:, 0] / dof
            steps, errors = steps[:, 0], np.sqrt(variances * (1 / early.weight + 1 / late.weight))
        else:
            continue
        steps = steps * (errors > 1e-9 * np.abs(steps))  # replicas with few hops can tie by chance
        if _is_significant(steps, errors, dof, level, values.swapaxes(0, 1)):
            return True
    return False


def has_two_branches(traces: Traces) -> bool:
    """Whether the replicas fall into two sets, each of which keeps to itself."""
    blocks, replicas = traces.hops.shape
    if blocks < 2 or replicas < 2:
        return False
    windows = sorted({part * blocks // 4 for part in range(4)})
    if traces.hops.sum(axis=0).max() < _BRANCH_HOPS * len(windows):
        return False
    durations = np.add.reduceat(traces.durations, windows)[:, None]
    means = np.add.reduceat(traces.stack * traces.durations[:, None], windows, axis=1) / durations
    scatters = means.std(axis=1, ddof=1)
    return any(
        _splits(own, scatter)
        for name, own, scatter in zip(
            traces.values, np.sort(means.mean(axis=1)), scatters, strict=True
        )
        # Among fewer replicas, the slow marks and clusters often fall into two sets by chance.
        if name == "current" or replicas >= 8
    )


def _splits(means: np.ndarray, scatters: np.ndarray) -> bool:
    """Whether the replicas' sorted means form two sets.

    The distance between the sets must be large compared with the mean, with the scatter within a
    set, and with one replica's scatter in time.
    """
    replicas, mean = len(means), means.mean()
    least = max(0.05 * mean, 5 * median(scatters))
    if means[-1] - means[0] <= least:
        return False
    below = np.arange(1, replicas)
    excess = np.cumsum(means - mean)[:-1]
    cut = int(np.argmax(excess**2 / (below * (replicas - below)))) + 1  # as in two-means clustering
    low, high = means[:cut], means[cut:]
    distance = median(high) - median(low)
    # Medians, since a few replicas change branch during the run.
    scatter = median(np.abs(np.concatenate([low - median(low), high - median(high)])))
    return bool(distance > max(least, 12 * scatter))
