"""What to draw, with every option checked, and the tables, points or curves that it picks."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from antsim.errors import InputError
from antsim.plots.curves import LIFETIMES, SIMULATION, Curve, Table
from antsim.plots.frames import EVERYTHING, Window
from antsim.plots.kinds import KINDS
from antsim.results.data import check_point
from antsim.results.point import PointResult
from antsim.results.result import Result
from antsim.results.stored_sums import StoredSums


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
            if table.method in (SIMULATION, LIFETIMES):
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
        for index in self.point:
            check_point(str(source.path), index, len(source.points))
        if not source.attributes["complete"]:
            return self._points_so_far(source)
        return [source.points[index] for index in self.point or [0]]

    def _points_so_far(self, result: Result) -> list[PointResult]:
        """The chosen points that have something to draw; by default, the first that has."""
        points, has_data = result.points, self._data_test(result)
        if self.point:
            found = [points[index] for index in self.point if has_data(index)]
        else:
            found = list(islice((each for each in points if has_data(each.index)), 1))
        if not found:
            where = "at the chosen points" if self.point else "at any point"
            problem = f"the run has no {self.kind} so far {where}"
            advice = "Let it go on. antsim show --partial tells how far each point is."
            raise InputError(problem, file=result.path, advice=advice)
        return found

    def _data_test(self, result: Result) -> Callable[[int], bool]:
        if self.kind in ("series", "current"):
            return lambda index: bool(np.isfinite(result["current"][index]))
        if self.kind == "spacetime" and self.replica < result.job.trajectories:
            return lambda index: self.replica < result.points[index].count("trajectory")
        courses = StoredSums(result).courses
        return lambda index: not courses[index].is_pilot  # which records nothing but the hops

    @property
    def remarks(self) -> list[str]:
        """What a figure of an unfinished run must say, whatever its title."""
        results = [each for each in self.sources if isinstance(each, Result)]
        partial = [result for result in results if not result.attributes["complete"]]
        if not partial:
            return []
        finished = np.concatenate([result["finished"] for result in partial])
        lines = [f"Unfinished run: {finished.sum()} of {finished.size} points done"]
        if "point" in KINDS[self.kind].options:
            tests = [self._data_test(result) for result in partial]
            empty = [str(index) for index in self.point if not all(test(index) for test in tests)]
            lines += [f"No data yet at point {', '.join(empty)}"] if empty else []
        return lines
