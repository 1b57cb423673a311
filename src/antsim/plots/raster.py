"""Reduce a trajectory of any size to one picture, reading a bounded piece at a time.

Every row is one stored frame, not a mean over time, which would smear moving clusters away.
Along a row, neighbouring cells share a pixel.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.errors import InputError
from antsim.model.rates import ANT, MARKED
from antsim.plots.frames import EVERYTHING, FrameTimes, Window
from antsim.results.point import PointResult

MOST_ROWS, MOST_COLUMNS = 600, 1500
CELLS_AT_ONCE = 2**23


class Raster(NamedTuple):
    times: np.ndarray  # of the rows
    cell_edges: np.ndarray  # column i holds the cells from cell_edges[i] up to cell_edges[i + 1]
    ants: np.ndarray  # the fraction of a pixel's cells that hold an ant, as [row, column]
    marked: np.ndarray  # the fraction that is marked
    is_logarithmic: bool  # whether the times suit a logarithmic axis


def read_raster(
    point: PointResult, replica: int, time: Window = EVERYTHING, cells: Window = EVERYTHING
) -> Raster:
    job, name = point.result.job, point.result.path
    point.read("trajectory", np.s_[0, 0, :1])  # names the key if none was recorded
    if not 0 <= replica < job.trajectories:
        raise InputError(
            f"--replica {replica}: {name} has output.trajectories = {job.trajectories}, and "
            f"replicas count from 0. Take one below {job.trajectories}, or record more."
        )
    times = FrameTimes(point)
    frames = times.within(time)
    if not frames:
        before = min(max(frames.start - 1, 0), len(times) - 2)
        raise InputError(
            f"--time {time[0]:g}:{time[1]:g}: {name} has no frame there. Its frames go from 0 to "
            f"{times[-1]:g}, and the nearest are {times[before + 1] - times[before]:g} apart."
        )
    length = job.points[point.index].length
    first = math.ceil(min(max(cells[0], 0), length))
    end = math.floor(max(min(cells[1], length - 1), -1)) + 1
    if first >= end:
        raise InputError(f"--cells {cells[0]:g}:{cells[1]:g}: {name} has cells 0 to {length - 1}.")

    is_logarithmic = times.is_logarithmic and len(frames) > 2
    if is_logarithmic and frames.start == 0:
        frames = frames[1:]  # a logarithmic axis has no place for time 0
    frames = frames[:: math.ceil(len(frames) / MOST_ROWS)]
    edges = np.append(np.arange(first, end, math.ceil((end - first) / MOST_COLUMNS)), end)
    ants, marked = _count(point, replica, frames, edges) / np.diff(edges)
    row_times = point.read("time", np.s_[frames.start : frames.stop : frames.step])
    return Raster(row_times, edges, ants, marked, is_logarithmic)


def _count(point: PointResult, replica: int, frames: range, edges: np.ndarray) -> np.ndarray:
    """The ants and the marked cells in each pixel, as [2, row, column]."""
    counts = np.zeros((2, len(frames), len(edges) - 1))
    columns_at_once = max(CELLS_AT_ONCE // int(edges[1] - edges[0]), 1)
    rows_at_once = max(CELLS_AT_ONCE // int(edges[-1] - edges[0]), 1)
    for row in range(0, len(frames), rows_at_once):
        some = frames[row : row + rows_at_once]
        for column in range(0, len(edges) - 1, columns_at_once):
            part = edges[column : column + columns_at_once + 1]
            selection = np.s_[replica, some[0] : some[-1] + 1 : some.step, part[0] : part[-1]]
            block = point.read("trajectory", selection)
            pixels = counts[:, row : row + len(some), column : column + len(part) - 1]
            for total, state in zip(pixels, (ANT, MARKED), strict=True):
                total[...] = np.add.reduceat(block == state, part[:-1] - part[0], 1, np.int32)
    return counts
