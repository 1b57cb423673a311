"""`antsim.plot`."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from antsim.config.keys import plain
from antsim.config.values.setting import Setting
from antsim.plots.first_import import import_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Plottable = str | os.PathLike[str] | Mapping[str, np.ndarray]
Ends = str | tuple[float | None, float | None] | None


def plot(
    *sources: Plottable | Iterable[Plottable],
    kind: str | None = None,
    point: int | Iterable[int] = (),
    replica: int = 0,
    time: Ends = None,
    cells: Ends = None,
    against: str | None = None,
    approximation: str | Iterable[str] = (),
    title: str | None = None,
    output: str | os.PathLike[str] | None = None,
    width: float | None = None,
    partial: bool = False,
    ax: "Axes | Iterable[Axes] | None" = None,
) -> "Figure":
    """Draw what `antsim plot` draws, and return the matplotlib figure for further editing.

    Each source is a result, the path of one, or the columns that `antsim.exact` returned. They
    share one figure. The keywords are the options of the command: `point` is one row of the
    summary or several, and `time` and `cells` are pairs (from, to) with None for an open end.
    With `partial`, a path may name an unfinished run.

    With `ax`, the main panel is drawn in that matplotlib Axes, whose figure is returned. Several
    Axes take the panels in order, as current, velocity and residuals.

    Nothing is written unless `output` names a .png, .pdf or .svg file, or a .gif for an animation
    of `kind="spacetime"`. A new figure is independent of pyplot: save it with `figure.savefig`.
    Bad input raises `InputError`.
    """
    options = {
        "kind": kind,
        "point": point,
        "replica": replica,
        "time": time,
        "cells": cells,
        "against": against,
        "approximation": approximation,
        "title": title,
        "width": width,
        "partial": partial,
        "output": os.fspath(output) if isinstance(output, os.PathLike) else output,
    }
    settings = {name: Setting("", name, plain(value)) for name, value in options.items()}

    import_matplotlib()
    from antsim.plots.drawing import draw
    from antsim.plots.saving import hand_over

    figure, _ = draw(sources, settings, ax)
    return hand_over(figure) if ax is None else figure
