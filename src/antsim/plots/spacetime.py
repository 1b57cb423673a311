"""Space-time diagrams: ants and pheromone along the ring, with time running upwards."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from antsim.plots.curves import as_curve, palette
from antsim.plots.raster import Raster, read_raster
from antsim.plots.request import Request
from antsim.plots.sheet import Sheet, check_room
from antsim.plots.style import GREY, edges_around

MOST_PANELS = 8
# They differ in lightness, so they stay distinct in grey print and for colour-blind readers.
COLOURS = {"ant": "#101040", "pheromone": "#F5C264", "bare": "#FFFFFF"}


def draw(request: Request) -> Figure:
    """One panel a point, one below the other."""
    points = request.points
    check_room("spacetime", len(points), MOST_PANELS, "Give fewer files or points.")
    names = palette([as_curve(point) for point in points])
    label_of = dict(zip(names.looks, names.labels, strict=True))
    sheet = Sheet(request, 4.2 if len(points) == 1 else 0.5 + 2.7 * len(points), len(points))
    for axes, point, look in zip(sheet.panels, points, names.look_of_curve, strict=True):
        draw_raster(axes, read_raster(point, request.replica, request.time, request.cells))
        axes.set_title(label_of[look])
    return sheet.finish_with_key(names.title, colour_key())


def colour_key() -> list[Patch]:
    return [
        Patch(facecolor=colour, edgecolor=GREY, linewidth=0.5, label=name)
        for name, colour in COLOURS.items()
    ]


def pixel_colours(raster: Raster) -> np.ndarray:
    """RGB values as [row, column, 3]. A pixel mixes the colours of its cells."""
    shares = np.stack([raster.ants, raster.marked, 1 - raster.ants - raster.marked], axis=-1)
    return np.rint(255 * shares @ [to_rgb(colour) for colour in COLOURS.values()]).astype(np.uint8)


def draw_raster(axes: Axes, raster: Raster) -> None:
    cell_edges, picture = raster.cell_edges - 0.5, pixel_colours(raster)
    time_edges = edges_around(raster.times, raster.is_logarithmic)
    if raster.is_logarithmic:
        axes.pcolormesh(cell_edges, time_edges, picture, rasterized=True)
        axes.set_yscale("log")
    else:
        # Unlike imshow, this takes rows and columns of unequal size.
        axes.pcolorfast(cell_edges, time_edges, picture)
    axes.set(xlabel="cell (ants move to the left)", ylabel="time after the burn-in $t$")
    axes.locator_params(axis="x", integer=True)
