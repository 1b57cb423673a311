"""A series or an observable as one long table, for `antsim show --data` and for pandas."""

from collections.abc import Sequence

import numpy as np

from antsim.config.resolved import swept_values
from antsim.config.values.setting import Setting, choice
from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.results.file import ResultFile
from antsim.results.observable import Observable
from antsim.results.point import SERIES_NAMES, PointResult

Columns = dict[str, np.ndarray]


def data_name(name: object, key: str = "name") -> str:
    return choice(Setting("", key, name), (*SERIES_NAMES, *OBSERVABLES))


def check_point(name: str, index: int, count: int) -> None:
    if not 0 <= index < count:
        held = "only point 0" if count == 1 else f"points 0 to {count - 1}"
        raise InputError(f"--point {index}: {name} has {held}.")


def read_data(result: ResultFile, name: str, indices: Sequence[int]) -> list[Observable]:
    for index in indices:
        check_point(str(result.path), index, len(result.job.points))
    points = [PointResult(result, index) for index in indices]
    with result.reopened():
        return [p.series(name) if name in SERIES_NAMES else p.observable(name) for p in points]


def data_columns(result: ResultFile, name: str, indices: Sequence[int] = ()) -> Columns:
    """The table of the given points, or of all. With several, the first columns name the point."""
    indices = indices or range(len(result.job.points))
    data = read_data(result, name, indices)
    columns = {}
    if len(indices) > 1:
        points = np.repeat(indices, [each.mean.size for each in data])
        columns = {"point": points} | {key: result[key][points] for key in swept_values(result.job)}
    has_exact = any(each.exact is not None for each in data)
    tables = [_rows(each, has_exact) for each in data]
    return columns | {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def _rows(data: Observable, has_exact: bool) -> Columns:
    grids = np.meshgrid(*data.axes.values(), indexing="ij")
    columns = dict(zip(data.axes, grids, strict=True)) | {"mean": data.mean, "error": data.error}
    if has_exact:
        columns["exact"] = np.full_like(data.mean, np.nan) if data.exact is None else data.exact
    return {key: values.ravel() for key, values in columns.items()}
