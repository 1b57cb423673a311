"""Read the series of one point."""

import math
from typing import TYPE_CHECKING

import numpy as np

from antsim.config.values.setting import either
from antsim.errors import InputError
from antsim.observers import OBSERVABLES, SERIES
from antsim.results.observable import Series

if TYPE_CHECKING:
    from antsim.results.result import PointResult

SERIES_NAMES = ("current", *SERIES)


def read_series(point: "PointResult", name: str, rows: slice = np.s_[:]) -> Series:
    """`rows` picks among the values, with bounds that are not negative."""
    if name not in SERIES_NAMES:
        hint = f' For that one, use observable("{name}").' if name in OBSERVABLES else ""
        raise InputError(f'"{name}" is not a series. Use {either(SERIES_NAMES)}.{hint}')
    with point.result.reopened() as file:
        mean, group = point.read(name, rows), file[f"points/{point.index}"]
        frames = range(name == "current", len(group["time"]))[rows]
        time = group["time"][frames.start : frames.stop : frames.step]
        # A file of format 1 has no errors for the current.
        has_errors = f"{name}_error" in group
        error = group[f"{name}_error"][rows] if has_errors else np.full_like(mean, math.nan)
        dof = int(group[name].attrs.get("error_dof", 0))
    is_stationary = point.result["age"][point.index] == math.inf
    exact = stationary_value(point, name) if is_stationary else math.nan
    known = None if math.isnan(exact) else np.full_like(mean, exact)
    return Series("time", time, mean, error, dof, known)


def stationary_value(point: "PointResult", name: str) -> float:
    """What the series tends to at long times; NaN if that is not known exactly."""
    result = point.result
    current = float(result["current_exact"][point.index])
    if name == "current" or math.isnan(current):
        return current
    return SERIES[name](result.job, result.job.points[point.index]).stationary()
