"""The density profile at several times, each in a band of one standard error."""

import numpy as np
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.observers.profile import Profile
from antsim.observers.profile_evolution import ProfileEvolution
from antsim.plots.curves import Curve, as_curve, palette
from antsim.plots.frames import EVERYTHING, FrameTimes, Window
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet
from antsim.plots.style import GREY, draw_band
from antsim.results.point import PointResult

_NAME = ProfileEvolution.name
_ALL_TIMES_UP_TO, _PICKED_TIMES = 7, 6
_MOST_CELLS = 2000
_CENTRED_LABEL = "cell $i$, modulo $L$ (ants move to the left)"


def draw(request: Request) -> Figure:
    sheet = Sheet(request, 3.2)
    (axes,) = sheet.panels
    curves = []
    # A jam begins at cell 0, so the ends of the axis would cut its fan in two.
    is_centred = request.cells == EVERYTHING and all(map(_starts_as_jam, request.points))
    for point in request.points:
        cells = _cells(point, request.cells, is_centred)
        curves += [_curve(point, frame, cells) for frame in _frames(point, request)]
        if np.isfinite(limit := point.stationary_value(_NAME)).all():
            axes.plot(cells, limit[cells], color=GREY, linestyle=DASHES["limit"], label="limit")
    curves = [curve for curve in curves if np.isfinite(curve.columns["mean"]).any()]
    if not curves:
        advice = "Choose others with --point, or let the run go on."
        raise InputError(f"the chosen points have no {_NAME} yet", advice=advice)
    colours = palette(curves)
    for curve, look in zip(curves, colours.look_of_curve, strict=True):
        draw_band(axes, curve.columns["cell"], curve.columns["mean"], curve.columns["error"], look)
    label = _CENTRED_LABEL if is_centred else Profile.axes["cell"]
    axes.set(xlabel=label, ylabel=ProfileEvolution.label, ylim=(-0.02, 1.02))
    axes.locator_params(axis="x", integer=True)
    axes.margins(x=0)
    return sheet.finish(colours)


def _frames(point: PointResult, request: Request) -> list[int]:
    """Those within `--time`; if they are many, a few of them from the first to the last."""
    times = FrameTimes(point)
    frames = times.within(request.time)
    if not frames:
        advice = f"Give a window between 0 and {times[-1]:g}."
        raise InputError("holds no sample time", key="--time", advice=advice)
    if len(frames) <= _ALL_TIMES_UP_TO:
        return list(frames)
    return [frames[round(place)] for place in np.linspace(0, len(frames) - 1, _PICKED_TIMES)]


def _starts_as_jam(point: PointResult) -> bool:
    job = point.result.job
    return job.follows_transient and job.sweep.initial == "jam"


def _cells(point: PointResult, window: Window, is_centred: bool) -> np.ndarray:
    """Those within `--cells`, thinned out to what a figure can show."""
    (first, last), cells = window, np.arange(point.result["length"][point.index])
    chosen = cells[(first <= cells) & (cells <= last)]
    if not len(chosen):
        advice = f"Give a window between 0 and {cells[-1]}."
        raise InputError("holds no cell", key="--cells", advice=advice)
    if is_centred:
        chosen -= len(cells) // 2
    return chosen[:: ceil_div(len(chosen), _MOST_CELLS)]


def _curve(point: PointResult, frame: int, cells: np.ndarray) -> Curve:
    found, curve = point.series(_NAME, np.s_[frame : frame + 1]), as_curve(point)
    profile = {"cell": cells, "mean": found.mean[0, cells], "error": found.error[0, cells]}
    return curve._replace(
        traits={**curve.traits, "time": float(found.time[0])}, columns={**curve.columns, **profile}
    )
