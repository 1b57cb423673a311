"""An animated GIF of one ring or trail, beside the space-time diagram that it traces out."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from PIL import Image  # comes with matplotlib

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.model.job import Point
from antsim.plots.curves import as_curve, palette
from antsim.plots.frames import time_label
from antsim.plots.raster import Raster, read_raster
from antsim.plots.request import Request
from antsim.plots.saving import save_animation
from antsim.plots.sheet import Sheet
from antsim.plots.spacetime import colour_key, draw_raster, pixel_colours
from antsim.plots.style import GREY, styled

MOST_FRAMES = 200
DPI = 110
_FRAME_MILLISECONDS = 80  # on average
_FEWEST_MILLISECONDS = 20  # browsers slow a shorter frame down
_INNER_RADIUS = 0.78
_TRAIL_ARC = 0.8  # of the circle
_FEWEST_SEGMENTS = 240  # so that a ring of a few cells is still round


@styled()
def animate(request: Request, path: Path) -> Figure:
    """Write the animation, and return the figure of its last frame."""
    if len(points := request.points) > 1:
        raise InputError(
            f"{path}: an animation shows one ring, not {len(points)}. Give one file and one point."
        )
    (point,) = points
    raster = read_raster(point, request.replica, request.time, request.cells)
    sheet = Sheet(request, 3.7, count=2, across=2)
    ring, history = sheet.panels
    draw_raster(history, raster, time_label(points))
    figure = sheet.finish_with_key(palette([as_curve(point)]).title, colour_key([raster]))
    figure.set_dpi(DPI)
    job = point.result.job
    frames = _frames(figure, ring, history, raster, job.points[point.index])
    save_animation(frames, path, _milliseconds(raster.times[_rows(raster)]))
    return figure


def _rows(raster: Raster) -> range:
    return range(0, len(raster.times), ceil_div(len(raster.times), MOST_FRAMES))


def _milliseconds(times: np.ndarray) -> list[int]:
    """Show each frame in proportion to the time until the next, in a GIF's steps of 10 ms."""
    if len(times) < 2:
        return [_FRAME_MILLISECONDS]
    steps = np.diff(times)
    spans = _FRAME_MILLISECONDS * np.append(steps / steps.mean(), 1)
    return np.maximum(spans.round(-1), _FEWEST_MILLISECONDS).astype(int).tolist()


def _frames(
    figure: Figure, ring: Axes, history: Axes, raster: Raster, point: Point
) -> Iterator[Image.Image]:
    """Draw the still parts once, and then only the ring, the clock and the line of the present."""
    cells, repeats = _draw_ring(ring, raster.cell_edges, point)
    clock = ring.text(0, 0, "", horizontalalignment="center", verticalalignment="center")
    present = history.axhline(raster.times[-1], color="#D55E00", linewidth=1.5)
    moving = (cells, clock, present)
    canvas = FigureCanvasAgg(figure)
    for artist in moving:
        artist.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    colours = pixel_colours(raster)
    for row in _rows(raster):
        cells.set_array(np.repeat(colours[row], repeats, axis=0)[None])
        clock.set_text(f"t = {raster.times[row]:.6g}")
        present.set_ydata([raster.times[row]] * 2)
        canvas.restore_region(background)
        for artist in moving:
            artist.set_visible(True)
            figure.draw_artist(artist)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        yield image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def _draw_ring(axes: Axes, cell_edges: np.ndarray, point: Point) -> tuple[QuadMesh, int]:
    """A band, and the number of its segments in each column of a raster.

    A ring has cell 0 at the top. A trail is bent into an arch that is open at the bottom.
    """
    span = 2 * np.pi
    first = -span / point.length / 2
    if point.lattice.is_open:
        first, span = -np.pi * _TRAIL_ARC, span * _TRAIL_ARC
        for side, name in ((-1, "exit"), (1, "entry")):
            axes.text(0.42 * side, -0.92, name, horizontalalignment="center", color=GREY)
    columns = len(cell_edges) - 1
    repeats = max(_FEWEST_SEGMENTS // columns, 1)
    edges = np.interp(
        np.arange(columns * repeats + 1) / repeats, np.arange(columns + 1), cell_edges
    )
    angles = first + span * edges / point.length
    radii = np.array([[_INNER_RADIUS], [1]])
    blank = np.zeros((1, columns * repeats, 3), np.uint8)
    cells = axes.pcolormesh(radii * np.sin(angles), radii * np.cos(angles), blank)
    circle = np.linspace(first, first + span, 361)
    for radius in (_INNER_RADIUS - 0.01, 1.01):
        axes.plot(radius * np.sin(circle), radius * np.cos(circle), color=GREY, linewidth=0.5)
    arrow = {"arrowstyle": "->", "connectionstyle": "arc3,rad=0.2", "color": GREY}
    axes.annotate("", (-0.26, 0.6), (0.26, 0.6), arrowprops=arrow)
    axes.set(aspect="equal", xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    axes.set_axis_off()
    return cells, repeats
