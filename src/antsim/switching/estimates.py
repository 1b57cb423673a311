"""Lifetimes and currents with their errors, from the tallies of independent repeats."""

import math
from typing import NamedTuple

import numpy as np

from antsim.analysis.quantiles import student_bound
from antsim.model.job import LifetimesGoal, Point
from antsim.switching.orders import (
    EARLY_FRONT,
    EVEN,
    EXITS,
    HOPS,
    JAM,
    LATE_FRONT,
    NEAR_EXITS,
    PATH_TIME,
    STATE_NAMES,
    STATES,
    TIME,
    Done,
    Gaps,
    History,
    Stage,
    of_stage,
)
from antsim.switching.states import starts_differ, survey_tallies

_FEWEST_EFFECTIVE_REPEATS = 5.0
_MOST_SCATTER = 0.5  # of log₁₀ of the rates of the ladders
_TRUSTED_DEPTH = 0.8  # as a share of the depth of a ladder that no ring has left
DECISIVE_DECADES = 3.0  # a lifetime that exceeds the other by so much no longer moves the current
_MOST_SHIFT = math.log10(2)  # of a lifetime, if the inner thresholds are used
_LEAST_BURN_IN = 1.2  # in mean times of the way out of a state
_FEWEST_HOPS = 100
_BEYOND_TWO_ERRORS = math.erfc(math.sqrt(2))

REASONS = {
    "skewed": "a few repeats carry most of the switches. A smaller --error adds more.",
    "thresholds": "the lifetimes depend on the gaps that define the states, so the two states are "
    "not well apart.",
    "burn_in": "a switch takes so long that the flow of switches may not have become steady.",
    "bound": "a lifetime is only bounded, and that leaves open which state is stationary.",
    "starts_differ": "no two states were found, but rings that began in a jam still differ from "
    "those that began evenly spaced.",
    "few_hops": f"fewer than {_FEWEST_HOPS} hops were seen.",
    "pilot": "the values are those of a pilot.",
}

Row = dict[str, float | int | bool | str]


class Estimate(NamedTuple):
    value: float = math.nan
    error: float = math.nan


def jackknife(values: np.ndarray) -> Estimate:
    """From the value of all repeats, followed by those with one repeat left out."""
    whole, others = float(values[0]), values[1:]
    if len(others) < 2 or not np.isfinite(values).all():
        return Estimate(whole)
    return Estimate(whole, math.sqrt((len(others) - 1) * others.var()))


def _totals(tallies: np.ndarray) -> np.ndarray:
    """Of all repeats, and then of all but one. Subtracting would lose the small beside the huge."""
    none = np.zeros_like(tallies[:1])
    before = np.concatenate([none, tallies.cumsum(axis=0)])
    after = np.concatenate([tallies[::-1].cumsum(axis=0)[::-1], none])
    return np.concatenate([after[:1], before[:-1] + after[1:]])


@np.errstate(divide="ignore", invalid="ignore")
def log_lifetime(tallies: np.ndarray, state: int) -> Estimate:
    """Times and exits are added up first, since a mean of logarithms would be too long."""
    totals = _totals(tallies[:, state])
    return jackknife(np.log10(totals[:, TIME] / totals[:, EXITS]))


def _effective_repeats(tallies: np.ndarray, state: int) -> float:
    """So many equal repeats would spread the exits as evenly."""
    exits = tallies[:, state, EXITS]
    return float(1 / ((exits / exits.sum()) ** 2).sum()) if exits.any() else 0.0


def path_time(tallies: np.ndarray, state: int) -> float:
    """The mean time of the way out of a state, or 0 if a ladder has seen none."""
    totals = tallies[:, state].sum(axis=0)
    return float(totals[PATH_TIME] / (totals[EXITS] or 1))


def judged_lifetime(history: History, state: int) -> tuple[Estimate, set[str]]:
    """log₁₀ of a measured lifetime, which is infinite without exits; and the reasons to doubt it.

    The rates of ladders are about log-normal, and a few of them mostly miss the upper tail. So the
    error is at least what the scatter of their logarithms implies.
    """
    tallies, doubts = measured_tallies(history), set[str]()
    value, error = log_lifetime(tallies, state)
    if math.isinf(value):
        return Estimate(value), doubts
    if _effective_repeats(tallies, state) < _FEWEST_EFFECTIVE_REPEATS:
        doubts.add("skewed")
    if splits := of_stage(history, Stage.SPLIT):
        variance = 0.0
        for done in splits:
            own = done.arrays["tallies"][:, state]
            scatter, share = (
                _scatter(own[:, EXITS]),
                own[:, TIME].sum() / tallies[:, state, TIME].sum(),
            )
            variance += share**2 * min(math.expm1((scatter * math.log(10)) ** 2) / len(own), 1)
        error = max(error, math.sqrt(variance) / math.log(10))
        if scatter > _MOST_SCATTER:  # of the last round, which carries most of the weight
            doubts.add("skewed")
        ladder = splits[-1].order.samplings[state]
        if ladder.interval * ladder.burn_in < _LEAST_BURN_IN * path_time(tallies, state):
            doubts.add("burn_in")
    return Estimate(value, error), doubts


