"""The legend under a figure: colours name the curves, and grey entries explain the marks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from antsim.plots.curves import Palette
from antsim.plots.style import GREY, Look

MOST_NAMED = 20
DASHES: dict[str, Any] = {
    "closed-form": "-",
    "master-equation": "-.",
    "mean-field": ":",
    "zero-range": "--",
}
# Where two opposite starts gave different currents, each is drawn with its own marker.
START_MARKERS: dict[str, dict[str, Any]] = {
    "jam": {"marker": "v", "fillstyle": "left", "markerfacecoloralt": "white"},
    "even": {"marker": "^", "fillstyle": "left", "markerfacecoloralt": "white"},
}

# The text and the style of each grey entry. A line's matplotlib label says which entry it needs.
_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "points": ("simulation", {"linestyle": "", "marker": "o"}),
    "unreliable": (
        "simulation, error bar unreliable",
        {"linestyle": "", "marker": "o", "markerfacecolor": "white"},
    ),
    "from-jam": ("started from a jam", {"linestyle": "", **START_MARKERS["jam"]}),
    "from-even": ("started evenly spaced", {"linestyle": "", **START_MARKERS["even"]}),
    "from-full": ("started full", {"linestyle": "", **START_MARKERS["jam"]}),
    "from-empty": ("started empty", {"linestyle": "", **START_MARKERS["even"]}),
    "band": ("± one standard error", {"linewidth": 6, "alpha": 0.25, "solid_capstyle": "butt"}),
    "closed-form": ("exact", {"linestyle": DASHES["closed-form"]}),
    "stationary": ("exact stationary value", {"linestyle": "--"}),
    "wave-speed": ("exact wave speed × lag", {"linestyle": ":"}),
    "kpz": ("KPZ scaling function", {"linestyle": "--"}),
    "master-equation": ("master equation", {"linestyle": DASHES["master-equation"]}),
    "mean-field": ("mean field (approximation)", {"linestyle": DASHES["mean-field"]}),
    "zero-range": ("zero range (approximation)", {"linestyle": DASHES["zero-range"]}),
}
_MEASURED = ("points", "unreliable", "from-jam", "from-full")
_CHARACTERS_ACROSS = 118
_HANDLE_CHARACTERS = 8
_ROW_HEIGHT = 0.18  # inches

Entry = tuple[Line2D, str]


def legend_entries(panels: Sequence[Axes], palette: Palette) -> tuple[list[Entry], list[Entry]]:
    """Those that name the curves, and those that explain the marks already drawn."""
    lines = [line for axes in panels for line in axes.lines]
    roles = {artist.get_label() for axes in panels for artist in axes.get_children()}
    measured = {line.get_color() for line in lines if line.get_label() in _MEASURED}
    curves = [
        (_swatch(look, look.colour in measured), label)
        for label, look in zip(palette.labels, palette.looks, strict=True)
        if label
    ]
    marks = [
        (Line2D([], [], color=GREY, markersize=4, **style), text)
        for role, (text, style) in _MARKS.items()
        if role in roles
    ]
    return curves, marks


def add_legend(figure: Figure, curves: list[Entry], marks: list[Entry]) -> None:
    """The figure grows to make room."""
    if not curves and not marks:
        return
    picks = np.linspace(0, len(curves) - 1, min(len(curves), MOST_NAMED)).round().astype(int)
    entries, columns = _in_columns([curves[index] for index in picks], marks)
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


def _swatch(look: Look, has_points: bool) -> Line2D:
    if has_points:
        return Line2D([], [], color=look.colour, linestyle="", marker=look.marker, markersize=4.5)
    return Line2D([], [], color=look.colour, linewidth=2)


def _in_columns(*groups: list[Entry]) -> tuple[list[Entry], int]:
    """Order the entries for as many columns as fit. Each group starts a new row."""
    blank = (Line2D([], [], linestyle=""), "")
    for columns in range(min(max(map(len, groups)), 5), 0, -1):
        by_row = [entry for group in groups for entry in group + [blank] * (-len(group) % columns)]
        by_column = [by_row[column::columns] for column in range(columns)]
        widths = [max(_width(label) for _, label in column) for column in by_column]
        if sum(widths) <= _CHARACTERS_ACROSS:
            break
    return [entry for column in by_column for entry in column], columns


def _width(label: str) -> int:
    """The rough printed width of an entry, in characters."""
    one_letter_symbols = re.sub(r"\\[a-z]+", "x", label)
    return len(re.sub(r"[${}^]", "", one_letter_symbols)) + _HANDLE_CHARACTERS
