"""`antsim.plot`, which `antsim plot` calls too."""

import os
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from antsim.config.keys import plain
from antsim.config.values.scalars import file_path, real, whole
from antsim.config.values.setting import Setting, choice
from antsim.errors import InputError
from antsim.plots.first_import import import_matplotlib
from antsim.plots.kinds import EVERYTHING, KINDS, Request, Window
from antsim.theory.curves import APPROXIMATIONS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from antsim.plots.curves import Table
    from antsim.results.result import Result

Plottable = str | os.PathLike[str] | Mapping[str, np.ndarray]
Ends = str | tuple[float | None, float | None] | None


def plot(
    *sources: Plottable | Iterable[Plottable],
    kind: str = "diagram",
    point: int | Iterable[int] = (),
    replica: int = 0,
    time: Ends = None,
    cells: Ends = None,
    against: str | None = None,
    approximation: str | Iterable[str] = (),
    title: str | None = None,
    output: str | os.PathLike[str] | None = None,
) -> "Figure":
    """Draw what `antsim plot` draws, and return the matplotlib figure for further editing.

    Each source is a result, the path of one, or the columns that `antsim.exact` returned. They
    share one figure. The keywords are the options of the command: `point` is one row of the
    summary or several, and `time` and `cells` are pairs (from, to) with None for an open end.

    Nothing is written unless `output` names a .png, .pdf or .svg file, or a .gif for an animation
    of `kind="spacetime"`. The figure is independent of pyplot: save it with `figure.savefig`.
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
        "output": os.fspath(output) if isinstance(output, os.PathLike) else output,
    }
    settings = {name: Setting("", name, plain(value)) for name, value in options.items()}
    figure = draw([source for given in sources for source in _listed(given)], settings)

    from antsim.plots.display import fix_style, png_bytes

    fix_style(figure)
    # A notebook shows a figure by itself only after pyplot has been loaded.
    figure._repr_png_ = partial(png_bytes, figure)  # type: ignore[attr-defined]
    return figure


def draw(sources: list[Plottable], options: Mapping[str, Setting]) -> "Figure":
    """Check the options, draw the figure, and write it if there is an output."""
    kind, output = choice(options["kind"], list(KINDS)), options["output"]
    path = None if output.value is None else file_path(output)
    is_animated = path is not None and path.suffix.lower() == ".gif"
    if is_animated and kind != "spacetime":
        output.refuse(
            "only the kind spacetime can be animated. End the name in .png, .pdf or .svg."
        )

    import_matplotlib()
    from antsim.plots import labels
    from antsim.plots.saving import check_plot_path, save

    if path:
        check_plot_path(path, is_animated)
    request = _request(kind, _opened(sources), options)
    title = None if options["title"].value is None else labels.plain(str(options["title"].value))
    if path and is_animated:
        from antsim.plots.animation import animate

        return animate(request, title, path)
    figure = KINDS[kind].draw(request)
    labels.replace_title(figure, title)
    if path:
        save(figure, path)
    return figure


def _request(kind: str, sources: list["Result | Table"], options: Mapping[str, Setting]) -> Request:
    from antsim.plots.curves import SWEPT

    def each(name: str) -> list[Setting]:
        return [options[name].part(value) for value in _listed(options[name].value)]

    methods = [choice(method, APPROXIMATIONS) for method in each("approximation")]
    return Request(
        kind,
        sources,
        point=list(dict.fromkeys(_index(one) for one in each("point"))),
        replica=_index(options["replica"]),
        time=_window(options["time"]),
        cells=_window(options["cells"]),
        against=_swept_key(options["against"], SWEPT),
        approximation=list(dict.fromkeys(methods)),
    )


def _index(setting: Setting) -> int:
    """Any whole number. The plot checks it against the file, and can name the valid range."""
    return whole(setting, -sys.maxsize, sys.maxsize)


def _swept_key(setting: Setting, keys: tuple[str, ...]) -> str | None:
    # `choice` ignores case, and so could not tell q from Q.
    if setting.value is not None and setting.value not in keys:
        setting.refuse(f"must be one of {', '.join(keys)}.")
    return None if setting.value is None else str(setting.value)


def _listed(value: Any) -> list[Any]:
    is_one = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def _opened(sources: list[Plottable]) -> list["Result | Table"]:
    """Each source, with a file that is named twice taken once."""
    from antsim.plots.curves import Table
    from antsim.results.result import Result

    opened: dict[object, Result | Table] = {}
    for number, source in enumerate(sources):
        if isinstance(source, str | os.PathLike):
            source = Result(file_path(Setting("", "FILE", source)))
        if isinstance(source, Result):
            opened[os.path.realpath(source.path)] = source
        elif isinstance(source, Mapping) and "model" in source and "density" in source:
            columns = {name: np.asarray(values) for name, values in source.items()}
            opened[number] = Table(f"table {number}", columns)
        else:
            raise InputError(
                f"cannot plot this {type(source).__name__}. Give a result, the path of one, or "
                "the columns that antsim.exact returns."
            )
    if not opened:
        raise InputError("there is nothing to plot. Give a result, or the path of one.")
    return list(opened.values())


def _window(setting: Setting) -> Window:
    """FROM:TO or a pair, where either end may be left out."""
    if setting.value is None:
        return EVERYTHING
    ends = setting.value.split(":") if isinstance(setting.value, str) else _listed(setting.value)
    if len(ends) != 2:
        setting.refuse("give two ends, as in 100:200. Either may be left out, as in 100:.")
    start, stop = (
        default if end in (None, default) or not str(end).strip() else real(setting.part(end))
        for end, default in zip(ends, EVERYTHING, strict=True)
    )
    if start > stop:
        setting.refuse("the first end lies past the second. Swap them.")
    return start, stop
