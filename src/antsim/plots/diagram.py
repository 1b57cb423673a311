"""The fundamental diagram: current and velocity, and how far the points lie from theory."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.plots.curves import (
    SIMULATION,
    Columns,
    Curve,
    Table,
    choose_x,
    is_plain_ring,
    model_of,
    palette,
    split,
    suits_log_axis,
)
from antsim.plots.labels import axis_label
from antsim.plots.legend import DASHES, START_MARKERS
from antsim.plots.request import Request
from antsim.plots.residuals import finish_residual_panel, residuals
from antsim.plots.sheet import Sheet
from antsim.plots.style import Look, draw_line, draw_points
from antsim.plots.theory_lines import EXACT_SAMPLES, approximate_line, branches, exact_line
from antsim.results.human_table import starts_differ
from antsim.theory.rows import APPROXIMATED_MODELS

_QUANTITIES = {"current": "current $j$", "velocity": "velocity $v$"}
_EXACT_SAMPLES_IN_ALL = 20_000

Panels = dict[str, Axes]


def draw(request: Request) -> Figure:
    tables, approximations = request.tables, request.approximation
    _check(tables, approximations)
    x = choose_x(tables, request.against)
    curves = [curve for table in tables for curve in split(table, x)]
    colours = palette(curves)
    is_log = suits_log_axis(np.concatenate([curve.columns[x] for curve in curves]))
    samples = min(EXACT_SAMPLES, _EXACT_SAMPLES_IN_ALL // len(curves))
    has_residuals = any(np.isfinite(_residuals(curve)).any() for curve in curves)

    sheet = Sheet(request, 4.1 if has_residuals else 3.0, 2, 2, has_residuals)
    panels = dict(zip([*_QUANTITIES, "residuals"], sheet.panels, strict=False))
    panels["velocity"].sharex(panels["current"])
    for curve, look in zip(curves, colours.look_of_curve, strict=True):
        if curve.method == SIMULATION:
            _draw_run(panels, curve, x, look)
            _draw_theory(panels, exact_line(curve, x, is_log, samples), x, look, "closed-form")
        else:
            _draw_theory(panels, curve.columns, x, look, curve.method)
        for method in approximations if _has_approximations(curve.columns) else ():
            _draw_theory(panels, approximate_line(curve, x, is_log, method), x, look, method)

    is_parallel = all(model_of(curve.traits).is_parallel for curve in curves)
    for axes in panels.values():
        axes.set(xlabel=axis_label(x, is_parallel), xscale="log" if is_log else "linear")
    for name, label in _QUANTITIES.items():
        panels[name].set_ylabel(label)
        low, high = panels[name].get_ylim()
        if low < high / 4:  # start the axis at zero, unless the values lie far above it
            zeros = (np.count_nonzero(np.equal(line.get_ydata(), 0)) for line in panels[name].lines)
            lies_on_axis = max(zeros, default=0) > 2
            panels[name].set_ylim(bottom=-high / 30 if lies_on_axis else 0)
    if has_residuals:
        finish_residual_panel(panels["residuals"], r"$(j - j_\mathrm{exact})\,/\,$error")
    return sheet.finish(colours)


def _check(tables: Sequence[Table], approximations: Sequence[str]) -> None:
    for table in tables:
        if "current" not in table.columns:
            kind = next(name for name in OBSERVABLES if name in table.columns)
            raise InputError(f"{table.name}: holds {kind} and no current. Add --kind {kind}.")
    if approximations and not any(is_plain_ring(table.columns) for table in tables):
        raise InputError(
            f"--approximation {approximations[0]}: it exists only for rings without hop_factors. "
            "Leave it out."
        )
    if approximations and not any(_has_approximations(table.columns) for table in tables):
        raise InputError(
            f"--approximation {approximations[0]}: it exists only for "
            f"{' and '.join(APPROXIMATED_MODELS)}, and {tables[0].name} holds "
            f"{tables[0].columns['model'][0]}. Leave it out."
        )


def _has_approximations(columns: Columns) -> bool:
    return columns["model"][0] in APPROXIMATED_MODELS and is_plain_ring(columns)


def _residuals(curve: Curve) -> np.ndarray:
    columns = curve.columns
    if "current_exact" not in columns:
        return np.full(len(columns["current"]), np.nan)
    return residuals(columns["current"], columns["current_exact"], columns["current_error"])


def _draw_run(panels: Panels, curve: Curve, x: str, look: Look) -> None:
    differ = _has_two_values(curve.columns)
    if differ.any():
        _draw_both_starts(panels, _rows(curve, differ).columns, x, look)
        curve = _rows(curve, ~differ)  # the mean of the two starts describes neither
    columns, reliable = curve.columns, curve.columns["error_reliable"]
    for name in _QUANTITIES:
        error = columns[f"{name}_error"]
        draw_points(panels[name], columns[x], columns[name], error, look, reliable)
    if np.isfinite(distance := _residuals(curve)).any():
        draw_points(panels["residuals"], columns[x], distance, None, look, reliable)


def _has_two_values(columns: Columns) -> np.ndarray:
    """The rows to draw once for each half of a mixed start."""
    if "current_from_jam" not in columns:
        return np.zeros(len(columns["current"]), dtype=bool)
    are_known = np.isfinite(columns["current_from_jam"] + columns["current_from_even"])
    return starts_differ(columns) & are_known


def _rows(curve: Curve, rows: np.ndarray) -> Curve:
    return curve._replace(columns={key: values[rows] for key, values in curve.columns.items()})


def _draw_both_starts(panels: Panels, columns: Columns, x: str, look: Look) -> None:
    """The value from each start, joined by a faint line."""
    divisors = {"current": 1, "velocity": columns["density"]}
    roles = {start: start for start in START_MARKERS}
    if "density_error" in columns:  # a trail, whose density depends on the start too
        divisors, roles = {"current": 1}, {"jam": "full", "even": "empty"}
    for name, divisor in divisors.items():
        values = {start: columns[f"current_from_{start}"] / divisor for start in START_MARKERS}
        panels[name].vlines(columns[x], values["jam"], values["even"], look.colour, alpha=0.3)
        for start, marker in START_MARKERS.items():
            error = columns[f"current_from_{start}_error"] / divisor
            style = {"color": look.colour, "markersize": 4.5, "elinewidth": 0.8, **marker}
            drawn = panels[name].errorbar(columns[x], values[start], error, linestyle="", **style)
            drawn.lines[0].set(label=f"from-{roles[start]}", zorder=3)


def _draw_theory(panels: Panels, columns: Columns, x: str, look: Look, method: str) -> None:
    if not np.isfinite(columns["current"]).any():
        return
    for rows in branches(columns):
        for name in _QUANTITIES:
            values = columns[name][rows]
            draw_line(panels[name], columns[x][rows], values, look, DASHES[method], method)
