"""The infinite ring's stationary state as a reservoir at the end of a trail."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.model.lattice import Lattice
from antsim.model.rates import Model
from antsim.model.site_rates import Ends, PlainEnds, Reservoir, Reservoirs, run_probabilities
from antsim.theory.ring.product_form import product_form


class Weight(NamedTuple):
    """The paper's stationary weight; see `ProductForm`."""

    y: float
    marked: float  # the probability that a free cell is marked


@lru_cache(maxsize=1024)
def stationary_weight(model: Model) -> Weight | None:
    """None if the model lacks that weight. A custom table is tested for it."""
    if form := product_form(model):
        return Weight(form.y, form.pheromone_fraction)
    if not model.custom_rates:
        return None
    from antsim.theory.ring.diagnosis import fit_product_form  # SciPy is slow to import

    x, y = fit_product_form(model) or (math.nan, math.nan)
    if math.isnan(x) or not 0 < y < math.inf:
        return None
    return Weight(y, x / (1 + x) if x < math.inf else 1.0)


def ant_probabilities(y: float, density: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities of an ant beside a free cell, and beside an ant.

    Both follow from P(an ant, then a free cell) = 2ρ(1 − ρ)/(1 + s), where s is
    `ring.infinite.stiffness`, here for arrays.
    """
    s = np.sqrt((1 - 2 * density) ** 2 + 4 * density * (1 - density) / y)
    return np.minimum(2 * density / (1 + s), 1), np.maximum((s + (2 * density - 1)) / (1 + s), 0)


def reservoir(model: Model, density: float) -> Reservoir:
    weight = stationary_weight(model)
    assert weight is not None
    beside_free, beside_ant = ant_probabilities(weight.y, density)
    return Reservoir(density, float(beside_free), float(beside_ant), weight.marked)


def ends_of(model: Model, lattice: Lattice) -> Ends:
    """The lattice's ends, in the form from which their rates follow."""
    values = lattice.ends.values()
    if lattice.has_reservoirs:
        return Reservoirs(*(reservoir(model, density) for density in values))
    return PlainEnds(*values) if lattice.is_open else None


def bulk_current(model: Model, density: np.ndarray | float) -> np.ndarray:
    """j(ρ) of the infinite ring: the hop rate of a cell, averaged over its neighbourhood."""
    weight = stationary_weight(model)
    assert weight is not None
    runs = run_probabilities(*ant_probabilities(weight.y, density))
    rates = (1 - weight.marked) * model.table.hop_bare + weight.marked * model.table.hop_marked
    return (1 - density) * np.einsum("b...,ba,a...", runs, rates[:, 1:], runs[1:])
