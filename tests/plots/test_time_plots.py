"""Plots of series and of the dynamic correlation, and the latter's exact values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from running import command

import antsim
from antsim.errors import InputError
from antsim.model.rates import Model
from antsim.plots import series
from antsim.theory.master_equation.dynamics import dynamic_correlation

TASEP, DYNAMIC = {"name": "tasep"}, "dynamic_correlation"


def lines(axes, role):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == role]


@pytest.fixture(scope="module")
def relaxing(simulate):
    output = {"series": ["gap_scale", "pheromone_fraction"], "sample_times": "0.1:100:7:log"}
    return simulate("relaxing.h5", lattice={"initial": "0000111122"}, output=output, time=100)


def test_a_series_has_a_band_and_axes_that_suit_its_sampling(relaxing):
    found = relaxing.points[0].series("gap_scale")
    (axes,) = antsim.plot(relaxing, kind="gap_scale").axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert_array_equal(lines(axes, "mean")[0], [found.time[1:], found.mean[1:]])
    corners = axes.collections[0].get_paths()[0].vertices
    last = corners[corners[:, 0] == 100, 1]
    assert_allclose([last.min(), last.max()], found.mean[-1] + found.error[-1] * np.array([-1, 1]))
    (axes,) = antsim.plot(relaxing, kind="pheromone_fraction").axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")


def test_the_current_has_a_band(relaxing, recorded):
    found = relaxing.points[0].series("current")
    (axes,) = antsim.plot(relaxing, kind="series").axes
    top, edges, bottom = axes.patches[1].get_data()
    assert_allclose([top, bottom], [(found.mean + sign * found.error)[1:] for sign in (1, -1)])
    assert_array_equal(edges, found.time)
    assert axes.get_xscale() == "log"
    assert antsim.plot(recorded, kind="current").axes[0].get_xscale() == "linear"


def test_a_long_series_is_thinned(simulate, monkeypatch):
    result = simulate("long.h5", output={"series": ["largest_gap"]})
    monkeypatch.setattr(series, "MOST_STEPS", 10)
    (drawn,) = lines(antsim.plot(result, kind="largest_gap").axes[0], "mean")
    assert_array_equal(drawn[1], result.points[0].series("largest_gap").mean[::10])


@pytest.mark.parametrize(("kind", "key"), [("gap_scale", "output.series"), (DYNAMIC, "lags")])
def test_what_was_not_recorded_names_its_key(recorded, kind, key):
    with pytest.raises(InputError, match=key):
        antsim.plot(recorded, kind=kind)


def test_the_peak_moves_at_the_wave_speed_and_collapses(simulate):
    output = {"observables": [DYNAMIC], "lags": [20, 40], "sample_interval": 10}
    lattice = {"length": 512, "density": 0.25}
    result = simulate("waves.h5", TASEP, lattice, output, time=2000, replicas=32)
    moving, collapse = antsim.plot(result, kind=DYNAMIC).axes
    marks = [x[0] for x, _ in lines(moving, "wave-speed")]
    assert_allclose(marks, [20, 10])  # (1 − 2ρ)·t
    for (distance, values), mark in zip(lines(moving, "mean"), marks, strict=True):
        peak = values > values.max() / 2
        assert np.average(distance[peak], weights=values[peak]) == pytest.approx(mark, abs=1)
    ((grid, universal),) = lines(collapse, "kpz")
    assert len(lines(collapse, "mean")) == 2
    for x, scaled in lines(collapse, "mean"):
        # At lags this short, the corrections to scaling are up to a tenth of the peak.
        assert np.abs(scaled - np.interp(x, grid, universal)).max() < 0.08


def test_the_exact_command_gives_the_master_equation_and_its_plot(tmp_path):
    options = f"--observable {DYNAMIC} --model tasep --length 5 --ants 1,2 --lags 0.5,3"
    ran = command(
        *f"exact {options} --method master-equation".split(),
        *("-o", tmp_path / "a.h5", "--plot", tmp_path / "a.png"),
    )
    assert ran.exit_code == 0
    table, expected = antsim.load(tmp_path / "a.h5"), Model("tasep", 1.0)
    expected = dynamic_correlation(expected, 5, 2, [0.5, 3])
    assert_allclose(table[DYNAMIC][10:], expected.ravel())
    assert (table["lag"][17], table["distance"][17], table["ants"][17]) == (3, 2, 2)
    drawn = lines(antsim.plot(table, kind=DYNAMIC, point=1).axes[0], "master-equation")
    assert_allclose([values for _, values in drawn], expected[::-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": None}, "needs lags"),
        ({"length": None}, "only on a small ring"),
        ({"length": 100}, "too many for the master equation"),
        ({"method": "mean-field"}, "only master-equation gives"),
        ({"observable": "headway"}, "has no effect"),
        ({"model": "chowdhury-parallel", "lags": 0.5}, "whole number"),
    ],
)
def test_refusals_of_the_exact_correlation(options, message):
    with pytest.raises(InputError, match=message):
        antsim.exact(**{"observable": DYNAMIC, "length": 6, "density": 0.5, "lags": 1} | options)


def test_a_slow_cell_rules_out_the_closed_forms(simulate):
    output = {"observables": [DYNAMIC], "lags": [20], "sample_interval": 10}
    lattice = {"length": 100, "density": 0.25, "hop_factors": {"3": 0.2}}
    result = simulate("slow.h5", TASEP, lattice, output, engine="auto")
    (axes,) = antsim.plot(result, kind=DYNAMIC).axes
    assert lines(axes, "mean") and not lines(axes, "wave-speed")
