"""Cluster sizes, gaps, correlations, structure factors and profiles, over any theory."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.plots.curves import Columns, Curve, Table, as_curve, group_rows, is_transient, palette
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.residuals import finish_residual_panel, residuals
from antsim.plots.sheet import Sheet
from antsim.plots.style import Look, draw_guide, draw_line, draw_points
from antsim.results.point import PointResult
from antsim.theory.ring.observables import AXES
from antsim.theory.trail.known import PROFILES

_DISTRIBUTIONS = ("headway", "ant_gap")
_SMALLEST_PROBABILITY = 1e-8  # where a curve of theory alone ends
_LONGEST_LINEAR_AXIS = {"headway": 100, "ant_gap": 100, "correlation": 30}
_MOST_MEASURED_VALUES = 2000
_BINS_PER_DECADE = 20


def draw(request: Request) -> Figure:
    name = request.kind
    curves = request.curves(partial(_measured_curves, name), partial(_exact_curves, name))
    colours = palette(curves)
    curves = _cropped(curves, name)
    has_residuals = any(np.isfinite(_residuals(curve)).any() for curve in curves)
    sheet = Sheet(request, 4.1 if has_residuals else 3.4, has_residuals=has_residuals)
    sheet.share_x()
    panels, is_long = sheet.panels, _needs_long_axis(curves, name)
    for curve, look in zip(curves, colours.look_of_curve, strict=True):
        columns = curve.columns
        is_binned = is_long and name in _DISTRIBUTIONS and "mean" in columns
        _draw_values(panels[0], _binned(columns) if is_binned else _thinned(columns), name, look)
        if has_residuals and "mean" in columns:
            shown = curve._replace(columns=_thinned(columns))
            grid, reliable = shown.columns["grid"], columns["reliable"]
            draw_points(panels[1], grid, _residuals(shown), None, look, reliable)

    _scale_y(panels[0], name)
    for axes in panels:
        _scale_x(axes, name, _last(curves) if is_long else None)
    (axis_label,) = OBSERVABLES[name].axes.values()
    sheet.label_x(axis_label)
    panels[0].set_ylabel(OBSERVABLES[name].label)
    if has_residuals:
        finish_residual_panel(panels[1], "residual / error")
    return sheet.finish(colours)


def _measured_curves(name: str, point: PointResult) -> list[Curve]:
    found, curve = point.observable(name), as_curve(point)
    exact = np.full(found.grid.shape, np.nan) if found.exact is None else found.exact
    columns = {"grid": found.grid, "mean": found.mean, "error": found.error, "exact": exact}
    flags = {"reliable": curve.columns["error_reliable"], "transient": is_transient(curve.columns)}
    return [curve._replace(columns=columns | flags)]


def _exact_curves(name: str, table: Table) -> list[list[Curve]]:
    grid, values = table.columns[AXES[name]], table.columns[name]
    # A new point begins wherever the grid starts again, even if it has the same ring as the last.
    point = np.cumsum(np.diff(grid, prepend=np.inf) <= 0)
    keys = [point, *(table.columns[key] for key in table.swept_keys)]
    return [
        [table.curve(rows[0], {"grid": grid[rows], "exact": values[rows]})]
        for rows in group_rows(keys, len(point), table.name)
    ]


def _cropped(curves: Sequence[Curve], name: str) -> list[Curve]:
    """Drop the tail of sizes that never occurred."""
    cropped = []
    for curve in curves:
        columns, is_measured = curve.columns, "mean" in curve.columns
        values = columns["mean" if is_measured else "exact"]
        kept = np.isfinite(values)
        if name in _DISTRIBUTIONS:
            likely = values > (0 if is_measured else _SMALLEST_PROBABILITY)
            kept &= np.logical_or.accumulate(likely[::-1])[::-1]
        cropped.append(curve._replace(columns=_rows(columns, kept)))
    if not any(curve.columns["grid"].size for curve in cropped):
        lacking = "free cells" if name == "headway" else "ants"
        raise InputError(f"{name} is undefined on a ring without {lacking}. Take another point.")
    return cropped


def _rows(columns: Columns, rows: np.ndarray) -> Columns:
    return {key: column[rows] if column.ndim else column for key, column in columns.items()}


def _thinned(columns: Columns) -> Columns:
    """Without the markers that would overlap, on either kind of axis."""
    count = len(columns["grid"])
    if "mean" not in columns or count <= _MOST_MEASURED_VALUES:
        return columns
    picks = [space(1, count, _MOST_MEASURED_VALUES // 2) for space in (np.linspace, np.geomspace)]
    return _rows(columns, np.unique(np.rint(picks).astype(int)) - 1)


def _binned(columns: Columns) -> Columns:
    """Means over bins that widen with the size, so that the sizes never seen count too.

    Neighbouring sizes are correlated, so the error is the mean of theirs: an upper bound.
    """
    bins = np.floor(_BINS_PER_DECADE * np.log10(columns["grid"] + 1))
    _, starts, widths = np.unique(bins, return_index=True, return_counts=True)
    return {
        key: np.add.reduceat(column, starts) / widths if column.ndim else column
        for key, column in columns.items()
    }


def _draw_values(axes: Axes, columns: Columns, name: str, look: Look) -> None:
    grid, exact = columns["grid"], _visible(columns["exact"], name)
    role = "limit" if columns.get("transient") else "closed-form"
    if has_exact := np.isfinite(exact).any():
        draw_line(axes, grid, exact, look, DASHES[role], role)
    if "mean" in columns:
        mean = _visible(columns["mean"], name)
        if not has_exact or role == "limit":
            draw_guide(axes, grid, mean, look)
        draw_points(axes, grid, mean, columns["error"], look, columns["reliable"])


def _visible(values: np.ndarray, name: str) -> np.ndarray:
    """A logarithmic axis has no place for a probability of zero."""
    return np.where(values > 0, values, np.nan) if name in _DISTRIBUTIONS else values


def _residuals(curve: Curve) -> np.ndarray:
    columns = curve.columns
    if "mean" not in columns or columns["transient"]:
        return np.full(columns["grid"].shape, np.nan)
    return residuals(columns["mean"], columns["exact"], columns["error"])


def _last(curves: Sequence[Curve]) -> float:
    return max(curve.columns["grid"].max(initial=0) for curve in curves)


def _needs_long_axis(curves: Sequence[Curve], name: str) -> bool:
    """Whether most of the structure lies within a few cells, and the tail reaches far beyond."""
    return _last(curves) > _LONGEST_LINEAR_AXIS.get(name, np.inf)


def _scale_y(axes: Axes, name: str) -> None:
    if name in _DISTRIBUTIONS:
        axes.set_yscale("log")
        # Set the limit from the values: the error bar of a size seen once reaches down to zero.
        values = np.concatenate([line.get_ydata() for line in axes.lines])
        axes.set_ylim(bottom=values[values > 0].min() / 2, auto=None)
    elif name == "structure_factor":
        axes.set_ylim(bottom=0, auto=None)
    elif name in PROFILES:
        axes.set_ylim(-0.02, 1.02)


def _scale_x(axes: Axes, name: str, long_tail: float | None) -> None:
    if name == "structure_factor":
        axes.set_xticks([0, np.pi / 2, np.pi], ["0", r"$\pi/2$", r"$\pi$"])
    elif long_tail:
        axes.set_xscale("asinh", linear_width=3)  # logarithmic, but passing smoothly through 0
        axes.set_xticks([0, 1, 3, *10 ** np.arange(1, int(np.log10(long_tail)) + 1)])
        axes.set_xticks([], minor=True)
        axes.xaxis.set_major_formatter(ScalarFormatter())
        axes.set_xlim(-0.5, 1.1 * long_tail, auto=None)
    else:
        axes.locator_params(axis="x", integer=True)
