"""Theory along a measured curve: for the same model and ring, but at more values of x."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from antsim.model.job import Sweep
from antsim.model.lattice import END_PARAMETERS, Lattice
from antsim.plots.curves import Columns, Curve, is_plain_ring, model_of
from antsim.theory.curves import exact_columns
from antsim.theory.ring.currents import exact_current
from antsim.theory.ring.hop_variance import exact_hop_variance
from antsim.theory.trail.known import lattice_current

EXACT_SAMPLES = 201
_APPROXIMATE_SAMPLES = {"mean-field": 201, "zero-range": 41}  # the second is slow


def exact_line(curve: Curve, x: str, is_log: bool, samples: int = EXACT_SAMPLES) -> Columns:
    """NaN where the model has no closed form, as under a clamp that changes a rate."""
    if not is_plain_ring(curve.columns):
        return _lattice_line(curve, x, is_log, samples)
    values, currents, densities, variances = [], [], [], []
    for sweep in _sweeps(curve, x, is_log, samples):
        for point in sweep.points:
            values.append(getattr(point if x in ("density", "length") else point.model, x))
            currents.append(exact_current(point.model, point.length, point.ants))
            densities.append(point.density or math.nan)
            variances.append(exact_hop_variance(*point))
    current = np.array(currents)
    line = {x: np.array(values), "current": current, "velocity": current / densities}
    return line | {"hop_variance": np.array(variances)}


def _lattice_line(curve: Curve, x: str, is_log: bool, samples: int) -> Columns:
    """The current of a trail or among slow cells. Along an end, it has further values."""
    values, current, traits = curve.columns[x], curve.columns["current_exact"], curve.traits
    has_model = not model_of(traits).kind.takes_tables
    if x in END_PARAMETERS and has_model and "hop_factors" not in traits:
        values = np.union1d(values, _between(values[0], values[-1], is_log, samples))
        other: dict[str, Any] = {key: traits[key] for key in END_PARAMETERS if key in traits}
        trails = (Lattice(**other | {x: value}) for value in values.tolist())
        model, length = model_of(traits), int(traits["length"])
        current = np.array([lattice_current(model, length, 0, trail) for trail in trails])
    line = {x: values, "current": current, "velocity": np.full(len(values), np.nan)}
    if x not in END_PARAMETERS and "hop_variance_exact" in curve.columns:
        line["hop_variance"] = curve.columns["hop_variance_exact"]
    return line


def approximate_line(curve: Curve, x: str, is_log: bool, method: str) -> Columns:
    sweeps = _sweeps(curve, x, is_log, _APPROXIMATE_SAMPLES[method])
    parts = [exact_columns(sweep, method) for sweep in sweeps]
    keys = (x, "current", "velocity", "branch")
    return {key: np.concatenate([part[key] for part in parts]) for key in keys}


def branches(columns: Columns) -> list[list[int]]:
    """The rows of each unbroken line, for rows that ascend in x.

    An approximation can have two stable branches. Where only one is left, it continues the line
    that is nearer in velocity, and the other line ends.
    """
    velocity = columns["velocity"]
    names = columns.get("branch", np.full(len(velocity), "only"))
    lines: list[list[int]] = []
    open_lines: list[list[int]] = []
    for first in np.flatnonzero(names != "upper").tolist():
        rows = [first, first + 1] if names[first] == "lower" else [first]
        if len(rows) == len(open_lines):
            continued = dict(zip(rows, open_lines, strict=True))
        else:
            pairs = [(row, line) for row in rows for line in open_lines]
            pairs.sort(key=lambda pair: abs(velocity[pair[0]] - velocity[pair[1][-1]]))
            continued = dict(pairs[:1])
        open_lines = [continued.get(row, []) for row in rows]
        for row, line in zip(rows, open_lines, strict=True):
            if not line:
                lines.append(line)
            line.append(row)
    return lines


def _sweeps(curve: Curve, x: str, is_log: bool, samples: int) -> Iterator[Sweep]:
    """The curve's own points and more between them, ascending in x."""
    columns, own = curve.columns, curve.columns[x]
    if x == "length":  # lengths in between would round the density differently, and zigzag
        rings = dict.fromkeys(zip(own.tolist(), columns["ants"].tolist(), strict=True))
        for length, ants in rings:
            yield Sweep((model_of(curve.traits),), (length,), ants=(ants,))
        return
    if x == "density":
        models, densities = [model_of(curve.traits)], _densities(own, is_log, samples)
    else:
        values = np.union1d(own, _between(own[0], own[-1], is_log, samples))
        models = [model_of({**curve.traits, x: value}) for value in values.tolist()]
        densities = columns["density"][:1]
    if "length" not in columns:
        yield Sweep(tuple(models), (), densities=tuple(densities.tolist()))
        return
    length = int(columns["length"][0])
    ants = np.unique(np.rint(densities * length).astype(int))
    yield Sweep(tuple(models), (length,), ants=tuple(ants.tolist()))


def _densities(own: np.ndarray, is_log: bool, samples: int) -> np.ndarray:
    """Densities a little beyond the measured ones; for a single point, the whole range 0 to 1."""
    margin = 0 if is_log else (own[-1] - own[0]) / 8 or 1
    low, high = max(own[0] - margin, 0), min(own[-1] + margin, 1)
    return np.union1d(own, _between(low, high, is_log, samples))


def _between(low: float, high: float, is_log: bool, samples: int) -> np.ndarray:
    return (np.geomspace if is_log else np.linspace)(low, high, samples).clip(low, high)
