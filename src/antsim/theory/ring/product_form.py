"""The stationary weight x^(marked cells) · y^(−adjacent free cells), and which models have it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.model.rates import Model, mean_hop_rates


class ProductForm(NamedTuple):
    y: float
    pheromone_fraction: float
    lone_rate: float  # u[1]: the mean hop rate with one ant ahead
    pushed_rate: float  # u[2]: with two or more

    @property
    def x(self) -> float:
        bare = 1 - self.pheromone_fraction
        return self.pheromone_fraction / bare if bare else math.inf


@lru_cache(maxsize=1024)
def product_form(model: Model) -> ProductForm | None:
    """The model's stationary state, or None where it has no closed form."""
    if model.name == "tasep":
        return ProductForm(1.0, 1.0, model.q, model.q)
    if model.name == "antal-schutz" and model.Q01 > -1:
        return ProductForm(1 / (1 + model.Q01), 1.0, model.Q * (1 + model.Q01), model.Q)
    if model.name == "solvable":
        if model.negative_rates == "clamp" and model.has_negative_rates:
            return None
        _, lone, pushed = mean_hop_rates(model).tolist()
        return ProductForm(pushed / lone, model.q / (model.q + model.f), lone, pushed)
    return None


def cluster_counts(y: float, ants: int, free: int) -> tuple[np.ndarray, np.ndarray]:
    """The numbers k of ant clusters that a finite ring can show, and their probabilities.

    The weight of k is C(free, k)·C(ants − 1, k − 1)·y^k. It is built outwards from its peak by
    ratios of neighbours, so nothing overflows and the rounding error does not grow with the ring.
    """
    most = min(ants, free)
    if most == 0:
        return np.zeros(1, dtype=np.int64), np.ones(1)

    def ratio_to_next(k: np.ndarray | int) -> np.ndarray | float:
        return y * (free - k) / (k + 1) * (ants - k) / k

    peak, above = 1, most
    while peak < above:
        middle = (peak + above) // 2
        peak, above = (middle + 1, above) if ratio_to_next(middle) > 1 else (peak, middle)
    # The variance of k is below the peak, so the weights beyond this reach underflow.
    reach = 200 + 40 * math.isqrt(peak)
    first, last = max(1, peak - reach), min(most, peak + reach)
    upwards = np.cumprod(ratio_to_next(np.arange(peak, last)))
    downwards = np.cumprod(1 / ratio_to_next(np.arange(peak - 1, first - 1, -1)))
    weights = np.concatenate([downwards[::-1], [1.0], upwards])
    return np.arange(first, last + 1), weights / weights.sum()