def widening(history: History) -> float:
    """The factor by which errors are reported: twice such an error is Student's 95.45% interval."""
    return student_bound(max(len(history[-1].arrays["repeat"]) - 1, 1), _BEYOND_TWO_ERRORS) / 2


def _scatter(rates: np.ndarray) -> float:
    """Of their log₁₀. A rate counts as at least a hundredth of the mean."""
    if len(rates) < 2 or not rates.any():
        return 1.0
    return float(np.log10(np.maximum(rates / rates.mean(), 0.01)).std(ddof=1))


def has_stalled(done: Done, state: int) -> bool:
    """Whether no ring of a ladder has left, and the first are no longer on their way out."""
    tallies, gaps = done.arrays["tallies"][:, state], done.order.gaps
    if not done.order.ladder(state) or not gaps or tallies[:, EXITS].any():
        return False
    early, late = tallies[:, [EARLY_FRONT, LATE_FRONT]].mean(axis=0)
    return bool((late - early) / (gaps[1 - state] - late or math.nan) < 1 / 4)


def lower_bound(history: History, state: int) -> float:
    """Of log₁₀ of a lifetime, from the ladders that no ring has left.

    Rings of weight w that never leave make the chance of an exit less than w at each look. A
    ladder may miss the best way out, and the more so the deeper it is, hence the margin.
    """
    bounds = []
    for done in of_stage(history, Stage.PILOT, Stage.SPLIT):
        ladder = done.order.ladder(state)
        if ladder and not done.arrays["tallies"][:, state, EXITS].any():
            bounds.append(math.log10(ladder.duration))
            if has_stalled(done, state):
                bounds.append(math.log10(ladder.interval) + _TRUSTED_DEPTH * ladder.depth)
    return max(bounds, default=math.nan)


def measured_tallies(history: History) -> np.ndarray:
    """Of all repeats that count. Surveys and pilots have shaped the plan, and so do not."""
    measured = of_stage(history, Stage.COUNT, Stage.SPLIT)
    return np.concatenate([done.arrays["tallies"] for done in measured])


def _rough_tallies(history: History, gaps: Gaps | None) -> np.ndarray:
    """For an unfinished point: those of the latest pilot of each state, or else of the survey."""
    if not (pilots := of_stage(history, Stage.PILOT)):
        return survey_tallies(history[-1], gaps)
    tallies = np.zeros_like(pilots[0].arrays["tallies"])
    for done in pilots:
        for state in filter(done.order.ladder, STATES):
            tallies[:, state] = 0
            tallies[: len(done.arrays["repeat"]), state] = done.arrays["tallies"][:, state]
    return tallies


def row_of(point: Point, goal: LifetimesGoal, history: History, gaps: Gaps | None) -> Row:
    """The point's results so far. `gaps` are those of its latest order."""
    row = _empty_row(gaps)
    if not history:
        return row
    measured = of_stage(history, Stage.COUNT, Stage.SPLIT)
    tallies = measured_tallies(history) if measured else _rough_tallies(history, gaps)
    with np.errstate(divide="ignore", invalid="ignore"):
        if gaps:
            estimates, reasons = _two_states(point, history, tallies, row)
        else:
            estimates, reasons = _one_state(point, tallies)
    for name, (value, error) in estimates.items():
        row[name], row[f"{name}_error"] = value, error * widening(history)
    if measured:
        order = measured[-1].order
        row["method"] = "splitting" if order.stage == Stage.SPLIT else "direct"
        for state, name in enumerate(STATE_NAMES if gaps else ()):
            sampling = order.ladder(state) or order.samplings[0]
            row[f"look_interval_{name}"] = float(sampling.interval)
    else:
        reasons = {"pilot"}
    errors = [
        float(row[f"log10_lifetime_{name}_error"])
        for name in STATE_NAMES
        if gaps and not row[f"lifetime_{name}_is_bound"]
    ]
    return row | {
        "error_reliable": not reasons,
        "unreliable_because": ", ".join(name for name in REASONS if name in reasons),
        "precision_met": not reasons and all(error <= goal.error for error in errors),
        "repeats": len(tallies),
    }


