"""The rows of `--method zero-range`: an ant's hop rate depends on its own gap alone.

The mark n cells behind the ant in front is a time n/v old, so an ant with gap n hops at
w(n) = q + (Q − q)·S(n/v), where S(t) is the probability that a mark survives a time t. The gaps
then form a zero-range process, and the velocity v must equal the mean of w in its stationary state.
"""

import math

import numpy as np
from scipy.special import logsumexp

from antsim.errors import InputError
from antsim.theory.approximations.conditioned_sum import log_marginal
from antsim.theory.approximations.self_consistency import (
    fading_rate,
    name_branches,
    require_chowdhury,
    stable_roots,
)
from antsim.theory.ring.currents import finite_parallel_current
from antsim.theory.rows import Case, Row

MOST_FREE_CELLS = 5000  # the work grows with their square


def check(case: Case) -> None:
    require_chowdhury(case, "zero-range")
    if not case.is_finite:
        raise InputError("the zero-range approximation needs a finite ring, such as --length 1000")
    if (free := case.length - case.ants) > MOST_FREE_CELLS:
        raise InputError(
            f"length = {case.length} with ants = {case.ants} has {free:,} free cells, and the "
            f"zero-range approximation takes at most {MOST_FREE_CELLS:,}; take a shorter ring"
        )


def rows(case: Case) -> list[Row]:
    model, fading = case.model, fading_rate(case.model)
    if fading in (0, math.inf) or case.ants in (0, case.length) or model.q == model.Q == 0:
        velocity = _uniform_velocity(case, model.q if fading else model.Q)
        return name_branches([case.flow(velocity, float(fading == 0))])
    standstill = [] if model.q else [case.flow(0.0, 0.0)]
    moving = [case.flow(v, _pheromone_fraction(case, v)) for v in _velocities(case)]
    return name_branches(standstill + moving)


def log_mean_hop_rate(case: Case, velocity: float) -> float:
    """ln ⟨w⟩ when the marks age as if every ant moved at the given velocity."""
    log_hop, log_gaps = _log_hops_and_gaps(case, velocity)
    return float(logsumexp(log_hop + log_gaps))


def _velocities(case: Case) -> list[float]:
    q, Q = case.model.q, case.model.Q
    high = 2 * _uniform_velocity(case, max(q, Q))
    low = _uniform_velocity(case, min(q, Q)) / 2 or high / 1000
    while q and log_mean_hop_rate(case, low) <= math.log(low):
        low /= 1000
    while log_mean_hop_rate(case, high) > math.log(high):
        high *= 2
    return stable_roots(lambda velocity: log_mean_hop_rate(case, velocity), low, high)


def _uniform_velocity(case: Case, hop: float) -> float:
    """The velocity when w does not depend on the gap, which makes the model a TASEP."""
    if case.ants in (0, case.length):
        return 0.0
    if case.model.is_parallel:
        return finite_parallel_current(hop, case.length, case.ants) / case.density
    return hop * (case.length - case.ants) / (case.length - 1)


def _log_survival(case: Case, velocity: float) -> np.ndarray:
    """ln S(n/v) for n = 1 … free cells."""
    return -fading_rate(case.model) / velocity * np.arange(1, case.length - case.ants + 1)


def _log_hops_and_gaps(case: Case, velocity: float) -> tuple[np.ndarray, np.ndarray]:
    """ln w(n) and ln P(gap = n) for n = 1 … free cells."""
    model, log_marked = case.model, _log_survival(case, velocity)
    log_bare = np.log(-np.expm1(log_marked))

    def log_mixture(if_bare: float, if_marked: float) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.logaddexp(np.log(if_bare) + log_bare, np.log(if_marked) + log_marked)

    log_hop = log_mixture(model.q, model.Q)
    log_weight = -np.cumsum(log_hop)
    if model.is_parallel:
        # At a hop probability of 1 these weights vanish; their limit gives the right velocity.
        log_stay = log_mixture(max(1 - model.q, 1e-30), max(1 - model.Q, 1e-30))
        log_weight[1:] += np.cumsum(log_stay[:-1])
    return log_hop, log_marginal(np.append(0.0, log_weight), case.ants)[1:]


def _pheromone_fraction(case: Case, velocity: float) -> float:
    """A gap of n cells holds marks of the ages 1/v … n/v."""
    marks_in_gap = np.cumsum(np.exp(_log_survival(case, velocity)))
    gaps = np.exp(_log_hops_and_gaps(case, velocity)[1])
    return float(gaps @ marks_in_gap / (gaps @ np.arange(1, gaps.size + 1)))
