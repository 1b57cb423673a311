"""Reasons not to trust the error bars of a point."""

import math
from typing import NamedTuple

from antsim.analysis import settling
from antsim.analysis.rare_events import rare_event_shortfall
from antsim.analysis.relaxation import flows_freely
from antsim.analysis.sums import Measurement
from antsim.analysis.traces import Traces
from antsim.analysis.two_states import unseen_state

# Replicas with a larger R-hat do not mix within the measured time, and rely on the burn-in alone.
MIXED_R_HAT = 1.2
BURN_IN_CORRELATION_TIMES = 2  # as long as 4 relaxations, since 1 + 2Σρ is twice the decay time
BLOCK_RELAXATIONS = 10
FEWEST_BLOCKS = 8
SINGLE_RUN_WINDOWS = 32
FEWEST_HOPS = 100
# A single run shorter than this many measured autocorrelation times cannot measure that time.
FEWEST_CORRELATION_TIMES = 50

UNSETTLED = ("burn_in", "starts_differ", "drift", "two_branches")  # a longer burn-in may cure these
TOO_SHORT = ("time", "few_hops", "rare_events")  # a longer measurement cures these
# These doubt that the run is stationary. More time seldom cures `one_start`.
NOT_STATIONARY = (*UNSETTLED, "one_start")

Reasons = dict[str, float]  # each failed check, and the burn-in, time or interval to advise


class Estimate(NamedTuple):
    current: float
    error: float
    relaxation: float  # the relaxation time τ; see `relaxation.py`


def diagnose(
    measurement: Measurement, estimate: Estimate, burn_in: float, traces: Traces | None
) -> Reasons:
    """Run every check. `burn_in` is what the relaxation time asks for.

    `traces` is None for several replicas that began stationary.
    """
    point, course, _, is_frozen = measurement
    timeline, age = course.timeline, course.start.age
    is_exact = is_frozen or flows_freely(point, estimate.current)
    reasons = {}
    if traces and traces.r_hat > MIXED_R_HAT and traces.is_correlated:
        measured = BURN_IN_CORRELATION_TIMES * traces.correlation_time
        if age + timeline.burn_in < measured:  # ask for more, since the next run's will differ
            burn_in = max(burn_in, 2 * measured)
    if age + timeline.burn_in < burn_in:
        reasons["burn_in"] = burn_in - age
    if not is_exact:
        reasons |= _too_little_data(measurement, estimate, traces)
    if traces and math.isfinite(age):
        longer = max(2 * course.total_time, burn_in)
        if traces.is_mixed and settling.starts_differ(traces):
            reasons["starts_differ"] = 5 * longer
        if settling.drifts(traces):
            reasons["drift"] = longer
        if settling.has_two_branches(traces):
            reasons["two_branches"] = 5 * longer
        if not traces.is_mixed and _may_miss_a_state(measurement, estimate):
            reasons["one_start"] = 0.0
    return reasons


def _may_miss_a_state(measurement: Measurement, estimate: Estimate) -> bool:
    """Whether the opposite start might have outlasted this run, or have changed its current."""
    other, course = unseen_state(measurement, estimate.current), measurement.course
    is_lasting = other.lifetime > course.start.age + course.total_time
    # This does not depend on what the run saw, so it does not select runs by their values.
    switches_seldom = measurement.exposure < FEWEST_CORRELATION_TIMES * other.switching_time
    return is_lasting or switches_seldom or other.least_current_error > estimate.error


def _too_little_data(
    measurement: Measurement, estimate: Estimate, traces: Traces | None
) -> Reasons:
    course, reasons = measurement.course, Reasons()
    if course.replicas == 1:
        assert traces is not None
        reasons |= _single_run(measurement, estimate, traces)
    elif len(course.group_starts) == 1:
        reasons["one_group"] = 0.0
    hops = _independent_hops(measurement, estimate)
    if hops < FEWEST_HOPS:
        reasons["few_hops"] = 2 * course.timeline.time * FEWEST_HOPS / max(hops, 1)
    elif shortfall := rare_event_shortfall(measurement, estimate.current, estimate.error):
        reasons["rare_events"] = 1.5 * shortfall * course.timeline.time
    return reasons


def _independent_hops(measurement: Measurement, estimate: Estimate) -> float:
    """How many independent events stand behind the current. On a plain ring, that is all hops.

    An ant that gets past a very slow end or cell goes on to hop at every other bond. So there the
    count is that of the ants that passed, or the Poisson count with the measured relative error if
    that is larger.
    """
    point, hops = measurement.point, int(measurement.sums.hops.sum())
    if point.lattice.is_plain_ring or not estimate.error > 0:
        return hops
    return min(hops, max(hops / point.bonds, (estimate.current / estimate.error) ** 2))


def _single_run(measurement: Measurement, estimate: Estimate, traces: Traces) -> Reasons:
    timeline, reasons = measurement.course.timeline, {}
    needed = FEWEST_BLOCKS * BLOCK_RELAXATIONS * estimate.relaxation
    if traces.is_correlated:
        measured = FEWEST_CORRELATION_TIMES * traces.correlation_time
        needed = max(needed, 2 * measured if timeline.time < measured else 0.0)
    if timeline.time < needed:
        reasons["time"] = needed
    if len(traces.durations) < FEWEST_BLOCKS:
        reasons["samples"] = timeline.time / SINGLE_RUN_WINDOWS
    return reasons
