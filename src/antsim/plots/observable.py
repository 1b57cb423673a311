"""Cluster sizes, gaps, correlations, structure factors and profiles, over any theory."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.plots.curves import Curve, Table, as_curve, group_rows, palette
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.residuals import finish_residual_panel, residuals
from antsim.plots.sheet import Sheet
from antsim.plots.style import draw_line, draw_points
from antsim.results.point import PointResult
from antsim.theory.ring.observables import AXES
from antsim.theory.trail.known import PROFILES

_DISTRIBUTIONS = ("headway", "ant_gap")
_SMALLEST_PROBABILITY = 1e-8  # where a curve of theory alone ends
_LONGEST_LINEAR_AXIS = {"headway": 100, "ant_gap": 100, "correlation": 30}
_MOST_MEASURED_VALUES = 2000


def draw(request: Request) -> Figure:
    name = request.kind
    curves = request.curves(partial(_measured_curves, name), partial(_exact_curves, name))
    colours = palette(curves)
    curves = _cropped(curves, name)
    has_residuals = any(np.isfinite(_residuals(curve)).any() for curve in curves)
    sheet = Sheet(request, 4.1 if has_residuals else 3.4, has_residuals=has_residuals)
    panels = sheet.panels
    for curve, look in zip(curves, colours.look_of_curve, strict=True):
        columns, grid = curve.columns, curve.columns["grid"]
        if np.isfinite(exact := _visible(columns["exact"], name)).any():
            draw_line(panels[0], grid, exact, look, DASHES["closed-form"], "closed-form")
        if "mean" in columns:
            mean, reliable = _visible(columns["mean"], name), columns["reliable"]
            draw_points(panels[0], grid, mean, columns["error"], look, reliable)
            if has_residuals:
                draw_points(panels[1], grid, _residuals(curve), None, look, reliable)

    _scale_axes(panels[0], curves, name)
    (axis_label,) = OBSERVABLES[name].axes.values()
    panels[-1].set_xlabel(axis_label)
    panels[0].set_ylabel(OBSERVABLES[name].label)
    if has_residuals:
        panels[0].tick_params(labelbottom=False)
        finish_residual_panel(panels[1], "residual / error")
    return sheet.finish(colours)


def _measured_curves(name: str, point: PointResult) -> list[Curve]:
    found, curve = point.observable(name), as_curve(point)
    exact = np.full(found.grid.shape, np.nan) if found.exact is None else found.exact
    columns = {"grid": found.grid, "mean": found.mean, "error": found.error, "exact": exact}
    return [curve._replace(columns=columns | {"reliable": curve.columns["error_reliable"]})]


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
    """Drop the tail of sizes that never occurred, and thin out markers that would overlap."""
    cropped = []
    for curve in curves:
        columns, is_measured = curve.columns, "mean" in curve.columns
        values = columns["mean" if is_measured else "exact"]
        kept = np.isfinite(values)
        if name in _DISTRIBUTIONS:
            likely = values > (0 if is_measured else _SMALLEST_PROBABILITY)
            kept &= np.logical_or.accumulate(likely[::-1])[::-1]
        rows = np.flatnonzero(kept)
        if is_measured and len(rows) > _MOST_MEASURED_VALUES:
            spacings = (np.linspace, np.geomspace)  # to suit either kind of axis
            picks = [spacing(1, len(rows), _MOST_MEASURED_VALUES // 2) for spacing in spacings]
            rows = rows[np.unique(np.rint(picks).astype(int)) - 1]
        own = {key: column[rows] if column.ndim else column for key, column in columns.items()}
        cropped.append(curve._replace(columns=own))
    if not any(curve.columns["grid"].size for curve in cropped):
        lacking = "free cells" if name == "headway" else "ants"
        raise InputError(f"{name} is undefined on a ring without {lacking}. Take another point.")
    return cropped


def _visible(values: np.ndarray, name: str) -> np.ndarray:
    """A logarithmic axis has no place for a probability of zero."""
    return np.where(values > 0, values, np.nan) if name in _DISTRIBUTIONS else values


def _residuals(curve: Curve) -> np.ndarray:
    columns = curve.columns
    if "mean" not in columns:
        return np.full(columns["grid"].shape, np.nan)
    return residuals(columns["mean"], columns["exact"], columns["error"])


def _scale_axes(axes: Axes, curves: Sequence[Curve], name: str) -> None:
    if name in _DISTRIBUTIONS:
        axes.set_yscale("log")
        # Set the limit from the values: the error bar of a size seen once reaches down to zero.
        axes.set_ylim(bottom=min(np.nanmin(line.get_ydata()) for line in axes.lines) / 2)
    if name == "structure_factor":
        axes.set_ylim(bottom=0)
        axes.set_xticks([0, np.pi / 2, np.pi], ["0", r"$\pi/2$", r"$\pi$"])
        return
    if name in PROFILES:
        axes.set_ylim(-0.02, 1.02)
        axes.locator_params(axis="x", integer=True)
        return
    last = max(curve.columns["grid"].max(initial=0) for curve in curves)
    if last <= _LONGEST_LINEAR_AXIS.get(name, last):
        axes.locator_params(axis="x", integer=True)
        return
    # Most of the structure lies within a few cells, and the tail reaches round the ring.
    axes.set_xscale("symlog", linthresh=10, subs=range(2, 10))
    axes.set_xticks([0, 2, 4, 6, 8, *10 ** np.arange(1, int(np.log10(last)) + 1)])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.set_xlim(-0.5, 1.1 * last)
