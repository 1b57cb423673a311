"""How a model relates to the solvable one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from antsim.model.rates import Model
from antsim.theory.master_equation.averages import Averages
from antsim.theory.master_equation.chain import Chain
from antsim.theory.master_equation.classes import Classes
from antsim.theory.master_equation.events import build_chain
from antsim.theory.master_equation.rings import Rings

BALANCE_TOLERANCE = 1e-9  # relative to the flow through each ring
# The net flow of probability into a configuration is a sum over its free cells of one function of
# the mark and of the two headways, capped at 3. If that sum vanishes on all rings with three free
# cells, the function is a difference g(behind) − g(ahead), and the sum vanishes on every ring.
PROOF_FREE_CELLS, PROOF_ANTS = 3, range(10)


class FittedWeight(NamedTuple):
    """x^(marked cells) · y^(−adjacent pairs of free cells). NaN means that any value will do."""

    x: float  # infinite if every free cell ends up marked
    y: float


def paper_coefficients(model: Model) -> dict[str, float]:
    """The four coefficients of the paper's evaporation rate; empty unless the model is solvable.

    That rate is f·(1 + f1*·[behind = 0] + f*1·[ahead = 0] + f10*·[behind = 1] + f*01·[ahead = 1]).
    """
    if not model.kind.has_tuned_evaporation:
        return {}
    q, Q, f = model.q, model.Q, model.f
    numerators = {
        "f1*": -(f + Q),
        "f*1": Q - q,
        "f10*": f * model.q01 + Q * model.Q01,
        "f*01": q * model.q01 - Q * model.Q01,
    }
    return {name: value / (f + q) + 0.0 for name, value in numerators.items()}


def fit_product_form(model: Model) -> FittedWeight | None:
    """The weight of the paper's form that is stationary on every ring, if the table has one."""
    if model.is_parallel:
        return None
    if model.table.largest_rate == 0:
        return FittedWeight(math.nan, math.nan)
    chains = [build_chain(model, PROOF_FREE_CELLS + ants, ants) for ants in PROOF_ANTS]
    y = _measure_y(model)
    trial_y = (1.0, 2.0) if math.isnan(y) else (y,)
    for x in _candidates_for_x(chains):
        if all(_is_balanced(chain, x, value) for value in trial_y for chain in chains):
            return FittedWeight(x, y)
    return None


def _measure_y(model: Model) -> float:
    """Two free cells among three ants are apart y times as often as they are adjacent."""
    for closed in Classes(build_chain(model, length=5, ants=3)).closed():
        if np.ptp(closed.adjacent_pairs):
            return _odds(closed, 1 - closed.adjacent_pairs)
    return math.nan


def _candidates_for_x(chains: list[Chain]) -> Iterator[float]:
    """The odds of a mark in each closed class. One is not enough: its marks may be frozen."""
    yield math.inf  # first, because an all-bare ring may be stationary just by being stuck
    for chain in chains:
        for closed in Classes(chain).closed():
            yield _odds(closed, closed.pheromone_fraction)


def _odds(closed: Chain, share: np.ndarray) -> float:
    # Subtracting one mean from 1 would lose the digits of large odds.
    averages = Averages(closed)
    against = averages.mean(1 - share)
    return averages.mean(share) / against if against else math.inf


def _is_balanced(chain: Chain, x: float, y: float) -> bool:
    marked = np.rint(chain.pheromone_fraction * PROOF_FREE_CELLS)
    weight = chain.period * _power(x, marked) * _power(1 / y, chain.adjacent_pairs)
    flow = weight[chain.source] * chain.weight
    # Also test the hops alone, summed over the marks: fast flips could hide their imbalance.
    positions = Rings(chain.length, PROOF_FREE_CELLS).positions
    placement = np.unique(positions, axis=0, return_inverse=True)[1].ravel()
    return all(
        np.allclose(
            np.bincount(group[chain.target], counted, chain.size),
            np.bincount(group[chain.source], counted, chain.size),
            rtol=BALANCE_TOLERANCE,
            atol=0,
        )
        for group, counted in [(np.arange(chain.size), flow), (placement, flow * chain.hops)]
    )


def _power(base: float, exponent: np.ndarray) -> np.ndarray:
    """base^exponent up to a common factor, which keeps it finite even for an infinite base."""
    if base > 1:
        return (1 / base) ** (exponent.max() - exponent)
    return base ** (exponent - exponent.min())
