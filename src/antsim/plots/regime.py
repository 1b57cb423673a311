"""Where in the plane of q01 and Q01 the solvable model's velocity has a maximum: y > 2."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.model.rates import MODELS
from antsim.plots.curves import Table, model_of
from antsim.plots.labels import title_and_labels
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet, check_room

MOST_PANELS = 12
_MOST_MARKED = 150  # a finer grid of points would hide the map
_CRITICAL_Y = 2
_LEVELS = (10, 5, 3, _CRITICAL_Y, 1.5, 1)
# Ever lighter, so that they keep their order in grey print.
_FILLS = ("#9E4A05", "#CE6F10", "#EF9A38", "#FBC079", "#C9DFF0", "#E1EDF7", "#F7FAFE")
_POINT: Any = {"linestyle": "", "marker": "o", "markersize": 3.5, "color": "black"}


def inverse_y(Q: float, f: float, q01: np.ndarray, Q01: np.ndarray) -> np.ndarray:
    """1/y, which is linear in q01 and Q01 and stays finite where lone ants stop."""
    return (f * (1 + q01) + Q * (1 + Q01)) / (f + Q)


def why_no_map(table: Table) -> str | None:
    columns = table.columns
    if not MODELS[columns["model"][0]].has_tuned_evaporation:
        return f"holds {columns['model'][0]}, and only the solvable model has q01 and Q01"
    if columns["negative_rates"][0] == "clamp":
        rows = range(len(columns["density"]))
        if any(model_of(table.traits(row)).has_negative_rates for row in rows):
            return 'negative_rates = "clamp" changes a rate, and y does not describe that model'
    return None


def check_panels(pairs: int) -> None:
    check_room("regime", pairs, MOST_PANELS, "Sweep fewer values of Q and f.")


def draw(request: Request) -> Figure:
    """One panel for each pair of Q and f, since y does not depend on q."""
    points = defaultdict(set)
    for table in request.tables:
        if reason := why_no_map(table):
            raise InputError(f"{table.name}: {reason}. Take another --kind.")
        rows = zip(*(table.columns[key].tolist() for key in ("Q", "f", "q01", "Q01")), strict=True)
        for Q, f, q01, Q01 in rows:
            points[Q, f].add((q01, Q01))
    check_panels(len(points))

    pairs = sorted(points)
    title, labels = title_and_labels([{"model": "solvable", "Q": Q, "f": f} for Q, f in pairs])
    across = min(len(pairs), 4)
    down = ceil_div(len(pairs), across)
    height = 1.1 + down * {1: 3.4, 2: 2.7, 3: 1.9, 4: 1.55}[across]
    sheet = Sheet(request, height, len(pairs), across)
    if across == 1 and not request.width:
        sheet.figure.set_figwidth(5.0)
    highest = np.max([(0, 0), *set.union(*points.values())], axis=0)
    panels, across = sheet.panels, sheet.across
    for index, (axes, pair, label) in enumerate(zip(panels, pairs, labels, strict=True)):
        _draw_map(axes, *pair, highest)
        if len(points[pair]) <= _MOST_MARKED:
            q01, Q01 = np.transpose(sorted(points[pair]))
            axes.plot(q01, Q01, clip_on=False, zorder=3, label="parameters", **_POINT)
        axes.set(title=label, xlabel="$q_{01}$", ylabel="" if index % across else "$Q_{01}$")
        axes.tick_params(labelleft=index % across == 0)
    _add_colour_bar(panels)
    return sheet.finish_with_key(title, _key(panels))


def _draw_map(axes: Axes, Q: float, f: float, highest: np.ndarray) -> None:
    q01, Q01 = np.meshgrid(*(np.linspace(-1, top, 3) for top in highest))
    values = inverse_y(Q, f, q01, Q01)
    axes.contourf(q01, Q01, values, 1 / np.array(_LEVELS), colors=_FILLS, extend="both")
    axes.contour(q01, Q01, values, [1 / _CRITICAL_Y], colors="black", linewidths=1.2)


def _add_colour_bar(panels: list[Axes]) -> None:
    bar = panels[0].figure.colorbar(panels[0].collections[0], ax=panels, label="$y$", aspect=25)
    bar.set_ticks([1 / y for y in _LEVELS], labels=[f"{y:g}" for y in _LEVELS])
    bar.ax.invert_yaxis()


def _key(panels: list[Axes]) -> list[Line2D]:
    handles = [Line2D([], [], color="black", label="$y = 2$; above 2 the velocity has a maximum")]
    if any(axes.lines for axes in panels):
        handles.append(Line2D([], [], label="given parameters", **_POINT))
    return handles