def _empty_row(gaps: Gaps | None) -> Row:
    """It fixes the order of the columns."""
    low, high = map(float, gaps or (math.nan, math.nan))
    row: Row = {"bistable": bool(gaps), "gap_low": low, "gap_high": high}
    with_errors = [f"{prefix}_{name}" for prefix in _BY_STATE for name in STATE_NAMES]
    for name in (*with_errors, "jam_fraction", "current"):
        row[name] = row[f"{name}_error"] = math.nan
    row |= {"error_reliable": False, "unreliable_because": "pilot", "precision_met": False}
    row |= {f"lifetime_{name}_is_bound": False for name in STATE_NAMES}
    row |= {f"look_interval_{name}": math.nan for name in STATE_NAMES}
    return row | {"threshold_shift": math.nan, "method": "pilot", "repeats": 0}


_BY_STATE = ("log10_lifetime", "current_from")


def _one_state(point: Point, tallies: np.ndarray) -> tuple[dict[str, Estimate], set[str]]:
    """Each ring has counted for the state in which it began."""
    rings, reasons = tallies.sum(axis=1), set()
    totals = _totals(rings)
    if starts_differ(rings[:, HOPS] / rings[:, TIME], tallies[:, :, TIME].argmax(axis=1)):
        reasons.add("starts_differ")
    can_freeze = not (point.ants and point.free and point.model.event_table.hop[..., 1:].all())
    if totals[0, HOPS] < _FEWEST_HOPS and (totals[0, HOPS] or not can_freeze):
        reasons.add("few_hops")
    return {"current": jackknife(totals[:, HOPS] / totals[:, TIME] / point.length)}, reasons


def _two_states(
    point: Point, history: History, tallies: np.ndarray, row: Row
) -> tuple[dict[str, Estimate], set[str]]:
    """Also notes in the row which lifetimes are bounds, and how the others move with the gaps."""
    totals, estimates, reasons = _totals(tallies), {}, set()
    currents = totals[..., HOPS] / totals[..., TIME] / point.length
    lifetimes, is_bound = totals[..., TIME] / totals[..., EXITS], totals[0, :, EXITS] == 0
    for state, name in enumerate(STATE_NAMES):
        estimates[f"current_from_{name}"] = jackknife(currents[:, state])
        lifetime = log_lifetime(tallies, state)
        if of_stage(history, Stage.COUNT, Stage.SPLIT):
            lifetime, doubts = judged_lifetime(history, state)
            reasons |= doubts
        if is_bound[state]:
            lifetime = Estimate(lower_bound(history, state))
            lifetimes[:, state] = 10**lifetime.value
            row[f"lifetime_{name}_is_bound"] = math.isfinite(lifetime.value)
        estimates[f"log10_lifetime_{name}"] = lifetime

    if not is_bound.all():
        shifts = np.log10(totals[0, :, NEAR_EXITS] / totals[0, :, EXITS])
        row["threshold_shift"] = shift = float(shifts[~is_bound].max())
        if shift > _MOST_SHIFT:
            reasons.add("thresholds")
    lead = np.log10(lifetimes[0] / lifetimes[0, ::-1])
    if (is_bound & ~(lead >= DECISIVE_DECADES)).any():
        return estimates, reasons | {"bound"}
    return estimates | _stationary(estimates, lifetimes, currents, is_bound), reasons


def _stationary(
    estimates: dict[str, Estimate],
    lifetimes: np.ndarray,
    currents: np.ndarray,
    is_bound: np.ndarray,
) -> dict[str, Estimate]:
    """The share of the jam and the current, from the values [all or all but one, state]."""
    shares = lifetimes / lifetimes.sum(axis=1, keepdims=True)
    share, current = jackknife(shares[:, JAM]), jackknife((shares * currents).sum(axis=1))
    if is_bound.any():  # the rarer state's share may be anything up to what the bound allows
        error = math.hypot(share.error, shares[0].min())
    else:  # the errors of the lifetimes may exceed those of the jackknife
        errors = (estimates[f"log10_lifetime_{name}"].error for name in STATE_NAMES)
        error = max(share.error, float(shares[0].prod()) * math.log(10) * math.hypot(*errors))
    added = math.sqrt(error**2 - share.error**2) * float(currents[0, EVEN] - currents[0, JAM])
    return {
        "jam_fraction": Estimate(share.value, error),
        "current": Estimate(current.value, math.hypot(current.error, added)),
    }
