"""Space-time diagrams: ants and pheromone along the ring, with time running upwards."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from antsim.plots.curves import as_curve, palette
from antsim.plots.frames import time_label
from antsim.plots.raster import Raster, read_raster
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet, check_room
from antsim.plots.style import GREY, edges_around

MOST_PANELS = 8
# They differ in lightness, so they stay distinct in grey print and for colour-blind readers.
COLOURS = {"ant": "#101040", "pheromone": "#F5C264", "bare": "#FFFFFF"}
_UNSAMPLED = "#8C8C8C"
_LONGEST_STEP = 2.5  # that a frame is stretched over, in units of the median step


def draw(request: Request) -> Figure:
    """One panel a point, one below the other."""
    points = request.points
    check_room("spacetime", len(points), MOST_PANELS, "Give fewer files or points.")
    names = palette([as_curve(point) for point in points])
    label_of = dict(zip(names.looks, names.labels, strict=True))
    sheet = Sheet(request, 4.2 if len(points) == 1 else 0.5 + 2.7 * len(points), len(points))
    rasters = [read_raster(point, request.replica, request.time, request.cells) for point in points]
    for axes, raster, look in zip(sheet.panels, rasters, names.look_of_curve, strict=True):
        draw_raster(axes, raster, time_label(points))
        axes.set_title(label_of[look])
    return sheet.finish_with_key(names.title, colour_key(rasters))


def colour_key(rasters: Sequence[Raster]) -> list[Patch]:
    has_gaps = any(_row_edges(raster)[1].size for raster in rasters)
    colours = COLOURS | {"not sampled": _UNSAMPLED} if has_gaps else COLOURS
    return [
        Rectangle((0, 0), 0, 0, facecolor=colour, edgecolor=GREY, linewidth=0.5, label=name)
        for name, colour in colours.items()
    ]


def pixel_colours(raster: Raster) -> np.ndarray:
    """RGB values as [row, column, 3]. A pixel mixes the colours of its cells."""
    shares = np.stack([raster.ants, raster.marked, 1 - raster.ants - raster.marked], axis=-1)
    return np.rint(255 * shares @ [to_rgb(colour) for colour in COLOURS.values()]).astype(np.uint8)


def _row_edges(raster: Raster) -> tuple[np.ndarray, np.ndarray]:
    """The times between the rows, and the frames before which a blank row goes.

    A frame that was stretched over a long gap would show ants that stand still.
    """
    times = raster.times
    if len(times) < 3:
        return edges_around(times, raster.is_logarithmic), np.empty(0, dtype=int)
    places = np.log(times) if raster.is_logarithmic else times
    steps = np.diff(places)
    usual = np.median(steps)
    is_gap = steps > _LONGEST_STEP * usual
    halves = np.where(is_gap, usual, steps) / 2
    after_gaps = np.flatnonzero(is_gap) + 1
    edges = np.append(places[0] - halves[0], places + np.append(halves, halves[-1]))
    edges = np.insert(edges, after_gaps + 1, places[after_gaps] - usual / 2)
    return np.exp(edges) if raster.is_logarithmic else edges, after_gaps


def draw_raster(axes: Axes, raster: Raster, time_name: str) -> None:
    cell_edges, (time_edges, after_gaps) = raster.cell_edges - 0.5, _row_edges(raster)
    blank = np.rint(255 * np.array(to_rgb(_UNSAMPLED)))
    picture = np.insert(pixel_colours(raster), after_gaps, blank, axis=0)
    if raster.is_logarithmic:
        axes.pcolormesh(cell_edges, time_edges, picture, rasterized=True)
        axes.set_yscale("log")
    else:
        # Unlike imshow, this takes rows and columns of unequal size.
        axes.pcolorfast(cell_edges, time_edges, picture)
    axes.set(xlabel="cell (ants move to the left)", ylabel=time_name)
    axes.locator_params(axis="x", integer=True)
