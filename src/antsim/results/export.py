"""A result as an object of pandas or of xarray. Neither library is needed for anything else."""

from importlib import import_module
from typing import Any

import numpy as np

from antsim.config.resolved import swept_values
from antsim.results.data import Columns, data_columns, data_name, read_data
from antsim.results.file import ResultFile
from antsim.results.point import PointResult


def to_pandas(result: ResultFile, name: str | None) -> Any:
    pandas = _optional("pandas")
    if name is None:
        return pandas.DataFrame(result.summary, copy=True).rename_axis("point")
    return pandas.DataFrame(data_columns(result, data_name(name)))


def to_xarray(result: ResultFile, name: str | None) -> Any:
    xarray = _optional("xarray")
    if not result.is_run and name is None:  # a table of theory does not store its sweep
        return xarray.Dataset({key: ("point", values.copy()) for key, values in result.items()})
    swept = swept_values(result.job)
    shape = tuple(map(len, swept.values()))
    axes, columns = _summary(result, swept) if name is None else _data(result, data_name(name))
    if name in swept:  # the series of the density, on rings
        columns = {f"actual_{key}": values for key, values in columns.items()}
    variables = {
        key: ((*swept, *axes), values.reshape(shape + values.shape[1:]))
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
