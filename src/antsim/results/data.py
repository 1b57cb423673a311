"""What a run recorded, as one long table for `antsim show --data` and for pandas."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from antsim.config.resolved import swept_values
from antsim.config.values.setting import Setting, choice
from antsim.errors import InputError
from antsim.observers import DURATIONS, OBSERVABLES, SERIES
from antsim.results.coordinates import selectable
from antsim.results.file import ResultFile
from antsim.results.observable import Observable
from antsim.results.passages import PASSAGES, distribution_rows, passage_rows
from antsim.results.point import SERIES_NAMES, PointResult

Columns = dict[str, np.ndarray]

ROWS_AT_ONCE = 2**14


def data_name(name: object, key: str = "name") -> str:
    return choice(Setting("", key, name), (*SERIES_NAMES, *OBSERVABLES, PASSAGES, *DURATIONS))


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


def data_blocks(
    result: ResultFile,
    name: str,
    indices: Sequence[int] = (),
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[Columns]:
    """The table of the given points, or of all, some rows at a time.

    With several points, the first columns name the point.
    """
    indices = indices or range(len(result.job.points))
    for index in indices:
        check_point(str(result.path), index, len(result.job.points))
    points = [PointResult(result, index) for index in indices]
    swept = list(swept_values(result.job))
    with result.reopened():
        rows_of = _row_reader(points, name, warn)
        for point in points:
            labels = {"point": point.index} | {key: result[key][point.index] for key in swept}
            for rows in rows_of(point):
                size = len(next(iter(rows.values())))
                named = {key: np.full(size, value) for key, value in labels.items()}
                yield named | rows if len(points) > 1 else rows


def _row_reader(
    points: Sequence[PointResult], name: str, warn: Callable[[str], None]
) -> Callable[[PointResult], Iterator[Columns]]:
    """It gives the same columns for each of the points."""
    if name == PASSAGES:
        return lambda point: passage_rows(point.result, point.index)
    if name in DURATIONS:
        return lambda point: distribution_rows(point.result, point.index, name, warn)
    has_exact = any(next(_pieces(point, name)).exact is not None for point in points)
    return lambda point: (rows for data in _pieces(point, name) for rows in _rows(data, has_exact))


def _pieces(point: PointResult, name: str) -> Iterator[Observable]:
    """A series may be far longer than memory. An observable was in memory when it was written."""
    if name not in SERIES_NAMES:
        yield read_data(point, name)
        return
    own = point.result.job.points[point.index]
    width = SERIES[name].values_in_frame(own) if name in SERIES else 1
    frames = max(ROWS_AT_ONCE // width, 1)
    for first in itertools.count(0, frames):
        piece = read_data(point, name, np.s_[first : first + frames])
        yield piece
        if len(piece.mean) < frames:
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
