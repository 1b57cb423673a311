"""What the mean-field and zero-range approximations share.

Both lead to a self-consistency equation v = update(v), which can have two stable solutions.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from antsim.errors import InputError
from antsim.model.rates import PARALLEL, Model
from antsim.theory.rows import APPROXIMATED_MODELS, SOLVER_ADVICE, Case, Row

SCAN_POINTS = 32


def require_chowdhury(case: Case, method: str) -> None:
    model = case.model
    if not case.lattice.is_plain_ring:
        raise InputError(
            f'method = "{method}" approximates only rings without hop_factors; {SOLVER_ADVICE}'
        )
    if model.name not in APPROXIMATED_MODELS:
        raise InputError(
            f'method = "{method}" approximates only chowdhury and {PARALLEL}, not {model.name}; '
            "use --method closed-form, or --method master-equation on a small ring"
        )


def fading_rate(model: Model) -> float:
    """A mark survives a time t with probability exp(−fading_rate·t)."""
    if not model.is_parallel:
        return model.f
    return -math.log1p(-model.f) if model.f < 1 else math.inf


def stable_roots(log_update: Callable[[float], float], low: float, high: float) -> list[float]:
    """The stable solutions of v = update(v) with low < v < high, in ascending order.

    A solution is stable if update(v) − v falls through zero there. `log_update` is ln update.
    """

    @cache
    def excess(log_v: float) -> float:
        return log_update(math.exp(log_v)) - log_v

    def crossings(points: list[float]) -> list[int]:
        return [i for i in range(len(points) - 1) if excess(points[i]) > 0 >= excess(points[i + 1])]

    points = np.linspace(math.log(low), math.log(high), SCAN_POINTS).tolist()
    step = points[1] - points[0]
    # Two branches that are about to merge look like one root on the coarse scan.
    near = [points[i] + step * (k + 0.5) / 4 for i in crossings(points) for k in range(-8, 12)]
    points = sorted({*points, *(point for point in near if points[0] < point < points[-1])})
    points = sorted({*points, *_turning_points(excess, points)})
    return [
        math.exp(brentq(excess, points[i], points[i + 1], xtol=1e-14)) for i in crossings(points)
    ]


def _turning_points(excess: Callable[[float], float], points: list[float]) -> list[float]:
    """The local minima of |excess|. Near one, the scan may have stepped over a pair of roots."""
    found = []
    for left, middle, right in zip(points, points[1:], points[2:], strict=False):
        sign = math.copysign(1, excess(middle))
        if sign * excess(middle) < min(sign * excess(left), sign * excess(right)):
            turn = minimize_scalar(
                lambda point, sign=sign: sign * excess(point), bounds=(left, right)
            )
            found.append(float(turn.x))
    return found


def name_branches(rows: Sequence[Row]) -> list[Row]:
    """Label rows that come in ascending order of velocity."""
    if len(rows) == 1:
        return [rows[0] | {"branch": "only"}]
    return [rows[0] | {"branch": "lower"}, rows[-1] | {"branch": "upper"}]
