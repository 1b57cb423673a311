"""The figure behind `antsim exact --plot`."""

import math

import numpy as np
from matplotlib.figure import Figure

from antsim.config.model_grid import ModelGrid
from antsim.model.job import Sweep
from antsim.observers import OBSERVABLES
from antsim.plots.curves import Columns, Table, check_curves
from antsim.plots.drawing import figure_of
from antsim.plots.phases import check_planes, swept_ends
from antsim.plots.regime import check_panels, why_no_map
from antsim.plots.request import Request


def check_sweep(sweep: Sweep, is_observable: bool) -> None:
    """Refuse more panels or curves than a figure takes, before anything is calculated."""
    grid = ModelGrid.of(sweep.models)
    sizes = {key: len(values) for key, values in grid.axes.items()}
    ends = [len(values) for _, values in sweep.ends]
    if not is_observable and min(ends, default=1) > 1:
        check_planes(len(grid) * (len(set(sweep.lengths)) or 1))
        return
    is_map = not is_observable and min(sizes.get("q01", 1), sizes.get("Q01", 1)) > 1
    is_clamped = grid.negative_rates == "clamp" and any(m.has_negative_rates for m in grid.corners)
    if is_map and not is_clamped:
        check_panels(sizes.get("Q", 1) * sizes.get("f", 1))
        return
    axes = [*sizes.values(), len(set(sweep.lengths)) or 1]
    axes += ends or [len(set(sweep.ants or sweep.densities))]
    # The longest axis becomes the x axis, unless an observable has its own.
    check_curves(math.prod(axes) // (1 if is_observable else max(axes) or 1), "--plot")


def exact_figure(columns: Columns) -> Figure:
    """Draw what `antsim.exact` returned."""
    table = Table("--plot", columns)
    return figure_of(Request(_kind(table), [table]))


def _kind(table: Table) -> str:
    """The observable if there is one; a map if both ends or q01 and Q01 vary; else the diagram."""
    for name in OBSERVABLES:
        if name in table.columns:
            return name
    if len(swept_ends(table)) == 2:
        return "phases"
    if not why_no_map(table) and all(np.ptp(table.columns[key]) > 0 for key in ("q01", "Q01")):
        return "regime"
    return "diagram"
