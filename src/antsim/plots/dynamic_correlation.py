"""The dynamic correlation: its moving peak, and its collapse under KPZ scaling."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.observers.dynamic_correlation import DynamicCorrelation
from antsim.plots.curves import Curve, Table, as_curve, group_rows, model_of, palette
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet
from antsim.plots.style import Look, draw_band, draw_line, draw_points
from antsim.results.point import PointResult
from antsim.theory.ring import kpz

_NAME = DynamicCorrelation.name
_LONGEST_SMALL_RING = 40  # up to this length, every distance gets a marker
_REACH = 3.0  # of the collapse, in widths
_MOST_VALUES = 2000


def draw(request: Request) -> Figure:
    """Each curve is one lag of one point, with a value for every distance 0 … L − 1."""
    curves = request.curves(_measured_curves, _exact_curves)
    colours = palette(curves)
    can_collapse = any(map(_collapse_constants, curves))
    count = 2 if can_collapse else 1
    sheet = Sheet(request, 3.2, count, across=count)
    panels = sheet.panels
    low, high = _distances_of_interest(curves)
    # The longest lags are the noisiest, so they go underneath.
    for curve, look in reversed(list(zip(curves, colours.look_of_curve, strict=True))):
        lag, length = float(curve.traits["lag"]), len(curve.columns["grid"])
        distance = _signed(curve.columns["grid"], length)
        shown = (low <= distance) & (distance <= high)
        _draw(panels[0], curve, look, distance, _values(curve), 1, shown)
        if (constants := _constants(curve)) and length > _LONGEST_SMALL_RING:
            peak = float(_signed(np.array(constants.wave_speed * lag), length))
            panels[0].axvline(peak, color=look.colour, linestyle=":", label="wave-speed")
        if constants := _collapse_constants(curve):
            x, scaled = constants.collapse(lag, _values(curve))
            factor = constants.width(lag) / constants.compressibility
            _draw(panels[1], curve, look, x, scaled, factor, np.abs(x) <= _REACH)

    panels[0].set(xlabel=DynamicCorrelation.axes["distance"], ylabel=DynamicCorrelation.label)
    panels[0].locator_params(axis="x", integer=True)
    if can_collapse:
        x = np.linspace(-_REACH, _REACH, 241)
        panels[1].plot(x, kpz.scaling_function(x), "--", color="black", label="kpz", zorder=4)
        panels[1].set(xlabel=r"$(r - j\,'t)\,/\,w$", ylabel=r"$(C + \chi/L)\;w\,/\,\chi$")
        panels[1].margins(x=0)
    return sheet.finish(colours)


def _measured_curves(point: PointResult) -> list[Curve]:
    """One for each lag."""
    found, curve = point.observable(_NAME), as_curve(point)
    shared = {"grid": found.axes["distance"], "reliable": curve.columns["error_reliable"]}
    return [
        curve._replace(
            traits={**curve.traits, "lag": float(lag)},
            columns=shared | {"mean": mean, "error": error},
        )
        for lag, mean, error in zip(found.axes["lag"], found.mean, found.error, strict=True)
    ]


def _exact_curves(table: Table) -> list[list[Curve]]:
    lags, distances = table.columns["lag"], table.columns["distance"]
    point = np.cumsum((lags == lags[0]) & (distances == 0)) - 1
    by_point: list[list[Curve]] = [[] for _ in range(point[-1] + 1)]
    for rows in group_rows([point, lags], len(point), table.name):
        columns = {"grid": distances[rows], "exact": table.columns[_NAME][rows]}
        by_point[point[rows[0]]].append(table.curve(rows[0], columns, lag=float(lags[rows[0]])))
    return by_point


def _values(curve: Curve) -> np.ndarray:
    return curve.columns["mean" if "mean" in curve.columns else "exact"]


def _constants(curve: Curve) -> kpz.Scaling | None:
    if "hop_factors" in curve.traits:  # the closed forms are those of a uniform ring
        return None
    model, density = model_of(curve.traits), float(curve.traits["density"])
    return None if model.kind.takes_tables or not 0 < density < 1 else kpz.scaling(model, density)


def _collapse_constants(curve: Curve) -> kpz.Scaling | None:
    """None also where the peak is narrower than a cell, as at j″ = 0, or wraps round the ring."""
    constants, length = _constants(curve), len(curve.columns["grid"])
    if constants is None or length <= _LONGEST_SMALL_RING:
        return None
    return constants if 1 <= constants.width(float(curve.traits["lag"])) <= length / 4 else None


def _signed(distance: np.ndarray, length: int) -> np.ndarray:
    """On a long ring, the far half of the distances counts as negative: behind the ants."""
    if length <= _LONGEST_SMALL_RING:
        return distance
    return (distance + length // 2) % length - length // 2


def _distances_of_interest(curves: Sequence[Curve]) -> tuple[float, float]:
    """A range that holds 0 and every peak, with a margin."""
    ends = [0.0]
    for curve in curves:
        length, values = len(curve.columns["grid"]), _values(curve)
        if constants := _collapse_constants(curve):
            in_peak = np.abs(constants.collapse(float(curve.traits["lag"]), values)[0]) <= 1.5
        else:
            height = np.abs(values - np.median(values))
            noise = np.nan_to_num(curve.columns.get("error", 0.0))
            in_peak = (height > height.max() / 10) & (height > 8 * np.median(noise))
        if length <= _LONGEST_SMALL_RING or not in_peak.any():
            return -math.inf, math.inf
        distances = _signed(curve.columns["grid"], length)[in_peak]
        ends += [distances.min(), distances.max()]
    margin = max(np.ptp(ends) / 4, 5)
    return min(ends) - margin, max(ends) + margin


def _draw(
    axes: Axes,
    curve: Curve,
    look: Look,
    x: np.ndarray,
    y: np.ndarray,
    error_factor: float,
    shown: np.ndarray,
) -> None:
    """Theory as a line; a simulation as points on a small ring, and else as a line in a band."""
    rows = np.flatnonzero(shown)
    rows = rows[np.argsort(x[rows])][:: max(math.ceil(len(rows) / _MOST_VALUES), 1)]
    x, y = x[rows], y[rows]
    if "mean" not in curve.columns:
        draw_line(axes, x, y, look, DASHES[curve.method], curve.method)
        return
    error, reliable = error_factor * curve.columns["error"][rows], curve.columns["reliable"]
    if len(shown) <= _LONGEST_SMALL_RING:
        draw_points(axes, x, y, error, look, reliable)
    else:
        draw_band(axes, x, y, error, look)
