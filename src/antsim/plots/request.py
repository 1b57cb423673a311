"""What to draw, with every option checked, and the tables, points or curves that it picks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from antsim.errors import InputError
from antsim.plots.curves import SIMULATION, Curve, Table
from antsim.plots.frames import EVERYTHING, Window
from antsim.results.data import check_point
from antsim.results.point import PointResult
from antsim.results.result import Result


class Request(NamedTuple):
    kind: str
    sources: Sequence[Result | Table]  # result files, or columns from `antsim.exact`
    point: Sequence[int] = ()
    replica: int = 0
    time: Window = EVERYTHING
    cells: Window = EVERYTHING
    against: str | None = None
    approximation: Sequence[str] = ()
    title: str | None = None  # None for the shared parameters
    width: float | None = None  # in inches
    ax: Sequence[Axes] = ()  # the caller's, to draw in

    @property
    def tables(self) -> list[Table]:
        return [Table.of(source) for source in self.sources]

    @property
    def points(self) -> list[PointResult]:
        """The chosen points of every result; by default, the first."""
        return [point for source in self.sources for point in self._points_of(source)]

    def curves(
        self,
        measured: Callable[[PointResult], list[Curve]],
        exact: Callable[[Table], list[list[Curve]]],
    ) -> list[Curve]:
        """Those of the chosen points of each run, and of the chosen or all points of each table.

        `measured` gives the curves of one point, and `exact` those of each point of a table.
        """
        by_point = []
        for source, table in zip(self.sources, self.tables, strict=True):
            if table.method == SIMULATION:
                by_point += [measured(point) for point in self._points_of(source)]
                continue
            if self.kind not in table.columns:
                raise InputError(
                    f"{table.name}: holds no {self.kind}. "
                    f"Calculate it with antsim exact --observable {self.kind}."
                )
            known = exact(table)
            for index in self.point:
                check_point(table.name, index, len(known))
            by_point += [known[index] for index in self.point] or known
        return [curve for curves in by_point for curve in curves]

    def _points_of(self, source: Result | Table) -> list[PointResult]:
        if isinstance(source, Table):
            raise InputError(f"{source.name}: holds only columns. Give a result of antsim run.")
        indices = self.point or [0]
        for index in indices:
            check_point(str(source.path), index, len(source.points))
        return [source.points[index] for index in indices]
