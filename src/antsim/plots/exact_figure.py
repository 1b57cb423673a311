"""The figure behind `antsim exact --plot`."""

import math

from matplotlib.figure import Figure

from antsim.config.model_grid import ModelGrid
from antsim.model.job import Sweep
from antsim.plots.curves import Columns, Table, check_curves
from antsim.plots.default_kind import FEWEST_FOR_A_PLANE, default_kind
from antsim.plots.drawing import figure_of
from antsim.plots.phases import MOST_PANELS
from antsim.plots.regime import check_panels
from antsim.plots.request import Request


def check_sweep(sweep: Sweep, is_observable: bool) -> None:
    """Refuse more panels or curves than a figure takes, before anything is calculated."""
    grid = ModelGrid.of(sweep.models)
    sizes = {key: len(values) for key, values in grid.axes.items()}
    ends = [len(values) for _, values in sweep.ends]
    has_plane = not is_observable and min(ends, default=1) >= FEWEST_FOR_A_PLANE
    if has_plane and 2 * len(grid) * (len(set(sweep.lengths)) or 1) <= MOST_PANELS:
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
    return figure_of(Request(default_kind([table]), [table]))
