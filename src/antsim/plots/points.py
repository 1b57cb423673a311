"""Pick single points of results, for the figures that show one point at a time."""

from collections.abc import Sequence

from antsim.errors import InputError
from antsim.plots.curves import SIMULATION, Curve, Table
from antsim.results.data import check_point
from antsim.results.point import PointResult
from antsim.results.result import Result


def pick_points(results: Sequence[Result | Table], indices: Sequence[int]) -> list[PointResult]:
    """The given points of every result."""
    points = []
    for result in results:
        if isinstance(result, Table):
            raise InputError(f"{result.name}: holds only columns. Give a result of antsim run.")
        for index in indices:
            check_point(str(result.path), index, len(result.points))
            points.append(result.points[index])
    return points


def as_curve(point: PointResult) -> Curve:
    """The point's row of the summary."""
    table = Table.of(point.result)
    row = {key: values[point.index] for key, values in table.columns.items()}
    return Curve(table.name, SIMULATION, table.traits(point.index), row)
