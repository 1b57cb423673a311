"""The covariance between the means of points that share multispin packs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from antsim.analysis.sums import Measurement

# A fit of p points that inverts a covariance from n groups states errors that are too small by a
# factor near (n − p)/n. Below the first number of groups for each point, that is a fifth or worse.
_FEWEST_GROUPS_A_POINT, _ADVISED_GROUPS_A_POINT = 5, 10


class Groups(NamedTuple):
    """The independent groups of one point."""

    values: np.ndarray  # [group]: its mean
    weights: np.ndarray  # [group]: its replicas
    packs: np.ndarray  # [membership, 2]: a group, and a pack in which it ran


def groups_of(measurement: Measurement, column: str, packs: np.ndarray) -> Groups:
    """A point's groups. Their values scatter as the summary's column does, up to a factor.

    On a trail, the velocity and the pheromone fraction are ratios A/B of two measured means. To
    first order, such a ratio scatters as A − (A/B)·B does.
    """
    point, course, sums, _ = measurement
    values = (sums.marked if column == "pheromone_fraction" else sums.hops).sum(axis=0)
    if point.lattice.is_open and column != "current":
        ants = sums.ants.sum(axis=0)
        divisors = ants if column == "velocity" else point.length * course.timeline.time - ants
        values = values - values.sum() / (divisors.sum() or 1.0) * divisors
    weights = np.diff(course.group_starts, append=course.replicas)
    return Groups(np.add.reduceat(values, course.group_starts) / weights, weights, packs)


def correlation_matrix(points: Sequence[Groups]) -> np.ndarray:
    """[point, point]. Groups are independent unless they ran in one pack.

    So the covariance of two means is estimated by the sum, over the pairs of their groups that
    did, of the product of the two weighted residuals (the cluster-robust estimator).
    """
    from scipy.sparse import block_diag, csr_array  # slow to import

    columns, members, first = [], [], 0
    for values, weights, packs in points:
        residuals = weights * (values - np.average(values, weights=weights))
        columns.append(np.nan_to_num(residuals / (np.linalg.norm(residuals) or 1.0))[:, None])
        members.append(packs + np.array([first, 0]))
        first += len(values)
    groups, names = np.concatenate(members).T
    distinct, packs = np.unique(names, return_inverse=True)
    incidence = csr_array((np.ones(len(groups)), (groups, packs)), shape=(first, len(distinct)))
    together = (incidence @ incidence.T).astype(bool).astype(float)
    residuals = block_diag(columns, format="csr")
    matrix = (residuals.T @ together @ residuals).toarray()
    np.fill_diagonal(matrix, 1.0)
    return matrix


def why_not_invertible(
    errors: np.ndarray, correlations: np.ndarray, groups: Mapping[int, Groups], lanes: int
) -> str | None:
    """What would spoil a least-squares fit. `groups` has the points that ran in packs, by row."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    problems, needed = [], 0
    _, families = connected_components(np.nan_to_num(correlations) != 0, directed=False)
    for family in np.flatnonzero(np.bincount(families) > 1):
        rows = np.flatnonzero(families == family).tolist()
        count = min(len(groups[row].values) for row in rows)
        is_positive = np.linalg.eigvalsh(correlations[np.ix_(rows, rows)])[0] > 1e-9
        if count >= _FEWEST_GROUPS_A_POINT * len(rows) and is_positive:
            continue
        # More replicas first widen the groups, until one of each point fills a pack.
        size = max(lanes // len(rows), *(groups[row].weights.max() for row in rows))
        replicas = int(size) * max(_ADVISED_GROUPS_A_POINT * len(rows), 2 * count)
        if replicas > needed:
            needed = replicas
            problems = [
                f"{len(rows)} points that share packs have only {count} independent groups of "
                f"replicas. For a fit, use about {needed} replicas, or an engine other than "
                "multispin."
            ]
    if len(lacking := np.flatnonzero(~(errors > 0))):
        listed = ", ".join(map(str, lacking[:5])) + (", …" if len(lacking) > 5 else "")
        problems.append(f"The error is 0 or unknown at point {listed}. Leave that out of a fit.")
    return " ".join(problems) or None
