"""A quantity against time: its mean over the replicas, in a band of one standard error."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.observers import SERIES
from antsim.plots.curves import as_curve, is_transient, palette
from antsim.plots.frames import FrameTimes, time_label
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet
from antsim.plots.style import BAND, Look, draw_band, draw_line, draw_sparse_markers
from antsim.results.point import PointResult

MOST_STEPS = 1000  # of an evenly sampled series; listed sample times are all drawn
SAMPLES_AT_ONCE = 2**20


def draw(request: Request) -> Figure:
    points, name = request.points, "current" if request.kind == "series" else request.kind
    colours = palette([as_curve(point) for point in points])
    is_logarithmic = any(FrameTimes(point).is_logarithmic for point in points)
    sheet = Sheet(request, 3.0)
    (axes,) = sheet.panels
    for point, look in zip(points, colours.look_of_curve, strict=True):
        if name == "current":
            times = _draw_current(axes, point, look, is_logarithmic)
        else:
            times = _draw_values(axes, point, name, look, is_logarithmic)
        if math.isfinite(exact := point.stationary_value(name)):
            role = "limit" if is_transient(as_curve(point).columns) else "stationary"
            level = np.full(2, exact)
            draw_line(axes, times[[0, -1]], level, look, DASHES[role], role)
    if not axes.has_data():
        raise InputError(f"{name} is undefined on an empty or a full ring. Take another point.")

    if is_logarithmic:
        axes.set_xscale("log")
        if name in SERIES and SERIES[name].is_scale and axes.dataLim.minposy < math.inf:
            axes.set_yscale("log")
    axes.set_xlabel(time_label(points))
    axes.set_ylabel(
        "current $j$, mean of the replicas" if name == "current" else SERIES[name].label
    )
    axes.margins(x=0)
    return sheet.finish(colours)


def _draw_values(
    axes: Axes, point: PointResult, name: str, look: Look, is_logarithmic: bool
) -> np.ndarray:
    """Returns the times that were drawn. A logarithmic axis has no place for time 0."""
    first = 1 if is_logarithmic else 0
    found = point.series(name, np.s_[first :: _stride(point)])
    if np.isfinite(found.mean).any():
        draw_band(axes, found.time, found.mean, found.error, look)
    return found.time


def _draw_current(axes: Axes, point: PointResult, look: Look, is_logarithmic: bool) -> np.ndarray:
    """As steps, since each value is the mean over an interval. Returns their edges."""
    edges, current, error = binned_current(point)
    if is_logarithmic and len(current) > 1:
        edges, current, error = edges[1:], current[1:], error[1:]
    axes.stairs(current, edges, baseline=None, color=look.colour, linewidth=0.9)
    draw_sparse_markers(axes, (edges[:-1] + edges[1:]) / 2, current, look)
    if np.isfinite(error).all():
        band = axes.stairs(
            current + error, edges, baseline=current - error, fill=True, color=look.colour, **BAND
        )
        band.sticky_edges.y.clear()  # or the axis would end at the band, without a margin
    return edges


def _stride(point: PointResult) -> int:
    if point.result.job.sample_times:
        return 1
    return ceil_div(len(FrameTimes(point)) - 1, MOST_STEPS)


def binned_current(point: PointResult) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges of the steps, and the time averages of the current and of its error in each.

    The average of the errors is an upper bound on the error of the average.
    """
    times, per_step = FrameTimes(point), _stride(point)
    intervals = len(times) - 1
    edges = np.append(point.read("time", np.s_[:intervals:per_step]), times[-1])
    current, error = np.zeros((2, len(edges) - 1))
    for first in range(0, intervals, SAMPLES_AT_ONCE):
        end = min(first + SAMPLES_AT_ONCE, intervals)
        found = point.series("current", np.s_[first:end])
        steps = np.arange(first, end) // per_step
        durations = np.diff(found.time, prepend=times[first])
        current += np.bincount(steps, found.mean * durations, len(current))
        error += np.bincount(steps, found.error * durations, len(error))
    return edges, current / np.diff(edges), error / np.diff(edges)
