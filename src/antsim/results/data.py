"""A series or an observable as one long table, for `antsim show --data` and for pandas."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from antsim.config.resolved import swept_values
from antsim.config.values.setting import Setting, choice
from antsim.errors import InputError
from antsim.observers import OBSERVABLES
from antsim.results.coordinates import selectable
from antsim.results.file import ResultFile
from antsim.results.observable import Observable
from antsim.results.point import SERIES_NAMES, PointResult

Columns = dict[str, np.ndarray]

ROWS_AT_ONCE = 2**14


def data_name(name: object, key: str = "name") -> str:
    return choice(Setting("", key, name), (*SERIES_NAMES, *OBSERVABLES))


def check_point(name: str, index: int, count: int) -> None:
    if not 0 <= index < count:
        held = "only point 0" if count == 1 else f"points 0 to {count - 1}"
        raise InputError(f"--point {index}: {name} has {held}.")


def read_data(point: PointResult, name: str, rows: slice = np.s_[:]) -> Observable:
    """A series or an observable, on coordinates that can be selected as they would be typed."""
    data = point.series(name, rows) if name in SERIES_NAMES else point.observable(name)
    return selectable(data, point.result.job, int(point.result["length"][point.index]))


def data_columns(result: ResultFile, name: str) -> Columns:
    """The table of all points, in one piece."""
    blocks = list(data_blocks(result, name))
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}


def data_blocks(result: ResultFile, name: str, indices: Sequence[int] = ()) -> Iterator[Columns]:
    """The table of the given points, or of all, some rows at a time.

    With several points, the first columns name the point.
    """
    indices = indices or range(len(result.job.points))
    for index in indices:
        check_point(str(result.path), index, len(result.job.points))
    points = [PointResult(result, index) for index in indices]
    swept = list(swept_values(result.job))
    with result.reopened():
        has_exact = any(next(_pieces(point, name)).exact is not None for point in points)
        for point in points:
            labels = {"point": point.index} | {key: result[key][point.index] for key in swept}
            for piece in _pieces(point, name):
                for rows in _rows(piece, has_exact):
                    size = len(rows["mean"])
                    named = {key: np.full(size, value) for key, value in labels.items()}
                    yield named | rows if len(points) > 1 else rows


def _pieces(point: PointResult, name: str) -> Iterator[Observable]:
    """A series may be far longer than memory. An observable was in memory when it was written."""
    if name not in SERIES_NAMES:
        yield read_data(point, name)
        return
    for first in itertools.count(0, ROWS_AT_ONCE):
        piece = read_data(point, name, np.s_[first : first + ROWS_AT_ONCE])
        yield piece
        if len(piece.mean) < ROWS_AT_ONCE:
            return


def _rows(data: Observable, has_exact: bool) -> Iterator[Columns]:
    size = data.mean.size
    for first in range(0, max(size, 1), ROWS_AT_ONCE):
        places = np.unravel_index(
            np.arange(first, min(first + ROWS_AT_ONCE, size)), data.mean.shape
        )
        axes = zip(data.axes.items(), places, strict=True)
        columns = {axis: grid[place] for (axis, grid), place in axes}
        columns |= {"mean": data.mean[places], "error": data.error[places]}
        if has_exact:
            missing = np.full_like(columns["mean"], np.nan)
            columns["exact"] = missing if data.exact is None else data.exact[places]
        yield columns
