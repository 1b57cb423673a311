"""From the options of `antsim plot` or `antsim.plot` to a figure and its file."""

import os
import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from antsim.config.values.scalars import file_path, real, whole
from antsim.config.values.setting import Setting, choice
from antsim.errors import InputError
from antsim.plots.animation import animate
from antsim.plots.curves import SWEPT, Table, sweepable
from antsim.plots.default_kind import default_kind
from antsim.plots.frames import EVERYTHING, Window
from antsim.plots.kinds import KINDS
from antsim.plots.request import Request
from antsim.plots.saving import check_plot_path, save
from antsim.plots.style import styled
from antsim.results.result import Result
from antsim.theory.curves import APPROXIMATIONS


@styled()
def figure_of(request: Request) -> Figure:
    return import_module(f"antsim.plots.{KINDS[request.kind].module}").draw(request)


def draw(
    sources: Iterable[object], options: Mapping[str, Setting], ax: object = None
) -> tuple[Figure, str]:
    """Check the options, draw the figure, and write any output. Gives the kind too."""
    output, axes = options["output"], _axes(ax)
    kind = None if options["kind"].value is None else choice(options["kind"], list(KINDS))
    path = None if output.value is None else file_path(output)
    is_animated = path is not None and path.suffix.lower() == ".gif"
    if is_animated and kind not in (None, "spacetime"):
        output.refuse(
            "only the kind spacetime can be animated. End the name in .png, .pdf or .svg."
        )
    if is_animated and axes:
        output.refuse("an animation needs a figure of its own. Leave out ax.")
    if path:
        check_plot_path(path, is_animated)
    opened = _opened(sources, bool(options["partial"].value))
    if path and is_animated:
        return animate(_request("spacetime", opened, options), path), "spacetime"
    if kind is None:
        implies_diagram = options["against"].value or _listed(options["approximation"].value)
        kind = "diagram" if implies_diagram else default_kind(opened)
    figure = figure_of(_request(kind, opened, options)._replace(ax=axes))
    if path:
        save(figure, path)
    return figure, kind


def _request(kind: str, sources: list[Result | Table], options: Mapping[str, Setting]) -> Request:
    def each(name: str) -> list[Setting]:
        return [options[name].part(value) for value in _listed(options[name].value)]

    methods = [choice(method, APPROXIMATIONS) for method in each("approximation")]
    title, width = options["title"].value, options["width"]
    return Request(
        kind,
        sources,
        point=list(dict.fromkeys(_index(one) for one in each("point"))),
        replica=_index(options["replica"]),
        time=_window(options["time"]),
        cells=_window(options["cells"]),
        against=_swept_key(options["against"]),
        approximation=list(dict.fromkeys(methods)),
        title=None if title is None else str(title),
        width=None if width.value is None else real(width, 2.5, 20),
    )


def _index(setting: Setting) -> int:
    """Any whole number. The plot checks it against the file, and can name the valid range."""
    return whole(setting, -sys.maxsize, sys.maxsize)


def _swept_key(setting: Setting) -> str | None:
    if setting.value is None:
        return None
    # `choice` ignores case, and so could not tell q from Q.
    if not sweepable([str(setting.value)]):
        setting.refuse(f"must be one of {', '.join(SWEPT)}, or a swept cell as in hop_factor_500.")
    return str(setting.value)


def _axes(given: object) -> list[Axes]:
    if given is None:
        return []
    axes = list(np.ravel(np.array(given, dtype=object)))
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise InputError("ax: must be a matplotlib Axes or several, as pyplot.subplots gives them.")
    return axes


def _listed(value: Any) -> list[Any]:
    # A pandas table yields the names of its columns, which would pass for paths.
    is_one = isinstance(value, str | bytes | Mapping) or hasattr(value, "columns")
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def _opened(sources: Iterable[object], partial: bool) -> list[Result | Table]:
    """Each source, with a file that is named twice taken once."""
    opened: dict[object, Result | Table] = {}
    for number, source in enumerate(one for given in sources for one in _listed(given)):
        if isinstance(source, str | os.PathLike):
            source = _load(file_path(Setting("", "FILE", source)), partial)
        if isinstance(source, Result):
            opened[os.path.realpath(source.path)] = source
        elif isinstance(source, Mapping) and _is_table(source):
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


def _load(path: Path, partial: bool) -> Result:
    if not partial:
        return Result(path)
    from antsim.checkpoint.partial import load_so_far  # slow to import

    return load_so_far(path)


def _is_table(source: Mapping[str, object]) -> bool:
    """An xarray Dataset is a mapping too, but its variables are not the columns of one table."""
    return "model" in source and "density" in source and not hasattr(source, "dims")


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
