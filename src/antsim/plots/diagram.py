"""The fundamental diagram: current and velocity, and how far the points lie from theory."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.plots.curves import (
    LIFETIMES,
    SIMULATION,
    Columns,
    Table,
    check_measured,
    choose_x,
    is_finished,
    is_plain_ring,
    is_transient,
    model_of,
    palette,
    split,
    suits_log_axis,
)
from antsim.plots.labels import axis_label
from antsim.plots.legend import DASHES, START_MARKERS
from antsim.plots.lifetimes import draw_stationary
from antsim.plots.request import Request
from antsim.plots.residuals import finish_residual_panel, residuals
from antsim.plots.sheet import Sheet
from antsim.plots.style import UNFINISHED_MARKER, Look, draw_guide, draw_line, draw_points
from antsim.plots.theory_lines import EXACT_SAMPLES, approximate_line, branches, exact_line
from antsim.results.human_table import starts_differ
from antsim.results.result import Result
from antsim.theory.rows import APPROXIMATED_MODELS

_LABELS = {
    "current": "current $j$",
    "velocity": "velocity $v$",
    "hop_variance": "Var(hops)$\\,/\\,t$",
}
_EXACT_SAMPLES_IN_ALL = 20_000

Panels = dict[str, Axes]  # by quantity


def draw(request: Request) -> Figure:
    tables, quantities = request.tables, _quantities(request)
    approximations = request.approximation if "current" in quantities else ()
    _check(tables, quantities[0], approximations)
    x = choose_x(tables, request.against)
    curves = [curve for table in tables for curve in split(table, x)]
    colours = palette(curves)
    is_log = suits_log_axis(np.concatenate([curve.columns[x] for curve in curves]))
    samples = min(EXACT_SAMPLES, _EXACT_SAMPLES_IN_ALL // len(curves))
    distances = [_residuals(curve.columns, quantities[0]) for curve in curves]
    has_residuals = any(np.isfinite(each).any() for each in distances)

    count = len(quantities)
    sheet = Sheet(request, 4.1 if has_residuals else 3.0, count, count, has_residuals)
    sheet.share_x()
    panels = dict(zip(quantities, sheet.panels, strict=False))
    for curve, look, distance in zip(curves, colours.look_of_curve, distances, strict=True):
        if curve.method == SIMULATION:
            _draw_run(panels, curve.columns, x, look)
            role = "limit" if is_transient(curve.columns).all() else "closed-form"
            _draw_theory(panels, exact_line(curve, x, is_log, samples), x, look, role)
        elif curve.method == LIFETIMES:
            draw_stationary(panels, curve.columns, x, look)
        else:
            _draw_theory(panels, curve.columns, x, look, curve.method)
        if (known := np.isfinite(distance)).any():
            _draw_values(sheet.panels[-1], curve.columns, known, x, distance, None, look)
        for method in approximations if _has_approximations(curve.columns) else ():
            _draw_theory(panels, approximate_line(curve, x, is_log, method), x, look, method)

    is_parallel = all(model_of(curve.traits).is_parallel for curve in curves)
    sheet.label_x(axis_label(x, is_parallel))
    for axes in sheet.panels:
        axes.set_xscale("log" if is_log else "linear")
    for name, axes in panels.items():
        axes.set_ylabel(_LABELS[name])
        _start_at_zero(axes)
    if has_residuals:
        label = r"$(j - j_\mathrm{exact})\,/\,$error" if "current" in panels else "residual / error"
        finish_residual_panel(sheet.panels[-1], label)
    return sheet.finish(colours)


def _quantities(request: Request) -> list[str]:
    if request.kind == "hop_variance":
        return ["hop_variance"]
    wanted = [each.wanted_columns for each in request.sources if isinstance(each, Result)]
    return ["current", "velocity", *max(wanted, default=())]


def _start_at_zero(axes: Axes) -> None:
    """Unless the values lie far above it. The axis still grows with what a caller adds."""
    low, high = axes.get_ylim()
    if low < high / 4 and axes.get_yscale() == "linear":
        zeros = (np.count_nonzero(np.equal(line.get_ydata(), 0)) for line in axes.lines)
        lies_on_axis = max(zeros, default=0) > 2
        axes.set_ylim(bottom=-high / 30 if lies_on_axis else 0, auto=None)


def _check(tables: Sequence[Table], quantity: str, approximations: Sequence[str]) -> None:
    for table in tables:
        if "current" not in table.columns:
            kind = next(name for name in OBSERVABLES if name in table.columns)
            raise InputError(f"{table.name}: holds {kind} and no current. Add --kind {kind}.")
        check_measured(table)
        if not np.isfinite(table.columns.get(quantity, np.nan)).any() and quantity != "current":
            raise InputError(
                f"{table.name}: holds no {quantity}. A run needs 2 replicas or more for it, and "
                "theory a finite TASEP ring or --method master-equation."
            )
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


def _residuals(columns: Columns, name: str) -> np.ndarray:
    """NaN where the exact value is not what the run should have found."""
    if f"{name}_exact" not in columns:
        return np.full(len(columns["current"]), np.nan)
    applies = ~is_transient(columns) & ~_has_two_values(columns) & _is_settled(columns, name)
    found = residuals(columns[name], columns[f"{name}_exact"], columns[f"{name}_error"])
    return np.where(applies, found, np.nan)


def _is_settled(columns: Columns, name: str) -> np.ndarray:
    """The hop variance needs a longer run than the other quantities."""
    return columns.get(f"{name}_long_time", np.ones(len(columns[name]), dtype=bool))


def _draw_run(panels: Panels, columns: Columns, x: str, look: Look) -> None:
    differ, finished = _has_two_values(columns), is_finished(columns)
    for name, axes in panels.items():
        values, error = columns[name], columns[f"{name}_error"]
        by_start = _by_start(columns, name) if differ.any() else {}
        _draw_both_starts(axes, columns[x], by_start, differ & finished, look)
        for branch in by_start.values():
            _draw_values(axes, columns, differ & ~finished, x, *branch, look)
        if _needs_guide(columns, name, x):
            for line in [np.where(differ, own, values) for own, _ in by_start.values()] or [values]:
                draw_guide(axes, columns[x], line, look)
        # The mean of two starts that differ describes neither.
        early = ~differ & finished & ~_is_settled(columns, name)
        _draw_values(axes, columns, ~differ & ~early, x, values, error, look)
        draw_points(axes, columns[x][early], values[early], error[early], look, False, "short-time")


def _draw_values(
    axes: Axes,
    columns: Columns,
    rows: np.ndarray,
    x: str,
    y: np.ndarray,
    error: np.ndarray | None,
    look: Look,
) -> None:
    finished = is_finished(columns)
    for own, marker in ((rows & finished, look.marker), (rows & ~finished, UNFINISHED_MARKER)):
        marks = look._replace(marker=marker), columns["error_reliable"][own]
        draw_points(axes, columns[x][own], y[own], None if error is None else error[own], *marks)


def _needs_guide(columns: Columns, name: str, x: str) -> bool:
    """Where no exact curve joins the points. A trail's measured density puts them in no order."""
    if x == "density" and "density_error" in columns:
        return False
    exact = "current_exact" if name == "velocity" and is_plain_ring(columns) else f"{name}_exact"
    return all(is_transient(columns)) or not np.isfinite(columns.get(exact, np.nan)).all()


