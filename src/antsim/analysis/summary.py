"""The measured part of one row of the summary."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from antsim.analysis import diagnostics
from antsim.analysis.averages import WeightedMoments, in_groups, replica_moments
from antsim.analysis.diagnostics import Estimate, Reasons, diagnose
from antsim.analysis.error_floors import least_hop_rate_error, least_mark_error
from antsim.analysis.relaxation import time_scales, wave_time_scales
from antsim.analysis.sums import Measurement
from antsim.analysis.traces import Traces, even_block_starts
from antsim.analysis.two_states import UnseenState, unseen_state
from antsim.analysis.variance import replica_variance, variance_still_grows
from antsim.model.job import Job

Row = dict[str, float | int | str | bool]
Average = Callable[[np.ndarray], WeightedMoments]  # the time average of sums [window, replica]


class Summary(NamedTuple):
    row: Row
    details: Row  # further columns, about the starts and the checks
    reasons: Reasons
    estimate: Estimate
    replica_variance: float  # of one replica's current
    traces: Traces | None
    long_time: float  # the measured time that hop_variance needs
    switching_time: float  # between two states, if both starts have met; see `two_states.py`

    @property
    def relative_error(self) -> float:
        """0 for a current that is certainly zero; infinite for one that was merely never seen."""
        current, error, _ = self.estimate
        if current:
            return math.inf if math.isnan(error) else error / current
        return 0.0 if self.is_frozen else math.inf

    @property
    def advised_time(self) -> float:
        """The measured time that the failed checks ask for; 0 if none of them asks for more."""
        return max(self.reasons.get(reason, 0.0) for reason in diagnostics.TOO_SHORT)

    def meets(self, precision: float, *, is_transient: bool = False) -> bool:
        """Whether the point has this precision and passes the checks.

        A transient need not pass those that ask whether it has settled.
        """
        failed_checks = self.reasons.keys() - (diagnostics.NOT_STATIONARY if is_transient else ())
        return self.is_frozen or (not failed_checks and self.relative_error <= precision)

    @property
    def is_frozen(self) -> bool:
        """Whether the current is certainly zero, whatever the marks still do."""
        return not self.estimate.current and "few_hops" not in self.reasons


def summarise(measurement: Measurement, job: Job) -> Summary:
    point, course, sums, _ = measurement
    replicas, time, starts = course.replicas, course.timeline.time, course.group_starts
    replica_hops = sums.hops.sum(axis=0)
    total = int(replica_hops.sum())
    current = total / (replicas * point.bonds * time)
    relaxation, burn_in, long_time = time_scales(measurement, current)
    if not job.rules.knows_slow_modes:  # keep the sizes of blocks, and of runs to a precision
        relaxation, steering_burn_in, _ = wave_time_scales(measurement, current)
        burn_in = steering_burn_in if job.precision else burn_in
    is_watched = replicas == 1 or math.isfinite(course.start.age)
    traces = Traces(measurement) if is_watched else None

    average = _averaging(measurement, relaxation, traces)
    hop_rate, marks = average(sums.hops), average(sums.marked)
    hop_error = float(hop_rate.error) or least_hop_rate_error(measurement)
    estimate = Estimate(current, hop_error / point.bonds, relaxation)
    reasons = diagnose(measurement, estimate, burn_in, traces)
    unseen = UnseenState()
    has_settled = not reasons.keys() & diagnostics.UNSETTLED
    if job.rules.allows_for_unseen_state and course.has_opposite_starts and has_settled:
        unseen = unseen_state(measurement, current)
        hop_error = max(hop_error, unseen.least_current_error * point.bonds)
        estimate = estimate._replace(error=hop_error / point.bonds)

    ants, free = measurement.ants or math.nan, measurement.free or math.nan
    fraction = min(float(marks.mean) / free, 1.0)
    fraction_error = float(marks.error) / free
    if point.lattice.is_open:
        # To first order, a ratio of means A/B has the error of A − (A/B)·B, over B.
        durations = np.diff(course.timeline.window_times)[:, None]
        residuals = sums.marked - fraction * (point.length * durations - sums.ants)
        fraction_error = float(average(residuals).error) / free
        if fraction > 1 - 1e-12 and not point.model.event_table.evaporate.any():
            fraction, fraction_error = 1.0, 0.0  # what is left is rounding
    least = least_mark_error(measurement, current, fraction, fraction_error)
    variance = replica_variance(replica_hops.astype(float), starts)
    variance_error = variance.standard_error
    if job.rules.widens_variance_error:
        variance_error = variance.covering_error
    if time >= long_time and variance_still_grows(sums.hops, starts):
        long_time = 4 * time
    row: Row = {
        "current": current,
        "current_error": estimate.error,
        "velocity": total / (replicas * ants * time),
        "velocity_error": hop_error / ants,
        "pheromone_fraction": fraction,
        "pheromone_fraction_error": max(fraction_error, least, unseen.least_pheromone_error),
        "hop_variance": variance.value / time,
        "hop_variance_error": variance_error / time,
        "error_dof": hop_rate.dof,
        "error_reliable": not reasons,
        "unreliable_because": " ".join(reasons),
        "hops": total,
    }
    if point.lattice.is_open:
        row |= _trail_columns(measurement, estimate, average)
    details = _by_start(measurement, replica_hops / (point.bonds * time))
    details |= {
        "hop_variance_low": variance.low / time,
        "hop_variance_high": variance.high / time,
        "hop_variance_long_time": not measurement.ants or time >= long_time,
        "correlation_time": traces.correlation_time if traces else math.nan,
        "r_hat": traces.r_hat if traces else math.nan,
    }
    current_variance = variance.value / (point.bonds * time) ** 2
    return Summary(
        row, details, reasons, estimate, current_variance, traces, long_time, unseen.switching_time
    )


def _trail_columns(measurement: Measurement, estimate: Estimate, average: Average) -> Row:
    """The density, and the velocity J/ρ, whose error allows for the correlation of the two."""
    point, _, sums, _ = measurement
    density = measurement.ants / point.length
    velocity = estimate.current / (density or math.nan)
    residuals = sums.hops / point.bonds - velocity * sums.ants / point.length
    return {
        "density": density,
        "density_error": float(average(sums.ants).error) / point.length,
        "velocity": velocity,
        "velocity_error": float(average(residuals).error) / (density or math.nan),
    }


def _averaging(measurement: Measurement, relaxation: float, traces: Traces | None) -> Average:
    """Over the groups of replicas or, in a single run, by the method of batch means."""
    course, timeline = measurement.course, measurement.course.timeline
    if course.replicas > 1:
        return lambda sums: replica_moments(sums.sum(axis=0) / timeline.time, course.group_starts)
    assert traces is not None
    times = timeline.window_times
    durations, windows = np.diff(times), even_block_starts(times)
    # The shortest blocks that are long enough, or else the longest that leave enough blocks.
    needed = diagnostics.BLOCK_RELAXATIONS * relaxation
    if traces.is_correlated:
        needed = max(needed, diagnostics.BLOCK_RELAXATIONS * traces.correlation_time)
    longest = max(len(windows) // diagnostics.FEWEST_BLOCKS, 1)
    size = 1
    while size < longest and size * (timeline.time / len(windows)) < needed:
        size = 2 if size == 1 else longest
    starts = windows[::size]
    return lambda sums: WeightedMoments.of(*in_groups(sums[:, 0] / durations, durations, starts))


def _by_start(measurement: Measurement, currents: np.ndarray) -> Row:
    """The current of each half of a mixed start."""
    course, row = measurement.course, Row()
    for name, half in zip(("current_from_jam", "current_from_even"), course.halves, strict=True):
        row[name] = row[f"{name}_error"] = math.nan
        if course.start.is_mixed and len(currents[half]):
            groups = course.group_starts.searchsorted(np.arange(course.replicas)[half], "right")
            starts = np.flatnonzero(groups != np.append(0, groups[:-1]))
            moments = replica_moments(currents[half], starts)
            row[name], row[f"{name}_error"] = float(moments.mean), float(moments.error)
    return row
