"""Theory over a whole sweep, as columns."""

import math
from importlib import import_module

import numpy as np

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.theory.rows import EXTREMAL_CURRENT, as_columns, cases

# Each method is a module with `check` and `rows`. Most of them load SciPy, which is slow.
_MODULES = {
    "closed-form": "closed_form",
    "master-equation": "master_equation",
    "mean-field": "approximations.mean_field",
    "zero-range": "approximations.zero_range",
    EXTREMAL_CURRENT: "trail.rows",
}
METHODS = tuple(_MODULES)
APPROXIMATIONS = ("mean-field", "zero-range")


def exact_columns(sweep: Sweep, method: str = "closed-form") -> dict[str, np.ndarray]:
    """One row a point in sweep order, or one a branch where an approximation has two.

    `compressibility`, `wave_speed`, `velocity_max_density` and `velocity_max` belong to the
    infinite ring at the row's density, also when the ring is finite.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}. Use one of {', '.join(METHODS)}.")
    solver = import_module(f"antsim.theory.{_MODULES[method]}")
    points = cases(sweep)
    for case in points:
        solver.check(case)
    label = {"method": method, "approximation": method in (*APPROXIMATIONS, EXTREMAL_CURRENT)}
    rows = [case.labels | row for case in points for row in solver.rows(case)]
    # A row that had to fall back on another method says so itself.
    return as_columns([row | {key: row.get(key, label[key]) for key in label} for row in rows])


def notices(columns: dict[str, np.ndarray]) -> list[str]:
    """What a reader of `exact_columns`' result must be told, one line each."""
    lines = []
    if count := np.count_nonzero(columns["method"] == EXTREMAL_CURRENT):
        lines.append(
            f"{count} of the rows have method = {EXTREMAL_CURRENT}: a prediction for an infinitely "
            "long trail, not an exact result"
        )
    elif columns["approximation"].any():
        lines.append(f"{columns['method'][0]} is an approximation, not an exact result")
    if "branch" in columns and (count := np.count_nonzero(columns["branch"] == "upper")):
        lines.append(f"two stable branches at {count} of the points; each branch has its own row")
    for row, count in enumerate(columns.get("stationary_states", ())):
        length = columns["length"][row]
        ants = columns["ants"][row] if "ants" in columns else 0
        filling = f", ants = {ants}" if "ants" in columns else ""
        where = f"point {row} (length = {length}{filling})"
        if count > 1:
            lines.append(
                f"{where} has several stationary states ({count}), so the outcome depends on "
                "the start: relaxation_rate is 0, and values that differ between the states are "
                "left undefined"
            )
        elif ants < length and math.isnan(columns["relaxation_rate"][row]):
            lines.append(
                f"{where}: relaxation_rate is left undefined, because it could not be "
                "resolved to six digits (usually it is too small beside the fastest rate)"
            )
    return lines
