"""The rows of `--method mean-field`: every ant has the mean gap and the same hop rate h.

A mark is as old as the time an ant needs to cross that gap, so h = q + (Q − q)·S(gap/h),
where S(t) is the probability that a mark survives a time t.
"""

import math

import numpy as np

from antsim.model.rates import Model
from antsim.theory.approximations.self_consistency import (
    fading_rate,
    name_branches,
    require_chowdhury,
    stable_roots,
)
from antsim.theory.ring.infinite import parallel_velocity
from antsim.theory.rows import Case, Row


def check(case: Case) -> None:
    require_chowdhury(case, "mean-field")


def rows(case: Case) -> list[Row]:
    model, density = case.model, case.density
    branches = []
    for h, marked in _hop_rates_and_marks(model, density):
        velocity = parallel_velocity(h, density) if model.is_parallel else h * (1 - density)
        branches.append(case.flow(velocity, marked))
    return name_branches(branches)


def _hop_rates_and_marks(model: Model, density: float) -> list[tuple[float, float]]:
    q, Q, fading = model.q, model.Q, fading_rate(model)
    if fading == 0 or (density == 1 and fading < math.inf):
        return [(Q, 1.0)]
    if fading == math.inf or density == 0 or q == Q == 0:
        return [(q, 0.0)]
    loss = fading * (1 - density) / density  # S = exp(−loss/h)

    def log_update(h: float) -> float:
        with np.errstate(divide="ignore"):
            bare = np.log(q) + np.log(-np.expm1(-loss / h))
            return float(np.logaddexp(bare, np.log(Q) - loss / h))

    # At q = 0 the moving branch has h ≥ Q/e. At Q = 0, h is at least min(q, loss)/2.
    slowest = min(q, Q or loss) if q else Q
    roots = stable_roots(log_update, slowest / 4, 2 * max(q, Q))
    standstill = [] if q else [(0.0, 0.0)]
    return standstill + [(min(h, max(q, Q)), math.exp(-loss / h)) for h in roots]
