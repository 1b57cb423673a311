"""Warnings and notes about a result: one line for each kind, over all of its points."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from antsim.analysis.branches import has_steady_branches
from antsim.analysis.diagnostics import FEWEST_HOPS, NOT_STATIONARY, UNSETTLED
from antsim.analysis.summary import Summary
from antsim.model.course import Course
from antsim.model.job import Job


class _Failure(NamedTuple):
    problem: str
    cure: str
    problem_with_precision: str = ""  # if `problem` quotes a time, which antsim then chose itself


_LONGER_BURN_IN = "Use run.burn_in = {needed:g} or more."
_LONGER_TIME = "Use run.time = {needed:g} or more."
_FAILURES = {
    "burn_in": _Failure(
        "run.burn_in = {burn_in:g} is too short for the {lattice} to forget its start.",
        _LONGER_BURN_IN,
        "the burn-in is too short for the {lattice} to forget its start.",
    ),
    "time": _Failure(
        "run.time = {time:g} is too short for blocking a single run.",
        "Use run.time = {needed:g} or more, or run.replicas = 8.",
        "the time is too short for blocking a single run.",
    ),
    "samples": _Failure(
        "a single run has too few samples for blocking.",
        "Use output.sample_interval = {needed:g} or less, or run.replicas = 8.",
    ),
    "one_group": _Failure(
        "all replicas continue rings of one multispin pack, so none is independent.",
        "Use run.auto_version = 2, or more replicas.",
    ),
    "few_hops": _Failure(f"fewer than {FEWEST_HOPS} {{hops}} were seen.", _LONGER_TIME),
    "rare_events": _Failure(
        "events that matter to the current are too rare for this run to have seen enough of them.",
        _LONGER_TIME,
    ),
    "starts_differ": _Failure(
        "replicas that began {jam} differ from those that began {even}, so their mean describes "
        "neither.",
        "See current_from_jam and current_from_even, and try run.burn_in = {needed:g} or "
        "run.precision.",
    ),
    "drift": _Failure(
        "the current, the marks or the {ants} still drift during the measurement.", _LONGER_BURN_IN
    ),
    "two_branches": _Failure(
        "the replicas settle on two branches, and their mean describes neither.",
        "See replica_current in the file, and try run.burn_in = {needed:g} or another start.",
    ),
    "one_start": _Failure(
        "this ring may have two long-lived states, even traffic and one jam, and replicas that all "
        "began alike cannot tell which of them prevails.",
        'Use lattice.initial = "mixed" with run.replicas = 8, or antsim lifetimes.',
    ),
}
_NOTES = {
    "short_time": "at {where}, run.time is below a few relaxation times τ, so hop_variance is "
    "short of its long-time value. The current is not affected. For that value, use "
    "run.time = {needed:g} or more.",
    "shared_packs": "{where} share multispin packs, so their errors are correlated. For a fit "
    'or a mean over them, use result.covariance("current") in Python.',
}


class Advice:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._points: dict[str, list[int]] = defaultdict(list)
        self._needed: dict[str, float] = defaultdict(float)

    def add(self, point: int, course: Course, summary: Summary, shares_packs: bool) -> None:
        precision, found = self._job.precision, dict(summary.reasons)
        is_transient = self._job.follows_transient
        if is_transient and found.keys() & NOT_STATIONARY:
            found = {kind: found[kind] for kind in found if kind not in NOT_STATIONARY}
            found["transient"] = 0.0
        if precision and not summary.meets(precision, is_transient=is_transient):
            if is_transient:
                shortfall = min(max(summary.relative_error / precision, 1.5), 1e3)
                found["replicas"] = course.replicas * shortfall**2
            elif _ended_at_branches(self._job, course, summary):
                found["branches"] = 0.0
            else:
                found["max_time"] = _time_to_reach(precision, course, summary)
        is_short = course.replicas > 1 and not summary.details["hop_variance_long_time"]
        if is_short and not is_transient:
            found["short_time"] = summary.long_time
        if shares_packs:
            found["shared_packs"] = 0.0
        for kind, needed in found.items():
            self._points[kind].append(point)
            self._needed[kind] = max(needed, self._needed[kind])

    def add_unfinished(self, point: int) -> None:
        self._points["unfinished"].append(point)

    def warnings(self) -> Iterator[str]:
        job = self._job
        if "unfinished" in self._points:
            yield (
                f"Warning: the run is not finished at {self._where('unfinished')}. The values "
                "there are the best so far, and will change."
            )
        if "transient" in self._points:
            yield (
                f"Warning: the summary is not stationary at {self._where('transient')}: it "
                "averages over the relaxation from the chosen start, and so do any observables. "
                "The series and their errors are not affected."
            )
        for kind in self._points:
            if kind in _FAILURES:
                yield f"Warning: unreliable error bars at {self._where(kind)}: {self._advice(kind)}"
        if "max_time" in self._points:
            yield (
                f"Warning: run.precision = {job.precision:g} was not reached at "
                f"{self._where('max_time')} within run.max_time = {job.max_time:g}. It would take "
                f"run.max_time = {self._rounded('max_time'):g} or more; --extend keeps this work."
            )
        if "branches" in self._points:
            yield (
                f"Warning: the run ended early at {self._where('branches')}, where the two starts "
                "stay on two steady branches. See current_from_jam and current_from_even. antsim "
                "lifetimes finds which prevails; run.stop_at_branches = false waits for it."
            )
        if "replicas" in self._points:
            yield (
                f"Warning: run.precision = {job.precision:g} was not reached at "
                f"{self._where('replicas')} with the most replicas that antsim chooses by itself. "
                f"Set run.replicas = {self._rounded('replicas'):g}; --extend keeps this work."
            )

    def notes(self) -> Iterator[str]:
        for kind, note in _NOTES.items():
            if kind in self._points:
                yield "Note: " + note.format(where=self._where(kind), needed=self._rounded(kind))

    def _advice(self, kind: str) -> str:
        job, failure = self._job, _FAILURES[kind]
        if job.precision:  # antsim chose the times, so there is no cure to advise
            text = failure.problem_with_precision or failure.problem
        else:
            text = f"{failure.problem} {failure.cure}"
        needed = self._rounded(kind)
        return text.format(time=job.time, burn_in=job.burn_in, needed=needed, **_words(job))

    def _where(self, kind: str) -> str:
        return name_points(self._points[kind])

    def _rounded(self, kind: str) -> float:
        """The value to advise, to two digits, rounded to the safe side."""
        value = self._needed[kind]
        if not value:
            return 0.0
        is_upper_bound = kind == "samples"
        if not is_upper_bound:
            value *= 1.1  # since the next run will estimate it a little differently
        unit = 10.0 ** (math.floor(math.log10(value)) - 1)
        units = round(value / unit, 9)
        value = unit * (math.floor(units) if is_upper_bound else math.ceil(units))
        return math.ceil(value) if self._job.is_parallel else value


def name_points(points: list[int]) -> str:
    listed = ", ".join(map(str, points[:6])) + (", …" if len(points) > 6 else "")
    return f"{len(points)} points ({listed})" if len(points) > 1 else f"point {listed}"


def _words(job: Job) -> dict[str, str]:
    """The words of the advice that depend on the lattice."""
    hops = "hops" if job.points[0].lattice.is_plain_ring else "independent hops"
    if job.sweep.is_open:
        return {"lattice": "trail", "jam": "full", "even": "empty", "ants": "density", "hops": hops}
    starts = {"jam": "in a jam", "even": "evenly spaced"}
    return {"lattice": "ring", **starts, "ants": "clusters", "hops": hops}


def _ended_at_branches(job: Job, course: Course, summary: Summary) -> bool:
    """Whether it was two steady branches that ended the run, and not `max_time`."""
    may_stop = job.stop_at_branches and job.rules.can_stop_at_branches
    has_time_left = job.max_time and course.total_time < 0.99 * job.max_time
    return bool(
        may_stop and has_time_left and summary.traces and has_steady_branches(summary.traces)
    )


def _time_to_reach(precision: float, course: Course, summary: Summary) -> float:
    """The burn-in and the measured time that a point seems to need, together."""
    reasons, timeline = summary.reasons, course.timeline
    burn_in = max(timeline.burn_in, *(reasons.get(kind, 0.0) for kind in UNSETTLED))
    time = max(timeline.time, summary.advised_time)
    if math.isfinite(summary.relative_error) and "starts_differ" not in reasons:
        time = max(time, timeline.time * (summary.relative_error / precision) ** 2)
    return burn_in + time
