"""What is known in closed form about a trail, or about a ring with hop factors.

| Case | Known |
|---|---|
| The TASEP, with any ends | Current and profile at every length |
| The paper's weight, between equal reservoirs | The whole stationary state |
| The parallel TASEP, with any ends | The current |
| The paper's weight, between unequal reservoirs | A prediction for a long trail |

With unequal hop factors, none of this holds. Equal ones scale the hops but not the changes of
marks, so they keep only the closed forms in which marks play no part.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.model.lattice import Lattice
from antsim.model.rates import Model
from antsim.theory.ring.currents import exact_current, parallel_hop_probability
from antsim.theory.ring.product_form import ProductForm, product_form
from antsim.theory.trail import open_tasep, parallel_tasep
from antsim.theory.trail.extremal_current import (
    FundamentalDiagram,
    Prediction,
    predict,
    reservoir_diagram,
    tasep_diagram,
)
from antsim.theory.trail.reservoirs import bulk_current, stationary_weight

PROFILES = ("profile", "pheromone_profile")  # in the order of `lattice_profiles`


class Tasep(NamedTuple):
    """The rates of a trail whose ants ignore marks and neighbours."""

    hop: float
    entry: float
    exit: float


def as_tasep(model: Model, length: int, lattice: Lattice) -> Tasep | None:
    factor = lattice.hop_factors.common(length)
    if model.is_parallel or not factor or not (rate := model.table.common_hop_rate):
        return None
    entry, exit = lattice.ends.values()
    if lattice.has_reservoirs:
        entry, exit = rate * entry, rate * (1 - exit)
    return Tasep(factor * rate, entry, factor * exit)


def as_parallel_tasep(model: Model, length: int, lattice: Lattice) -> Tasep | None:
    """Likewise, with probabilities. At q = 0, ants could not mark a bare trail."""
    factor = lattice.hop_factors.common(length)
    if not (model.is_parallel and factor and model.q):
        return None
    if not (p := model.q if model.q == model.Q else parallel_hop_probability(model)):
        return None
    entry, exit = lattice.ends.values()
    return Tasep(factor * p, entry, factor * exit)


def has_equal_reservoirs(length: int, lattice: Lattice) -> bool:
    """Whether the trail is just a stretch of the infinite ring."""
    is_even = lattice.hop_factors.common(length) == 1
    return lattice.has_reservoirs and lattice.entry_density == lattice.exit_density and is_even


def ring_form(model: Model, length: int, lattice: Lattice) -> ProductForm | None:
    """The stationary state of a ring that may have hop factors, if it has the paper's weight."""
    form, factor = product_form(model), lattice.hop_factors.common(length)
    if form is None or lattice.is_open or not factor or (factor != 1 and model.table.flip.any()):
        return None
    return form._replace(lone_rate=factor * form.lone_rate, pushed_rate=factor * form.pushed_rate)


def lattice_current(model: Model, length: int, ants: int, lattice: Lattice) -> float:
    """The exact stationary current on any lattice, or NaN. A trail ignores `ants`."""
    factor = lattice.hop_factors.common(length)
    if not lattice.is_open:
        is_known = factor == 1 or ring_form(model, length, lattice)
        if factor and is_known:
            return factor * exact_current(model, length, ants)
        return math.nan
    if has_equal_reservoirs(length, lattice):
        return float(bulk_current(model, lattice.ends["entry_density"]))
    if tasep := as_tasep(model, length, lattice):
        a, b = tasep.entry / tasep.hop, tasep.exit / tasep.hop
        return tasep.hop * open_tasep.current(a, b, length) if a and b else 0.0
    if tasep := as_parallel_tasep(model, length, lattice):
        p, a, b = tasep
        if not (a and b):
            return 0.0
        if math.isclose(a + b - a * b, p, rel_tol=1e-14):  # on this line, the length drops out
            return a * b / (a + b)
        if length <= parallel_tasep.LONGEST_TRAIL:
            return parallel_tasep.current(p, a, b, length)
    return math.nan


@lru_cache(maxsize=4)
def lattice_profiles(
    model: Model, length: int, ants: int, lattice: Lattice
) -> tuple[np.ndarray, np.ndarray]:
    """The exact probabilities that each cell holds an ant, and that it is marked; or else NaN."""
    density: np.ndarray | float = math.nan
    marked = math.nan
    if not lattice.is_open:
        if lattice.hop_factors.common(length) and _mixes(model, length, lattice):
            form = ring_form(model, length, lattice)
            density, marked = ants / length, form.pheromone_fraction if form else 1 - model.f
    elif has_equal_reservoirs(length, lattice):
        weight = stationary_weight(model)
        assert weight is not None
        density, marked = lattice.ends["entry_density"], weight.marked
    elif (tasep := as_tasep(model, length, lattice)) and (tasep.entry or tasep.exit):
        if not (tasep.entry and tasep.exit):
            density = float(tasep.entry > 0)
        elif length <= open_tasep.LONGEST_PROFILE:
            density = open_tasep.profile(tasep.entry / tasep.hop, tasep.exit / tasep.hop, length)
        # If no mark ever fades, then the passing ants leave every free cell marked.
        marked = 1.0 if tasep.entry and not model.table.evaporate.any() else math.nan
    return np.broadcast_to(density, length), np.broadcast_to((1 - density) * marked, length)


def _mixes(model: Model, length: int, lattice: Lattice) -> bool:
    """Whether a ring is known to reach a stationary state in which all cells are alike."""
    is_parallel_tasep = lattice.is_plain_ring and 0 < (parallel_hop_probability(model) or 0) < 1
    return is_parallel_tasep or ring_form(model, length, lattice) is not None


def effective_reservoirs(
    model: Model, length: int, lattice: Lattice
) -> tuple[FundamentalDiagram, float, float] | None:
    """j(ρ) and the densities that the entry and the exit impose, where these are known."""
    if tasep := as_tasep(model, length, lattice):
        entry, exit = min(tasep.entry / tasep.hop, 1), max(1 - tasep.exit / tasep.hop, 0)
        return tasep_diagram(tasep.hop), entry, exit
    if tasep := as_parallel_tasep(model, length, lattice):
        entry, free = (parallel_tasep.imposed_density(tasep.hop, end) for end in tasep[1:])
        return parallel_tasep.diagram(tasep.hop), entry, 1 - free
    if lattice.has_reservoirs and lattice.hop_factors.common(length) == 1:
        entry, exit = lattice.ends.values()
        return reservoir_diagram(model), entry, exit
    return None


def long_trail(model: Model, length: int, lattice: Lattice) -> Prediction | None:
    """The extremal-current prediction, where the principle applies."""
    known = effective_reservoirs(model, length, lattice)
    return predict(*known) if known else None
