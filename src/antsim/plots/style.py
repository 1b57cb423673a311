"""How every figure looks, and the marks that several kinds of figure share."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

GREY = "0.3"
UNFINISHED_MARKER = "x"
GUIDE: Any = {"linewidth": 0.5, "alpha": 0.7}  # joins points that have no exact curve
BAND: Any = {"alpha": 0.25, "linewidth": 0, "label": "band"}  # of one standard error

# Okabe and Ito's colours without their yellow, which is too faint on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osDp*dh"  # triangles and crosses have meanings of their own
_MARKERS_ON_A_LINE = 8
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markeredgewidth": 0.8,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "text.usetex": False,
    "text.parse_math": True,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "antsim",  # the same data give the same bytes
}


class Look(NamedTuple):
    colour: str
    marker: str


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Use matplotlib's defaults and antsim's settings, whatever the caller's or a matplotlibrc's.

    Needed both to build a figure and to save it, since ticks are made while saving.
    """
    defaults = matplotlib.rcParamsDefault
    # The backend is not used, and is the one setting that `rc_context` would not put back.
    with matplotlib.rc_context({k: defaults[k] for k in defaults if k != "backend"} | _SETTINGS):
        yield


def looks(count: int) -> list[Look]:
    """Distinct colours while they last, and else a ramp that follows the order of the sweep."""
    ramp = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))
    colours = _COLOURS if count <= len(_COLOURS) else list(map(to_hex, ramp))
    return [Look(colours[index], _MARKERS[index % len(_MARKERS)]) for index in range(count)]


def edges_around(centres: np.ndarray, is_log: bool) -> np.ndarray:
    """The edges of a mesh: halfway between neighbouring centres, and as far again at both ends."""
    places = np.log(centres) if is_log else centres
    halves = np.diff(places) / 2 if len(places) > 1 else np.full(1, 0.5)
    edges = np.concatenate([places[:1] - halves[0], places[:-1] + halves, places[-1:] + halves[-1]])
    return np.exp(edges) if is_log else edges


def draw_points(
    axes: Axes,
    x: np.ndarray,
    y: np.ndarray,
    error: np.ndarray | None,
    look: Look,
    reliable: np.ndarray | bool,
    doubt: str = "unreliable",
) -> None:
    """Measured values. Those in doubt are hollow, and `doubt` names their entry in the legend."""
    reliable, solid = np.broadcast_to(reliable, x.shape), "points"
    size = 3.2 if len(x) <= 100 else 2
    if look.marker == UNFINISHED_MARKER:
        solid, doubt, size = "unfinished", "unfinished", 1.7 * size
    for rows, face, role in ((reliable, look.colour, solid), (~reliable, "white", doubt)):
        if rows.any():
            drawn = axes.errorbar(
                x[rows],
                y[rows],
                None if error is None else error[rows],
                fmt=look.marker,
                color=look.colour,
                markerfacecolor=face,
                markersize=size,
                elinewidth=0.8,
                zorder=3,
            )
            drawn.lines[0].set(label=role, clip_on=False, in_layout=False)  # whole, at j = 0 too


def draw_guide(axes: Axes, x: np.ndarray, y: np.ndarray, look: Look) -> None:
    if np.isfinite(y).sum() > 1:
        axes.plot(x, y, color=look.colour, label="guide", **GUIDE)


def draw_band(axes: Axes, x: np.ndarray, y: np.ndarray, error: np.ndarray, look: Look) -> None:
    """Measured values that are too dense for markers: a line, in a band of one standard error."""
    axes.plot(x, y, color=look.colour, linewidth=0.9, label="mean")
    draw_sparse_markers(axes, x, y, look)
    if np.isfinite(error).any():
        axes.fill_between(x, y - error, y + error, color=look.colour, **BAND)


def draw_sparse_markers(axes: Axes, x: np.ndarray, y: np.ndarray, look: Look) -> None:
    """A few along a measured line, which tell it from the others in grey print."""
    rows = np.s_[:: max(len(x) // _MARKERS_ON_A_LINE, 1)]
    axes.plot(x[rows], y[rows], look.marker, color=look.colour, markersize=3.2, label="_markers")


def draw_line(axes: Axes, x: np.ndarray, y: np.ndarray, look: Look, dashes: Any, role: str) -> None:
    """Theory. A value without neighbours, which a line would not show, becomes a cross."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    crosses: Any = {"marker": "+", "markersize": 9, "markevery": alone} if alone.any() else {}
    axes.plot(x, y, color=look.colour, linestyle=dashes, label=role, **crosses)
