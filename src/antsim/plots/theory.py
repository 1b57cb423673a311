"""The figure behind `antsim exact --plot`."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from antsim.config.model_grid import ModelGrid
from antsim.model.job import Sweep
from antsim.plots import dynamic_correlation as dynamic
from antsim.plots.curves import Columns, Table, check_curves
from antsim.plots.diagram import diagram
from antsim.plots.observable import exact_curves, observable
from antsim.plots.phases import check_planes, phases, swept_ends
from antsim.plots.regime import check_panels, regime, why_no_map
from antsim.plots.saving import save
from antsim.theory.ring.observables import AXES


def check_room(sweep: Sweep, is_observable: bool) -> None:
    """Refuse more panels or curves than a figure takes, before anything is calculated."""
    grid = ModelGrid.of(sweep.models)
    sizes = {key: len(values) for key, values in grid.axes.items()}
    ends = [len(values) for _, values in sweep.ends]
    if not is_observable and min(ends, default=1) > 1:
        check_planes(len(grid) * (len(set(sweep.lengths)) or 1))
        return
    is_map = not is_observable and min(sizes.get("q01", 1), sizes.get("Q01", 1)) > 1
    if is_map and not (
        grid.negative_rates == "clamp" and any(model.has_negative_rates for model in grid.corners)
    ):
        check_panels(sizes.get("Q", 1) * sizes.get("f", 1))
        return
    axes = [*sizes.values(), len(set(sweep.lengths)) or 1]
    axes += ends or [len(set(sweep.ants or sweep.densities))]
    # The longest axis becomes the x axis, unless an observable has its own.
    check_curves(math.prod(axes) // (1 if is_observable else max(axes) or 1), "--plot")


def plot_exact(columns: Columns, path: Path) -> None:
    """Draw what `antsim.exact` returned."""
    save(exact_figure(columns), path)


def exact_figure(columns: Columns) -> Figure:
    """The observable if there is one; a map if both ends or q01 and Q01 vary; else the diagram."""
    table = Table("--plot", columns)
    if "dynamic_correlation" in columns:
        return dynamic.dynamic_correlation(dynamic.exact_curves(table))
    for name in AXES:
        if name in columns:
            return observable(exact_curves(table, name), name)
    if len(swept_ends(table)) == 2:
        return phases([table])
    if not why_no_map(table) and all(np.ptp(columns[key]) > 0 for key in ("q01", "Q01")):
        return regime([table])
    return diagram([table])
