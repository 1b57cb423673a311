"""Read a finished result. Times are in units of the inverse rates, or in parallel steps."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from antsim.analysis.covariance import correlation_matrix, groups_of, why_not_invertible
from antsim.compat import result_format_1
from antsim.config.values.setting import either
from antsim.engines.specs import ENGINES
from antsim.errors import InputError
from antsim.results import export
from antsim.results.file import ResultFile
from antsim.results.notebook import as_html
from antsim.results.point import PointResult
from antsim.results.stored_sums import StoredSums

_COVARIANCE_COLUMNS = ("current", "velocity", "pheromone_fraction")


class Result(ResultFile):
    """A result file. As a mapping it is the summary: an array of shape (points,) for each column.

    `summary` is the same as a dictionary, `attributes` has the file's root attributes, and
    `points[i]` reads the series, rings and observables of row i.
    """

    def _repr_html_(self) -> str:
        return as_html(self)

    @cached_property
    def points(self) -> Sequence[PointResult]:
        """One for each row of the summary."""
        return [PointResult(self, index) for index in range(len(self.job.points))]

    def covariance(self, column: str = "current") -> np.ndarray:
        """The covariance between the points' values in a column, of shape (points, points).

        The diagonal holds the squared errors. The rest is zero unless two points shared multispin
        packs. The error of the weighted sum `w @ result[column]` is `sqrt(w @ covariance @ w)`.
        A least-squares fit inverts the matrix, which needs far more packs than points. If it is
        unfit for that, a `UserWarning` says why, and how many replicas it takes.
        """
        if column not in _COVARIANCE_COLUMNS:
            raise InputError(f'"{column}" has no covariance. Use {either(_COVARIANCE_COLUMNS)}.')
        points = len(self.points)
        errors, correlations = self[f"{column}_error"], np.eye(points)
        packed = [row for row in range(points) if ENGINES[self["engine"][row]].is_packed]
        groups = {}
        if len(packed) > 1:
            sums = StoredSums(self)
            if not sums.exist:
                result_format_1.refuse_covariance(self.path)
            with self.reopened():
                groups = {
                    row: groups_of(sums.measurement(row), column, sums.packs(row)) for row in packed
                }
            correlations[np.ix_(packed, packed)] = correlation_matrix(list(groups.values()))
        if reason := why_not_invertible(errors, correlations, groups, ENGINES["multispin"].lanes):
            message = (
                f"{self.path}: this covariance serves for weighted sums, but do not invert it."
            )
            warnings.warn(f"{message} {reason}", stacklevel=2)
        return np.where(correlations == 0, 0.0, correlations * np.outer(errors, errors))

    def to_pandas(self, name: str | None = None) -> Any:
        """The summary as a `pandas.DataFrame`, with one row for each point.

        With the name of a series or an observable, the table of `antsim show --data NAME`.
        """
        return export.to_pandas(self, name)

    def to_xarray(self, name: str | None = None) -> Any:
        """The summary as an `xarray.Dataset`, with one dimension for each swept parameter.

        With the name of a series or an observable, the variables NAME, NAME_error and, if it is
        known, NAME_exact. They have its axes as further dimensions.
        """
        return export.to_xarray(self, name)
