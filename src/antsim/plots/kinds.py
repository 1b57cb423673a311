"""The kinds of plot: the options that each one uses, and the function that draws it.

`antsim plot --help` reads this table, so matplotlib is imported only inside the functions.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from antsim.observers import OBSERVABLES, SERIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from antsim.plots.curves import Curve, Table
    from antsim.results.point import PointResult
    from antsim.results.result import Result

Window = tuple[float, float]  # both ends included
EVERYTHING = (-math.inf, math.inf)


class Request(NamedTuple):
    """What to draw, with every option checked."""

    kind: str
    sources: Sequence["Result | Table"]  # result files, or columns from `antsim.exact`
    point: Sequence[int] = ()
    replica: int = 0
    time: Window = EVERYTHING
    cells: Window = EVERYTHING
    against: str | None = None
    approximation: Sequence[str] = ()

    @property
    def tables(self) -> list["Table"]:
        from antsim.plots.curves import Table

        return [Table.of(source) for source in self.sources]

    @property
    def points(self) -> list["PointResult"]:
        """The chosen points of every result; by default, the first."""
        from antsim.plots.points import pick_points

        return pick_points(self.sources, self.point or [0])


def _diagram(request: Request) -> "Figure":
    from antsim.plots.diagram import diagram

    return diagram(request.tables, request.against, request.approximation)


def _spacetime(request: Request) -> "Figure":
    from antsim.plots.spacetime import spacetime

    return spacetime(request.points, request.replica, request.time, request.cells)


def _series(request: Request) -> "Figure":
    from antsim.plots.series import series

    return series(request.points, "current" if request.kind == "series" else request.kind)


def _regime(request: Request) -> "Figure":
    from antsim.plots.regime import regime

    return regime(request.tables)


def _phases(request: Request) -> "Figure":
    from antsim.plots.phases import phases

    return phases(request.sources)


def _observable(request: Request) -> "Figure":
    from antsim.plots.observable import exact_curves, measured_curve, observable

    name = request.kind
    curves = _curves(
        request,
        lambda point: [measured_curve(point, name)],
        lambda table, indices: exact_curves(table, name, indices),
    )
    return observable(curves, name)


def _dynamic_correlation(request: Request) -> "Figure":
    from antsim.plots.dynamic_correlation import dynamic_correlation, exact_curves, measured_curves

    return dynamic_correlation(_curves(request, measured_curves, exact_curves))


def _curves(
    request: Request,
    measured: Callable[["PointResult"], list["Curve"]],
    exact: Callable[["Table", Sequence[int]], list["Curve"]],
) -> list["Curve"]:
    """The chosen points of each run, and the chosen points or all of each table of theory."""
    from antsim.plots.curves import SIMULATION

    curves = []
    for source, table in zip(request.sources, request.tables, strict=True):
        if table.method == SIMULATION:
            points = request._replace(sources=[source]).points
            curves += [curve for point in points for curve in measured(point)]
        else:
            curves += exact(table, request.point)
    return curves


class Kind(NamedTuple):
    draw: Callable[[Request], "Figure"]
    options: tuple[str, ...]  # the fields of a Request that make a difference


_WITH_ONE_AXIS = [name for name, observer in OBSERVABLES.items() if len(observer.axes) == 1]
KINDS = {
    "diagram": Kind(_diagram, ("against", "approximation")),
    "spacetime": Kind(_spacetime, ("point", "replica", "time", "cells")),
    **dict.fromkeys(("series", "current", *SERIES), Kind(_series, ("point",))),
    "regime": Kind(_regime, ()),
    "phases": Kind(_phases, ()),
    **dict.fromkeys(_WITH_ONE_AXIS, Kind(_observable, ("point",))),
    "dynamic_correlation": Kind(_dynamic_correlation, ("point",)),
}
