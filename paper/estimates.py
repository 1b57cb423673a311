"""Numbers drawn from whole curves and from rings, with their errors."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from antsim.model.rates import ANT
from antsim.results.result import Result


class Estimate(NamedTuple):
    value: float
    error: float

    def __str__(self) -> str:
        digits = max(-math.floor(math.log10(self.error)), 0) if self.error > 0 else 4
        digits += self.error * 10**digits < 3  # a leading 1 or 2 deserves a second digit
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"


def propagated(result: Result, estimator: Callable[[np.ndarray], float]) -> Estimate:
    """Apply an estimator to the velocities of all points, and propagate their errors linearly.

    This needs their covariance, since points that share a multispin pack are correlated.
    """
    velocity, errors = result["velocity"], result["velocity_error"]
    changes = [estimator(velocity + step) - estimator(velocity - step) for step in np.diag(errors)]
    gradient = np.array(changes) / (2 * errors)
    with warnings.catch_warnings(action="ignore"):  # about inverting it, which this does not do
        variance = gradient @ result.covariance("velocity") @ gradient
    return Estimate(estimator(velocity), math.sqrt(variance))


def by_curve(result: Result, values: np.ndarray) -> np.ndarray:
    """One value a point, as [curve, density]."""
    return values.reshape(-1, len(np.unique(result["density"])))


def peak(density: np.ndarray, velocity: np.ndarray) -> tuple[float, float]:
    """The position and the height of the maximum of a fitted cubic."""
    grid = np.linspace(density[0], density[-1], 20001)
    fitted = Polynomial.fit(density, velocity, 3)(grid)
    return grid[fitted.argmax()], fitted.max()


def initial_slope(other_ants: np.ndarray, gain: np.ndarray) -> float:
    """The slope at 0 of a cubic through the origin."""
    powers = other_ants[:, None] ** np.arange(1, 4)
    return np.linalg.lstsq(powers, gain)[0][0]


def largest_gaps(result: Result) -> np.ndarray:
    """For each final ring of the first point, the most free cells in a row."""
    ants = [np.flatnonzero(ring == ANT) for ring in result.points[0].final]
    return np.array([np.diff(at, append=at[0] + result["length"][0]).max() - 1 for at in ants])
