"""The legend under a figure: colours name the curves, and grey entries explain the marks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from antsim.plots.curves import Palette
from antsim.plots.labels import printed_length
from antsim.plots.style import GREY, GUIDE, UNFINISHED_MARKER, Look

MOST_NAMED = 20
DASHES: dict[str, Any] = {
    "closed-form": "-",
    "master-equation": "-.",
    "mean-field": ":",
    "zero-range": "--",
    "extremal-current": "--",
    "stationary": "--",
    "limit": (0, (6, 3)),
}
# Where two opposite starts gave different currents, each is drawn with its own marker.
START_MARKERS: dict[str, dict[str, Any]] = {
    "jam": {"marker": "v", "markersize": 6},
    "even": {"marker": "^", "markersize": 7, "markerfacecolor": "white", "markeredgewidth": 1.3},
}
_POINT = {"linestyle": "", "marker": "o"}
_HOLLOW = _POINT | {"markerfacecolor": "white"}
# An arrow that rises from the point.
BOUND_MARKER: dict[str, Any] = {
    "marker": Path([(0, 0), (0, 1), (-0.15, 0.72), (0, 1), (0.15, 0.72)], [1, 2, 2, 1, 2]),
    "markersize": 24,
    "markerfacecolor": "none",
}

# The text and the style of each grey entry. A line's matplotlib label says which entry it needs.
_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "points": ("simulation", _POINT),
    "unreliable": ("simulation, error bar unreliable", _HOLLOW),
    "short-time": ("hop variance not settled", _HOLLOW),
    "cut-off": ("simulation, too short for the longest times", _HOLLOW),
    "unfinished": ("unfinished point", _POINT | {"marker": UNFINISHED_MARKER}),
    "from-jam": ("started from a jam", _POINT | START_MARKERS["jam"]),
    "from-even": ("started evenly spaced", _POINT | START_MARKERS["even"]),
    "from-full": ("started full", _POINT | START_MARKERS["jam"]),
    "from-empty": ("started empty", _POINT | START_MARKERS["even"]),
    "in-even": ("even traffic", _POINT | START_MARKERS["even"]),
    "in-jam": ("jam", _POINT | START_MARKERS["jam"]),
    "doubtful": ("faint: error bar unreliable", _POINT | START_MARKERS["jam"] | {"alpha": 0.35}),
    "bound": ("lower bound", _POINT | BOUND_MARKER | {"markersize": 14}),
    "crossover": ("equal lifetimes", {"linestyle": ":"}),
    "stationary-current": ("stationary", {"linewidth": 1.6}),
    "band": ("± one standard error", {"linewidth": 6, "alpha": 0.25, "solid_capstyle": "butt"}),
    "guide": ("guide to the eye", GUIDE),
    "limit": ("stationary limit", {"linestyle": DASHES["limit"]}),
    "closed-form": ("exact", {"linestyle": DASHES["closed-form"]}),
    "stationary": ("exact stationary value", {"linestyle": "--"}),
    "wave-speed": ("exact wave speed × lag", {"linestyle": ":"}),
    "kpz": ("KPZ scaling function", {"linestyle": "--"}),
    "master-equation": ("master equation", {"linestyle": DASHES["master-equation"]}),
    "mean-field": ("mean field (approximation)", {"linestyle": DASHES["mean-field"]}),
    "zero-range": ("zero range (approximation)", {"linestyle": DASHES["zero-range"]}),
    "extremal-current": ("extremal current (prediction)", {"linestyle": "--"}),
}
_MEASURED = ("_markers", *(role for role, (_, style) in _MARKS.items() if "marker" in style))
_CHARACTERS_PER_INCH = 17
_HANDLE_CHARACTERS = 8
_ROW_HEIGHT = 0.18  # inches

Entry = tuple[Artist, str]


def legend_entries(panels: Sequence[Axes], palette: Palette) -> tuple[list[Entry], list[Entry]]:
    """Those that name the curves, and those that explain the marks already drawn."""
    lines = [line for axes in panels for line in axes.lines]
    roles = {artist.get_label() for axes in panels for artist in axes.get_children()}
    measured = {line.get_color() for line in lines if line.get_label() in _MEASURED}
    curves: list[Entry] = [
        (_swatch(look, look.colour in measured), label)
        for label, look in zip(palette.labels, palette.looks, strict=True)
        if label
    ]
    common: dict[str, Any] = {"color": GREY, "markersize": 4}
    marks: list[Entry] = [
        (Line2D([], [], **common | style), text)
        for role, (text, style) in _MARKS.items()
        if role in roles
    ]
    return curves, marks


def add_legend(figure: Figure, curves: list[Entry], marks: list[Entry]) -> None:
    """The figure grows to make room."""
    if not curves and not marks:
        return
    entries, columns = _in_columns(figure.get_figwidth(), _thinned(curves), marks)
    omission = f"{MOST_NAMED} of {len(curves)} curves are named"
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.4,
        title=omission if len(curves) > MOST_NAMED else None,
    )
    # Set afterwards, since matplotlib may skip a label that starts with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + _ROW_HEIGHT * len(entries) / columns)


def add_axes_legend(panels: Sequence[Axes], curves: list[Entry], marks: list[Entry]) -> None:
    """In the first of a caller's axes, such that their own `legend()` gives the same entries."""
    for axes in panels:
        for artist in axes.get_children():
            if artist.get_label() in (*_MARKS, "mean", "boundary", "parameters"):
                artist.set_label(f"_{artist.get_label()}")  # which a legend skips
    first = panels[0]
    _, present = first.get_legend_handles_labels()
    for handle, label in [*_thinned(curves), *marks]:
        if label not in present:
            handle.set_label(label)
            first.add_artist(handle).set_in_layout(False)
    if curves or marks:
        first.legend(fontsize=7)


def _thinned(curves: list[Entry]) -> list[Entry]:
    picks = np.linspace(0, len(curves) - 1, min(len(curves), MOST_NAMED)).round().astype(int)
    return [curves[index] for index in picks]


def _swatch(look: Look, has_points: bool) -> Line2D:
    if has_points:
        return Line2D([], [], color=look.colour, linestyle="", marker=look.marker, markersize=4.5)
    return Line2D([], [], color=look.colour, linewidth=2)


def _in_columns(inches: float, *groups: list[Entry]) -> tuple[list[Entry], int]:
    """Order the entries for as many columns as fit. Each group starts a new row."""
    blank = (Line2D([], [], linestyle=""), "")
    for columns in range(min(max(map(len, groups)), 5), 0, -1):
        by_row = [entry for group in groups for entry in group + [blank] * (-len(group) % columns)]
        by_column = [by_row[column::columns] for column in range(columns)]
        widths = [max(printed_length(label) for _, label in column) for column in by_column]
        if sum(widths) + columns * _HANDLE_CHARACTERS <= _CHARACTERS_PER_INCH * inches:
            break
    return [entry for column in by_column for entry in column], columns