def _has_two_values(columns: Columns) -> np.ndarray:
    """The rows to draw once for each half of a mixed start."""
    if "current_from_jam" not in columns:
        return np.zeros(len(columns["current"]), dtype=bool)
    are_known = np.isfinite(columns["current_from_jam"] + columns["current_from_even"])
    return starts_differ(columns) & are_known


def _by_start(columns: Columns, name: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """A quantity and its error from each start, by its entry in the legend, if they are known."""
    is_open = "density_error" in columns  # then the density depends on the start too
    if name != "current" and (name != "velocity" or is_open):
        return {}
    divisor: np.ndarray | float = 1.0
    if name == "velocity":
        divisor = np.where(columns["density"] > 0, columns["density"], np.nan)
    roles = ("from-full", "from-empty") if is_open else ("from-jam", "from-even")
    return {
        role: (columns[key] / divisor, columns[f"{key}_error"] / divisor)
        for role, key in zip(roles, ("current_from_jam", "current_from_even"), strict=True)
    }


def _draw_both_starts(
    axes: Axes,
    x: np.ndarray,
    by_start: dict[str, tuple[np.ndarray, np.ndarray]],
    rows: np.ndarray,
    look: Look,
) -> None:
    for (role, (values, error)), marker in zip(
        by_start.items(), START_MARKERS.values(), strict=False
    ):
        style = {"color": look.colour, "elinewidth": 0.8, "linestyle": "", **marker}
        drawn = axes.errorbar(x[rows], values[rows], error[rows], **style)
        drawn.lines[0].set(label=role, zorder=4)


def _draw_theory(panels: Panels, columns: Columns, x: str, look: Look, method: str) -> None:
    for name, axes in panels.items():
        if np.isfinite(columns.get(name, np.nan)).any():
            for rows in branches(columns):
                draw_line(axes, columns[x][rows], columns[name][rows], look, DASHES[method], method)
