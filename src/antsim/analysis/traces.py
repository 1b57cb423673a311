"""What the reliability checks look at: each replica's time series, in about equal blocks."""

from functools import cached_property
from itertools import compress

import numpy as np

from antsim.analysis.autocorrelation import (
    autocorrelation,
    integrated_time,
    is_constant,
    split_r_hat,
)
from antsim.analysis.averages import equal_part_starts
from antsim.analysis.relaxation import hops_are_random
from antsim.analysis.sums import Measurement


class Traces:
    """`values` holds the current, marks, clustering and a trail's ants, each [block, replica]."""

    def __init__(self, measurement: Measurement) -> None:
        point, course, sums, is_frozen = measurement
        self.group_starts = course.group_starts
        self.is_mixed = course.has_opposite_starts
        self.half_slices = course.halves if self.is_mixed else (np.s_[:],)
        times, hops, marked, ants = measurement.finest_sums()
        starts = even_block_starts(times)
        self.durations = np.add.reduceat(np.diff(times), starts)
        self.hops = np.add.reduceat(hops, starts)
        values = {
            "current": self.hops / self.durations[:, None],
            "marks": np.add.reduceat(marked, starts) / self.durations[:, None],
        }
        if point.lattice.is_open:
            values["ants"] = np.add.reduceat(ants, starts) / self.durations[:, None]
        # Deterministic ants keep their first gaps for ever, and with them their share of marks. A
        # frozen lattice may keep its first marks. No burn-in would change either.
        keeps_gaps = hops.any() and not hops_are_random(point)
        keeps_marks = is_frozen and is_constant(values["marks"].T[..., None]).all()
        if keeps_gaps or keeps_marks:
            del values["marks"]
        elif hops.any() and sums.clustering.any():
            last = np.append(starts[1:], len(hops)) - 1
            values["clustering"] = np.log1p(sums.clustering[last])  # it has a heavy tail
        stack = np.array(list(values.values()))
        varies = ~is_constant(stack)
        self.stack = stack[varies]  # [trace, block, replica], which is quicker to test as a whole
        self.values = dict(zip(compress(values, varies), self.stack, strict=True))

    def halves(self, values: np.ndarray) -> list[np.ndarray]:
        """The replicas of each start."""
        return [values[..., half] for half in self.half_slices]

    @cached_property
    def correlation_blocks(self) -> float:
        """The longest integrated autocorrelation time, in blocks, among the replicas of a start."""
        return max(map(integrated_time, self.halves(self.stack)))

    @cached_property
    def is_correlated(self) -> bool:
        """Whether neighbouring blocks are clearly correlated. If not, τ is only noise."""
        return any(map(_is_correlated, self.values.values()))

    def clear_correlation_time(self, name: str) -> float:
        """That of one trace, within a start; 0 if it is too short to be measured."""
        halves = self.halves(self.values[name]) if name in self.values else ()
        blocks = max(map(integrated_time, filter(_is_correlated, halves)), default=0.0)
        return blocks * float(self.durations.mean())

    @cached_property
    def r_hat(self) -> float:
        """The largest split R-hat; NaN if there are too few blocks."""
        return split_r_hat(self.stack)

    @property
    def correlation_time(self) -> float:
        return self.correlation_blocks * float(self.durations.mean())


def _is_correlated(chains: np.ndarray) -> bool:
    if len(chains) < 2 or is_constant(chains):
        return False
    noise = 1 / np.sqrt(chains.size)  # of ρ(1), for independent blocks
    return bool(autocorrelation(chains)[1] > 3.5 * noise)


def even_block_starts(times: np.ndarray) -> np.ndarray:
    """Join the blocks between these times into about equally long ones, and give the first of each.

    Blocks are unequal after an extension in time, or between listed sample times.
    """
    durations = np.diff(times)
    if len(durations) < 3 or durations.max() < 2.01 * durations[:-1].min():
        return np.arange(len(durations))
    return equal_part_starts(durations, int(times[-1] / durations.max() + 0.5))
