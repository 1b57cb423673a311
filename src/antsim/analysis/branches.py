"""Whether the halves of a mixed start sit on two branches that more time would not join."""

import numpy as np

from antsim.analysis.quantiles import student_bound
from antsim.analysis.traces import Traces

_LEAST_GAP = 0.03  # between the branches' currents, as a share of the larger
_STRETCHES = 4  # in each, every replica must be on its own branch
# Between the two halves of the time from t to 2t, a gap that closes as 1/√t shrinks by a sixth.
_MOST_CHANGE = 0.04
_DRIFT_LEVEL = 1e-3


def has_steady_branches(traces: Traces) -> bool:
    """Whether the halves are far apart, and each keeps its current and its structure."""
    if not traces.is_mixed or "current" not in traces.values:
        return False
    halves = traces.halves(_in_stretches(traces, "current", _STRETCHES))
    if min(half.shape[1] for half in halves) < 2 or len(halves[0]) < _STRETCHES:
        return False
    means = [half.mean() for half in halves]
    gap = abs(means[0] - means[1])
    if gap < _LEAST_GAP * max(means):
        return False
    if any(np.abs(half - half.mean()).max() > gap / 3 for half in halves):
        return False
    return not any(_approaches(traces, name) for name in traces.values)


def _approaches(traces: Traces, name: str) -> bool:
    """Whether a half changes both significantly, and by a fair share of the gap."""
    halves = traces.halves(_in_stretches(traces, name, 2))
    gap = abs(halves[0].mean() - halves[1].mean())
    for early, late in halves:
        steps = late - early
        error = steps.std(ddof=1) / np.sqrt(len(steps))
        noise = error * student_bound(len(steps) - 1, _DRIFT_LEVEL)
        # The current must be known to be steady. For the rest, a clear drift is what counts.
        is_current = name == "current"
        if abs(steps.mean()) > max(_MOST_CHANGE * gap, 0.0 if is_current else noise):
            return True
    return False


def _in_stretches(traces: Traces, name: str, count: int) -> np.ndarray:
    """The means [stretch of time, replica] of one trace."""
    starts = np.unique(np.arange(count) * len(traces.durations) // count)
    totals = np.add.reduceat(traces.values[name] * traces.durations[:, None], starts)
    return totals / np.add.reduceat(traces.durations, starts)[:, None]
