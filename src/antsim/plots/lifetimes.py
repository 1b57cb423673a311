"""The lifetimes of even traffic and of the jam, and the stationary current that they give."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.plots.curves import Columns, choose_x, model_of, palette, split, suits_log_axis
from antsim.plots.labels import axis_label
from antsim.plots.legend import BOUND_MARKER, START_MARKERS
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet
from antsim.plots.style import UNFINISHED_MARKER, Look, draw_guide, draw_points
from antsim.results.human_table import with_error

_STATES = ("even", "jam")


def draw(request: Request) -> Figure:
    tables = request.tables
    for table in tables:
        if "bistable" not in table.columns:
            raise InputError(
                f"{table.name}: holds no lifetimes. Give a result of antsim lifetimes."
            )
    x = choose_x(tables, request.against)
    curves = [curve for table in tables for curve in split(table, x)]
    colours, sheet = palette(curves), Sheet(request, 3.4)
    (axes,) = sheet.panels
    for curve, look in zip(curves, colours.look_of_curve, strict=True):
        columns = curve.columns
        for state in _STATES:
            name, is_bound = f"log10_lifetime_{state}", columns[f"lifetime_{state}_is_bound"]
            measured = np.where(is_bound, np.nan, columns[name])
            _draw_state(axes, columns, x, state, measured, columns[f"{name}_error"], look)
            _draw_bounds(axes, columns[x][is_bound], columns[name][is_bound], state, look)
        for place, error in crossovers(columns, x):
            axes.axvline(place, color=look.colour, linestyle=":", label="crossover")
            style: Any = {"color": look.colour, "fontsize": 7, "rotation": 90, "va": "top"}
            where: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            axes.annotate(with_error(place, error), (place, 1), (2, -3), **style, **where)

    swept = np.concatenate([curve.columns[x] for curve in curves])
    axes.set_xscale("log" if suits_log_axis(swept) else "linear")
    if not any(curve.columns["bistable"].any() for curve in curves):
        axes.plot(swept, np.zeros(len(swept)), linestyle="")
        axes.text(0.5, 0.5, "No point has two states.", ha="center", transform=axes.transAxes)
    is_parallel = all(model_of(curve.traits).is_parallel for curve in curves)
    sheet.label_x(axis_label(x, is_parallel))
    axes.set_ylabel(r"mean lifetime, $\log_{10} T$")
    return sheet.finish(colours)


def crossovers(columns: Columns, x: str) -> Iterator[tuple[float, float]]:
    """Where the two lifetimes are equal, by a straight line between neighbours; and its error."""
    even, jam = (f"log10_lifetime_{state}" for state in _STATES)
    errors = np.hypot(columns[f"{even}_error"], columns[f"{jam}_error"])  # NaN for a bound
    lead = np.where(np.isfinite(errors), columns[even] - columns[jam], np.nan)
    for row in np.flatnonzero((lead[:-1] * lead[1:] <= 0) & (lead[1:] != 0)):
        step, rise = columns[x][row + 1] - columns[x][row], lead[row + 1] - lead[row]
        share = -lead[row] / rise
        error = np.hypot((1 - share) * errors[row], share * errors[row + 1])
        yield float(columns[x][row] + share * step), float(error * abs(step / rise))


def draw_stationary(panels: Mapping[str, Axes], columns: Columns, x: str, look: Look) -> None:
    """Into a diagram: the current within each state, and the stationary current over them."""
    densities = np.where(columns["density"] > 0, columns["density"], np.nan)
    for name, axes in panels.items():
        if name not in ("current", "velocity"):
            continue
        divisor = densities if name == "velocity" else 1.0
        for state in _STATES:
            own = (columns[f"current_from_{state}{end}"] / divisor for end in ("", "_error"))
            _draw_state(axes, columns, x, state, next(own), next(own), look)
        values, errors = columns["current"] / divisor, columns["current_error"] / divisor
        axes.plot(columns[x], values, color=look.colour, linewidth=1.6, label="stationary-current")
        finished = columns["finished"]
        for rows, marker in ((finished, look.marker), (~finished, UNFINISHED_MARKER)):
            own_look, reliable = look._replace(marker=marker), columns["error_reliable"][rows]
            draw_points(axes, columns[x][rows], values[rows], errors[rows], own_look, reliable)


def _draw_state(
    axes: Axes, columns: Columns, x: str, state: str, y: np.ndarray, error: np.ndarray, look: Look
) -> None:
    draw_guide(axes, columns[x], y, look)
    is_known, finished = np.isfinite(y), columns["finished"]
    for rows, role, marker in (
        (finished & columns["error_reliable"], f"in-{state}", START_MARKERS[state]),
        (finished & ~columns["error_reliable"], "doubtful", START_MARKERS[state] | {"alpha": 0.35}),
        (~finished, "unfinished", {"marker": UNFINISHED_MARKER}),
    ):
        if (rows := rows & is_known).any():
            style = {"color": look.colour, "elinewidth": 0.8, "linestyle": "", **marker}
            axes.errorbar(columns[x][rows], y[rows], error[rows], **style).lines[0].set_label(role)


def _draw_bounds(axes: Axes, x: np.ndarray, y: np.ndarray, state: str, look: Look) -> None:
    if len(x):
        style: Any = {"color": look.colour, "linestyle": ""}
        axes.plot(x, y, label="bound", **style, **BOUND_MARKER)
        axes.plot(x, y, label=f"in-{state}", **style, **START_MARKERS[state])
