"""Space-time diagrams, series and observables show what was recorded."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose, assert_array_equal
from running import OBSERVABLES

import antsim
from antsim.plots import raster, series
from antsim.plots.drawing import figure_of
from antsim.plots.exact_figure import exact_figure
from antsim.plots.request import Request
from antsim.plots.residuals import residuals
from antsim.plots.spacetime import COLOURS
from antsim.results.point import PointResult


@pytest.fixture
def point(recorded):
    return recorded.points[4]


def panels(kind, point, **options):
    return figure_of(Request(kind, [point.result], [point.index], **options)).axes


def line(axes, role):
    (found,) = (line for line in axes.lines if line.get_label() == role)
    return found.get_xydata().T


def test_each_cell_has_the_colour_of_its_state(point):
    (image,) = panels("spacetime", point, replica=1)[0].images
    colours = 255 * np.array([to_rgb(COLOURS[name]) for name in ("ant", "bare", "pheromone")])
    assert_allclose(image.get_array()[..., :3], colours[point.trajectory[1]])


@pytest.mark.parametrize(
    ("time", "frames"),
    [
        ((6, 12), np.s_[2:5]),
        ((5, 13), np.s_[2:5]),
        ((199, np.inf), np.s_[67:]),
        ((-5, 0), np.s_[:1]),
    ],
)
def test_a_window_includes_both_ends(point, time, frames):
    picture = raster.read_raster(point, 0, time, (5, 9))
    assert_array_equal(picture.times, point.time[frames])
    assert_array_equal(picture.ants, point.trajectory[0, frames, 5:10] == 0)


@pytest.mark.parametrize("limit", [10, 100])
def test_a_large_trajectory_is_reduced_a_bounded_piece_at_a_time(point, monkeypatch, limit):
    rings, sizes, read = point.trajectory[0, ::7], [], PointResult.read

    def watched(*arguments):
        sizes.append((block := read(*arguments)).size)
        return block

    monkeypatch.setattr(PointResult, "read", watched)
    for name, value in {"MOST_ROWS": 10, "MOST_COLUMNS": 14, "CELLS_AT_ONCE": limit}.items():
        monkeypatch.setattr(raster, name, value)
    picture = raster.read_raster(point, 0)
    assert max(sizes) <= limit
    for shares, state in ((picture.ants, 0), (picture.marked, 2)):
        means = [(rings[:, cell : cell + 3] == state).mean(axis=1) for cell in range(0, 40, 3)]
        assert_allclose(shares.T, means)


def test_the_series_is_the_stored_current(point, recorded):
    (axes,) = panels("series", point)
    values, edges, _ = axes.patches[0].get_data()
    assert_allclose(values, point.current)
    assert_array_equal(edges, point.time)
    assert_array_equal(line(axes, "stationary")[1], recorded["current_exact"][[4, 4]])


def test_a_long_series_keeps_its_mean_when_it_is_binned(point, recorded, monkeypatch):
    monkeypatch.setattr(series, "MOST_STEPS", 10)
    monkeypatch.setattr(series, "SAMPLES_AT_ONCE", 16)
    edges, current, _ = series.binned_current(point)
    assert_allclose(current[:9], point.current[:63].reshape(9, 7).mean(axis=1))
    assert_allclose(np.average(current, weights=np.diff(edges)), recorded["current"][4])


@pytest.mark.parametrize("name", OBSERVABLES)
def test_an_observable_is_drawn_over_its_exact_values(point, name):
    found = point.observable(name)
    main, lower = panels(name, point)
    grid, mean = line(main, "points")
    shown = np.s_[: len(grid)]
    assert_array_equal(grid, found.grid[shown])
    assert_array_equal(np.pad(np.nan_to_num(mean), (0, len(found.grid) - len(grid))), found.mean)
    assert_array_equal(line(main, "closed-form")[1], found.exact[shown])
    expected = (found.mean[1] - found.exact[1]) / found.error[1]
    assert line(lower, "points")[1, 1] == pytest.approx(expected)


def test_a_value_that_cannot_fluctuate_has_no_residual():
    found = residuals(np.full(3, 0.25), np.full(3, 0.2), np.array([0, 1e-18, 0.01]))
    assert_allclose(found, [np.nan, np.nan, 5])


def test_a_table_of_an_observable_has_one_line_for_each_point():
    columns = antsim.exact(observable="correlation", Q01=-0.8, length=12, ants=[3, 6])
    lines = [line.get_xydata().T for line in exact_figure(columns).axes[0].lines]
    assert len(lines) == 2
    assert_array_equal(np.hstack(lines), [columns["distance"], columns["correlation"]])
