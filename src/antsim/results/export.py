"""A result as an object of pandas or of xarray. Neither library is needed for anything else."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from operator import attrgetter
from typing import Any

import numpy as np

from antsim.config.resolved import swept_values
from antsim.observers import DURATIONS
from antsim.observers.durations import Distribution
from antsim.results.data import Columns, data_columns, data_name, read_data
from antsim.results.file import ResultFile
from antsim.results.passages import PASSAGES
from antsim.results.point import PointResult


def to_pandas(result: ResultFile, name: str | None) -> Any:
    pandas = _optional("pandas")
    if name is None:
        return pandas.DataFrame(result.summary, copy=True).rename_axis("point")
    return pandas.DataFrame(data_columns(result, data_name(name)))


def to_xarray(result: ResultFile, name: str | None) -> Any:
    xarray = _optional("xarray")
    if (
        result.attributes["kind"] == "exact" and name is None
    ):  # a table of theory does not store its sweep
        return xarray.Dataset({key: ("point", values.copy()) for key, values in result.items()})
    name = None if name is None else data_name(name)
    if name == PASSAGES:  # they lie on no grid
        rows = {key: ("passage", values) for key, values in data_columns(result, name).items()}
        return xarray.Dataset(rows, attrs={"config": result.config})
    swept = swept_values(result.job)
    shape = tuple(map(len, swept.values()))
    if name is None:
        axes, columns = _summary(result, swept)
    else:
        axes, columns = (_distributions if name in DURATIONS else _data)(result, name)
    if name in swept:  # the series of the density, on rings
        columns = {f"actual_{key}": values for key, values in columns.items()}
    variables = {
        key: ((*swept, *list(axes)[: values.ndim - 1]), values.reshape(shape + values.shape[1:]))
        for key, values in columns.items()
    }
    return xarray.Dataset(variables, swept | axes, {"config": result.config})


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        message = f"to_{package}() needs {package}. Install it with: pip install {package}"
        raise ModuleNotFoundError(message, name=package) from None


def _summary(result: ResultFile, swept: dict[str, Any]) -> tuple[Columns, Columns]:
    columns = {key: values.copy() for key, values in result.items() if key not in swept}
    if "density" in swept:  # its coordinates are the typed values, so that `sel` finds them
        columns["actual_density"] = result["density"].copy()
    return {}, columns


def _distributions(result: ResultFile, name: str) -> tuple[Columns, Columns]:
    """Arrays [point, cell, bin] and [point, cell]. Each has bins of its own, padded with NaN."""
    with result.reopened():
        found = [PointResult(result, i).distributions(name) for i in range(len(result.job.points))]
    cells = sorted(found[0])
    bins = max(len(each.mean) for of_point in found for each in of_point.values())

    def gathered(read: Callable[[Distribution], Any]) -> np.ndarray:
        return np.array([[read(of_point[cell]) for cell in cells] for of_point in found])

    def padded(field: str, each: Distribution) -> np.ndarray:
        values = np.full(bins, np.nan)
        if (own := getattr(each, field)) is not None:
            values[: len(own)] = own
        return values

    fields = {name: "mean", f"{name}_error": "error", f"{name}_exact": "exact"}
    fields |= {"time": "time", "width": "width"}
    columns = {key: gathered(partial(padded, field)) for key, field in fields.items()}
    for field in ("to_cell", "mean_time", "mean_time_error", "cut_off"):
        columns[field] = gathered(attrgetter(field))
    return {"cell": np.array(cells), "bin": np.arange(bins)}, columns


def _data(result: ResultFile, name: str) -> tuple[Columns, Columns]:
    """The axes, which join the grids of all points, and arrays [point, *axes] padded with NaN."""
    with result.reopened():
        data = [read_data(PointResult(result, i), name) for i in range(len(result.job.points))]
    grids = zip(*(each.axes.values() for each in data), strict=True)
    joined = [np.unique(np.concatenate(own)) for own in grids]
    keys = [name, f"{name}_error"]
    if any(each.exact is not None for each in data):
        keys.append(f"{name}_exact")
    arrays = np.full((len(keys), len(data), *map(len, joined)), np.nan)
    for point, each in enumerate(data):
        places = np.ix_(*map(np.searchsorted, joined, each.axes.values()))
        for array, values in zip(arrays, (each.mean, each.error, each.exact), strict=False):
            if values is not None:
                array[point][places] = values
    return dict(zip(data[0].axes, joined, strict=True)), dict(zip(keys, arrays, strict=True))
