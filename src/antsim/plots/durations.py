"""The distributions of time headways and of travel times, over the exact ones if they are known."""

import numpy as np
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.observers import DURATIONS
from antsim.observers.durations import Distribution
from antsim.plots.curves import Curve, as_curve, check_curves, palette
from antsim.plots.legend import DASHES
from antsim.plots.request import Request
from antsim.plots.residuals import finish_residual_panel, residuals
from antsim.plots.sheet import Sheet
from antsim.plots.style import draw_guide, draw_line, draw_points

_WIDEST_LINEAR_AXIS = 30  # in units of the shortest mean time


def draw(request: Request) -> Figure:
    curves, distributions = _chosen(request)
    colours = palette(curves)
    has_exact = any(found.exact is not None for found in distributions)
    sheet = Sheet(request, 4.1 if has_exact else 3.4, has_residuals=has_exact)
    sheet.share_x()
    axes, lowest = sheet.panels[0], sheet.panels[-1]
    for curve, found, look in zip(curves, distributions, colours.look_of_curve, strict=True):
        seen, doubt = found.mean > 0, "cut-off" if found.cut_off else "unreliable"
        marks = look, curve.columns["error_reliable"] and not found.cut_off, doubt
        draw_points(axes, found.time[seen], found.mean[seen], found.error[seen], *marks)
        if found.exact is None:
            draw_guide(axes, found.time, np.where(seen, found.mean, np.nan), look)
        else:
            draw_line(axes, found.time, found.exact, look, DASHES["closed-form"], "closed-form")
            misses = residuals(found.mean, found.exact, found.error)
            draw_points(lowest, found.time, misses, None, *marks)

    longest = max(found.edges[-1] for found in distributions)
    if longest > _WIDEST_LINEAR_AXIS * min(found.mean_time for found in distributions):
        for panel in sheet.panels:
            panel.set_xscale("log")
        axes.set_yscale("log")
        # The error bar of a bin with one entry reaches down to zero.
        axes.set_ylim(bottom=min(found.mean[found.mean > 0].min() for found in distributions) / 2)
    else:
        axes.set_ylim(bottom=0)
    axes.set_ylabel("probability density")
    sheet.label_x(DURATIONS[request.kind].label)
    if has_exact:
        finish_residual_panel(lowest, "residual / error")
    return sheet.finish(colours)


def _chosen(request: Request) -> tuple[list[Curve], list[Distribution]]:
    """One for each point, and for each of its detectors within `--cells` that saw something."""
    curves, distributions, (first, last) = [], [], request.cells
    for point in request.points:
        curve = as_curve(point)
        for cell, found in point.distributions(request.kind).items():
            if first <= cell <= last and len(found.mean):
                where = (
                    f"cell {cell}" if found.to_cell == cell else f"cell {cell} to {found.to_cell}"
                )
                curves.append(curve._replace(traits={**curve.traits, "detector": where}))
                distributions.append(found)
    if not curves:
        raise InputError(
            f"no {request.kind} was seen at the chosen points and cells",
            advice="Choose others with --point and --cells, or raise run.time.",
        )
    check_curves(len(curves), curves[0].source)
    return curves, distributions
