"""Means and standard errors from independent groups.

A group is a replica, the lanes that one point has in one multispin pack, or a long block of a
single run. Only the scatter between groups enters an error, so a group may be correlated inside.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class WeightedMoments:
    """The weighted mean of some groups, and their weighted sum of squares around it."""

    # Each is a number, or an array for many quantities at once.
    groups: Any
    weight: Any
    mean: Any
    squares: Any

    @classmethod
    def of(cls, means: np.ndarray, weights: np.ndarray) -> "WeightedMoments":
        """`means` has one row for each group. The weights may differ between its quantities."""
        groups: Any = len(means)
        if weights.ndim > 1:
            groups, weight = np.count_nonzero(weights, axis=0), weights.sum(axis=0)
        else:
            weights, weight = weights.reshape(-1, *[1] * (means.ndim - 1)), float(weights.sum())
        # Measured from the first group, equal groups give exactly their value and no scatter.
        mean = means[0] + (weights * (means - means[0])).sum(axis=0) / weight
        return cls(groups, weight, mean, (weights * (means - mean) ** 2).sum(axis=0))

    def __add__(self, other: "WeightedMoments") -> "WeightedMoments":
        """The moments of both sets of groups, by the pairwise update of Chan, Golub and LeVeque."""
        weight, step = self.weight + other.weight, other.mean - self.mean
        between = step**2 * (self.weight * other.weight / weight)
        mean = self.mean + step * (other.weight / weight)
        squares = self.squares + other.squares + between
        return WeightedMoments(self.groups + other.groups, weight, mean, squares)

    @property
    def dof(self) -> Any:
        return self.groups - 1

    @property
    def error(self) -> Any:
        """One standard error of the mean; NaN for a single group."""
        return np.sqrt(self.squares / np.where(self.dof, self.dof * self.weight, math.nan))


def in_groups(
    values: np.ndarray, weights: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means and the weights of consecutive groups, which begin at the indices `starts`."""
    totals, column = np.add.reduceat(weights, starts), (-1, *[1] * (values.ndim - 1))
    sums = np.add.reduceat((values - values[0]) * weights.reshape(column), starts)
    return values[0] + sums / totals.reshape(column), totals


def replica_moments(values: np.ndarray, starts: np.ndarray) -> WeightedMoments:
    """The moments of a row of values for each replica, in the groups that begin at `starts`."""
    return WeightedMoments.of(*in_groups(values, np.ones(len(values)), starts))


def median(values: np.ndarray) -> float:
    """NumPy's takes ten times as long for a few values."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2


def equal_part_starts(sizes: np.ndarray, parts: int) -> np.ndarray:
    """Join consecutive pieces into at most so many parts of about one size; the first of each."""
    middles = np.cumsum(sizes) - sizes / 2
    places = (middles * (parts / sizes.sum())).astype(int)
    return np.flatnonzero(np.diff(places, prepend=-1))
