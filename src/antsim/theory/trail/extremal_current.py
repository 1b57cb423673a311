"""The phase of a long trail, by the extremal-current principle.

Between reservoirs of densities ρ_in and ρ_out, the trail carries the largest j(ρ) between the two
if ρ_in > ρ_out, and otherwise the smallest (Popkov and Schütz, cond-mat/0002242). The ρ at which j
has that value is the density of the bulk. For the TASEP this is exact; in general it is a
hypothesis that simulation must test.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from antsim.model.rates import Model
from antsim.theory.trail.reservoirs import bulk_current

PHASES = ("low-density", "high-density", "maximal-current", "minimal-current", "coexistence")
ENTRY_LIMITED, EXIT_LIMITED, MAXIMAL, MINIMAL, COEXISTENCE = range(len(PHASES))

Current = Callable[[np.ndarray], np.ndarray]


class FundamentalDiagram(NamedTuple):
    current: Current  # j(ρ)
    turning_points: tuple[float, ...]  # the densities at which j has a maximum or a minimum


class Prediction(NamedTuple):
    """Arrays of the shape of the densities. Where two phases coexist, the bulk density is NaN."""

    current: np.ndarray
    bulk_density: np.ndarray
    phase: np.ndarray  # an index of PHASES


def tasep_diagram(rate: float) -> FundamentalDiagram:
    return FundamentalDiagram(lambda density: rate * density * (1 - density), (0.5,))


@lru_cache(maxsize=1024)
def reservoir_diagram(model: Model) -> FundamentalDiagram:
    """For a model with the paper's weight."""
    current, grid = partial(bulk_current, model), np.linspace(0, 1, 1025)
    slope = np.diff(current(grid))
    turns = np.flatnonzero((slope[:-1] > 0) != (slope[1:] > 0))
    return FundamentalDiagram(current, tuple(_turn(current, grid[i], grid[i + 2]) for i in turns))


def _turn(current: Current, low: float, high: float) -> float:
    """Bisect for the zero of dj/dρ, which a central difference locates to about 1e-10."""

    def rises(density: float) -> bool:
        return bool(np.diff(current(np.clip([density - 1e-6, density + 1e-6], 0, 1)))[0] > 0)

    rises_at_first = rises(low)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if rises(middle) == rises_at_first else (low, middle)
    return float(low)


def predict(
    diagram: FundamentalDiagram, entry: np.ndarray | float, exit: np.ndarray | float
) -> Prediction:
    """`entry` and `exit` are the densities of the reservoirs."""
    entry, exit = np.broadcast_arrays(entry, exit)
    low, high, is_falling = np.minimum(entry, exit), np.maximum(entry, exit), entry > exit
    # A turning point outside the range is clipped to an end, with which it then ties and loses.
    turns = [np.clip(density, low, high) for density in diagram.turning_points]
    densities = np.array([entry, exit, *turns])
    currents = diagram.current(densities)
    best = np.argmax(np.where(is_falling, currents, -currents), axis=0)
    current, bulk = (np.take_along_axis(each, best[None], 0)[0] for each in (currents, densities))
    phase = np.where(best < 2, best, np.where(is_falling, MAXIMAL, MINIMAL))
    # Equal reservoirs are ruled by the entry if density waves run towards the exit.
    waves_run_back = diagram.current(np.minimum(entry + 1e-6, 1)) < diagram.current(
        np.maximum(entry - 1e-6, 0)
    )
    are_equal = high - low < 1e-9  # too close for their currents to tell which is larger
    phase = np.where(are_equal, np.where(waves_run_back, EXIT_LIMITED, ENTRY_LIMITED), phase)
    is_balanced = np.isclose(currents[0], currents[1], rtol=1e-12, atol=0)
    is_tie = (best < 2) & (high - low > 1e-4) & is_balanced
    return Prediction(current, np.where(is_tie, np.nan, bulk), np.where(is_tie, COEXISTENCE, phase))
