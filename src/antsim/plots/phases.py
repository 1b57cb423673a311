"""A trail's phase diagram: current and bulk density over the plane of its two end parameters."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from antsim.errors import InputError
from antsim.model.lattice import END_PARAMETERS, Lattice
from antsim.model.rates import Model
from antsim.plots.curves import (
    SIMULATION,
    Table,
    check_measured,
    group_rows,
    is_finished,
    model_of,
    suits_log_axis,
)
from antsim.plots.labels import Traits, axis_label, title_and_labels
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet, check_room
from antsim.plots.style import UNFINISHED_MARKER, edges_around
from antsim.results.result import Result
from antsim.theory.trail.extremal_current import COEXISTENCE, PHASES, predict
from antsim.theory.trail.known import effective_reservoirs

MOST_PANELS = 8  # two for each plane
_PREDICTION_SAMPLES = 700  # along each axis
_SMALLEST_NAMED_PHASE = 0.04  # as a share of the plane
_OUTLINE = [withStroke(linewidth=2.2, foreground="white")]
_UNRELIABLE: Any = {
    "linestyle": "",
    "marker": "o",
    "markersize": 2.6,
    "color": "black",
    "mfc": "white",
}
_UNFINISHED: Any = _UNRELIABLE | {
    "marker": UNFINISHED_MARKER,
    "markersize": 4.5,
    "path_effects": _OUTLINE,
}


class Plane(NamedTuple):
    """The points of one table that differ only in their ends."""

    traits: Traits  # all other parameters
    model: Model | None  # None if no boundaries can be predicted from the table
    ends: dict[str, np.ndarray]  # the entry's parameter and the exit's, for each point
    current: np.ndarray
    density: np.ndarray
    density_label: str
    is_unreliable: np.ndarray
    is_unfinished: np.ndarray


def swept_ends(table: Table) -> list[str]:
    """The end parameters that take several values."""
    return [key for key in END_PARAMETERS if np.ptp(table.columns.get(key, 0)) > 0]


def draw(request: Request) -> Figure:
    planes = [plane for source in request.sources for plane in _planes(source)]
    advice = "Sweep fewer values of the other parameters."
    check_room("phases", 2 * len(planes), MOST_PANELS, advice)
    title, labels = title_and_labels([plane.traits for plane in planes])
    sheet = Sheet(request, 0.6 + 2.8 * len(planes), count=2 * len(planes), across=2)
    for row, (plane, label) in enumerate(zip(planes, labels, strict=True)):
        left, right = panels = sheet.panels[2 * row : 2 * row + 2]
        _draw_map(left, plane, plane.current, "current $j$", cmap="viridis", vmin=0)
        _draw_map(right, plane, plane.density, plane.density_label, cmap="YlGnBu", vmin=0, vmax=1)
        _draw_prediction(panels, plane)
        left.set_title(label, loc="left")
    return sheet.finish_with_key(title, _key(sheet.panels, planes))


def _planes(source: Result | Table) -> list[Plane]:
    table = Table.of(source)
    columns, keys = table.columns, swept_ends(table)
    if len(keys) < 2 or "current" not in columns:
        raise InputError(
            f"{table.name}: --kind phases needs the current of a trail with both ends swept: "
            "entry and exit, or entry_density and exit_density. Take another --kind."
        )
    check_measured(table)
    density, label = _densities(source, table)
    finished = is_finished(columns)
    is_unreliable = finished & ~columns.get("error_reliable", finished)
    others = [columns[key] for key in table.swept_keys if key not in keys]
    planes = []
    for rows in group_rows(others, len(density), table.name):
        traits = {key: value for key, value in table.traits(rows[0]).items() if key not in keys}
        model = model_of(traits) if isinstance(source, Table) else source.job.points[rows[0]].model
        is_known = "hop_factors" not in traits and (
            model.custom_rates or not model.kind.takes_tables
        )
        ends = {key: columns[key][rows] for key in keys}
        values = columns["current"][rows], density[rows], label
        flags = is_unreliable[rows], ~finished[rows]
        planes.append(Plane(traits, model if is_known else None, ends, *values, *flags))
    return planes


def _densities(source: Result | Table, table: Table) -> tuple[np.ndarray, str]:
    """The density away from the ends if it is known, and else that of the whole trail."""
    if isinstance(source, Result) and "profile" in source.job.observables:
        profiles = (point.observable("profile").mean for point in source.points)
        middles = (each[len(each) // 4 : len(each) - len(each) // 4] for each in profiles)
        return np.array([middle.mean() for middle in middles]), "density of the middle half"
    if table.method != SIMULATION and "length" not in table.columns:
        return table.columns["bulk_density"], "bulk density"
    return table.columns["density"], r"mean density $\rho$"


def _draw_map(axes: Axes, plane: Plane, values: np.ndarray, label: str, **colours: Any) -> None:
    (xs, column), (ys, row) = (np.unique(each, return_inverse=True) for each in plane.ends.values())
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[row, column] = values
    mesh = axes.pcolormesh(_edges(xs), _edges(ys), grid, rasterized=True, **colours)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    entry, exit = plane.ends.values()
    for rows, style in ((plane.is_unreliable, _UNRELIABLE), (plane.is_unfinished, _UNFINISHED)):
        axes.plot(entry[rows], exit[rows], markeredgewidth=0.5, **style)
    is_parallel = model_of(plane.traits).is_parallel
    xlabel, ylabel = (axis_label(key, is_parallel) for key in plane.ends)
    xscale, yscale = ("log" if suits_log_axis(each) else "linear" for each in (xs, ys))
    axes.set(xlabel=xlabel, ylabel=ylabel, xscale=xscale, yscale=yscale)


def _edges(centres: np.ndarray) -> np.ndarray:
    return edges_around(centres, suits_log_axis(centres))


def _fine_grid(values: np.ndarray, highest: float) -> np.ndarray:
    low, high = _edges(np.unique(values))[[0, -1]].clip(0, highest).tolist()
    return (np.geomspace if suits_log_axis(values) else np.linspace)(low, high, _PREDICTION_SAMPLES)


def _draw_prediction(panels: Sequence[Axes], plane: Plane) -> None:
    """The boundaries that the extremal-current principle gives an infinitely long trail."""
    if plane.model is None:
        return
    highest = 1 if "entry_density" in plane.ends else np.inf
    xs, ys = (_fine_grid(values, highest) for values in plane.ends.values())
    entry_key, exit_key = plane.ends
    pairs: list[dict[str, Any]] = [{entry_key: x, exit_key: y} for x, y in zip(xs, ys, strict=True)]
    known = [
        each for ends in pairs if (each := effective_reservoirs(plane.model, 0, Lattice(**ends)))
    ]
    if not known:
        return
    entry, exit = np.transpose([densities for _, *densities in known])
    phase = predict(known[0][0], entry[None, :], exit[:, None]).phase
    phase[phase == COEXISTENCE] = 0  # it is a boundary, not an area
    for axes in panels:
        for index in np.unique(phase)[1:]:
            lines = axes.contour(xs, ys, 1.0 * (phase == index), [0.5], colors="k", linewidths=1)
            lines.set(label="boundary", path_effects=_OUTLINE)
    for index in np.unique(phase):
        rows, columns = np.nonzero(phase == index)
        if len(rows) > _SMALLEST_NAMED_PHASE * phase.size:
            place = xs[int(columns.mean())], ys[int(rows.mean())]
            name = PHASES[index].replace("-", "\n")
            panels[1].text(*place, name, ha="center", va="center", size=8, path_effects=_OUTLINE)


def _key(panels: Sequence[Axes], planes: Sequence[Plane]) -> list[Line2D]:
    handles = []
    if any(each.get_label() == "boundary" for axes in panels for each in axes.collections):
        text = "phase boundary by the extremal-current principle"
        handles.append(Line2D([], [], color="black", linewidth=1, label=text))
    if any(plane.is_unreliable.any() for plane in planes):
        handles.append(Line2D([], [], label="error bar unreliable", **_UNRELIABLE))
    if any(plane.is_unfinished.any() for plane in planes):
        handles.append(Line2D([], [], label="unfinished", **_UNFINISHED))
    return handles
