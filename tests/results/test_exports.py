"""`antsim show --data`, pandas, xarray and the table in a notebook."""

import io
import json
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from running import LIVELY, command, parameters, simulate

import antsim
from antsim.cli import tables
from antsim.errors import InputError
from antsim.results import data, notebook

KEYS = {"length": [10, 15], "density": [0.3, 0.5], "time": 10, "sample_interval": 2}
KEYS |= {"series": ["gap_scale", "pheromone_fraction"], "lags": [2, 4]}
KEYS |= {"observables": ["correlation", "dynamic_correlation"]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "<b>.h5"
    return simulate(path, parameters(LIVELY | {"f": [0.5, 0.1, 0.3]}, **KEYS))


def shown(path, *options):
    text = command("show", path, "--format", "csv", "--data", *options).stdout
    return pandas.read_csv(io.StringIO(text), dtype=object).astype(float)  # keeps the last digit


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("current", "time mean error exact"),
        ("gap_scale", "time mean error exact"),
        ("correlation", "distance mean error exact"),
        ("dynamic_correlation", "lag distance mean error"),
    ],
)
def test_data_has_the_axes_and_every_digit(result, name, header):
    table, point = shown(result.path, name, "--point", 3), result.points[3]
    assert list(table) == header.split()
    assert_array_equal(table["mean"], point.read(name).ravel())
    assert_array_equal(table["error"], point.read(f"{name}_error").ravel())
    rows = command("show", result.path, "--data", name, "--point", 3, "--format", "json").stdout
    assert json.loads(rows) == table.to_dict("records")
    lines = command("show", result.path, "--data", name, "--point", 3).stdout.splitlines()
    assert lines[0].split() == header.split() and len(lines) == 1 + len(table)


def test_rows_lie_on_their_axes(result):
    assert shown(result.path, "current", "--point", 0)["time"].tolist() == [2, 4, 6, 8, 10]
    table = shown(result.path, "dynamic_correlation", "--point", 0).set_index(["lag", "distance"])
    assert table["mean"][4, 7] == result.points[0].read("dynamic_correlation")[1, 7]


def test_without_a_point_the_first_columns_tell_all_points_apart(result):
    table = shown(result.path, "gap_scale")
    assert list(table)[:5] == ["point", "f", "length", "density", "time"]
    assert_array_equal(table["f"], result["f"].repeat(6))
    pandas.testing.assert_frame_equal(table, result.to_pandas("gap_scale").astype(float))


def test_the_exact_value_of_a_series_is_its_stationary_mean(tmp_path):
    keys = {"length": 4, "ants": 2, "time": 1, "series": KEYS["series"]}
    point = simulate(tmp_path / "a.h5", parameters({"name": "tasep"}, **keys)).points[0]
    assert_allclose(point.series("gap_scale").exact, (4 * 2 + 2 * 1) / 6)  # of the six rings
    assert_allclose(point.series("pheromone_fraction").exact, 1)
    jammed = simulate(tmp_path / "a.h5", parameters({"name": "tasep"}, initial="jam", **keys))
    assert jammed.points[0].series("gap_scale").exact is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--data largest_gap", 'output.series = ["largest_gap"]'),
        ("--data headway", 'output.observables = ["headway"]'),
        ("--data gapscale", 'Did you mean "gap_scale"'),
        ("--data current --point 12", "has points 0 to 11"),
        ("--data current --point -1", "has points 0 to 11"),
        ("--point 1", "Add --data NAME"),
        ("--data current --config", "Give one of them"),
    ],
)
def test_refusals(result, options, message):
    ran = command("show", result.path, *options.split())
    assert ran.exit_code == 2 and message in ran.stderr and not ran.stdout


def test_an_observable_is_no_series(result):
    with pytest.raises(InputError, match=r'observable\("correlation"\)'):
        result.points[0].series("correlation")


def test_a_result_of_format_1_has_a_current_without_errors():
    old = antsim.load(Path(__file__).parents[1] / "frozen/format-1.h5")
    found = old.points[0].series("current")
    assert_array_equal(found.mean, old.points[0].current)
    assert np.isnan(found.error).all() and old.to_xarray()["current"].size == len(old.points)


def test_the_summary_in_pandas(result):
    frame = result.to_pandas()
    assert list(frame) == list(result) and frame.index.name == "point"
    assert_array_equal(frame.current[frame.f == 0.1], result["current"][4:8])
    assert frame.error_reliable.dtype == bool


def test_swept_parameters_are_the_dimensions_in_xarray(result):
    summary = result.to_xarray()
    assert dict(summary.sizes) == {"f": 3, "length": 2, "density": 2}
    one = summary.sel(f=0.1, length=15, density=0.3)
    assert (one.current, one.ants, one.actual_density) == (result["current"][6], 5, 5 / 15)


def test_grids_of_different_sizes_are_padded_in_xarray(result):
    data = result.to_xarray("dynamic_correlation")
    assert data.dynamic_correlation.dims == ("f", "length", "density", "lag", "distance")
    short = data.dynamic_correlation_error.sel(f=0.3, length=10, density=0.5)
    assert_array_equal(short[:, :10], result.points[9].observable("dynamic_correlation").error)
    assert short[:, 10:].isnull().all()


@pytest.mark.parametrize("package", ["pandas", "xarray"])
def test_a_missing_library_is_named(result, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        getattr(result, f"to_{package}")()


def test_a_notebook_shows_the_table_of_the_terminal(result, monkeypatch):
    monkeypatch.setattr(notebook, "MOST_ROWS", 4)
    html, rows = result._repr_html_(), command("show", result.path).stdout.splitlines()
    last = [row for row in rows if "(" in row][-1].split()
    assert "".join(f"<td>{cell}</td>" for cell in last if cell != "*") in html
    assert html.count("<tr>") == 6 and "<td>11</td>" in html and "&lt;b&gt;.h5" in html


def test_a_series_may_have_the_name_of_a_dimension(tmp_path):
    keys = {"length": 10, "density": [0.2, 0.44], "time": 1, "series": ["density"]}
    data = simulate(tmp_path / "a.h5", parameters(LIVELY, **keys)).to_xarray("density")
    assert_allclose(data.actual_density.sel(density=0.44), 0.4)


@pytest.mark.parametrize("name", [None, "gap_scale", "correlation"])
def test_exports_are_copies(result, name):
    own = antsim.load(result.path)
    data, frame = own.to_xarray(name), own.to_pandas(name)
    for variable in data.data_vars.values():
        variable.values[...] = np.zeros_like(variable.values)
    frame.iloc[0] = frame.iloc[-1]
    assert own == result
    assert own.to_xarray(name).identical(result.to_xarray(name))


def test_an_export_of_theory_is_a_copy():
    command("exact", "--model", "tasep", "--rho-grid", "0.5", "-o", "exact.h5")
    theory = antsim.load("exact.h5")
    theory.to_xarray()["current"].values[:] = 0
    assert theory["current"].tolist() == [0.25]


def test_coordinates_are_selected_as_typed():
    keys = {"length": [10, 30, 50, 100], "density": 0.5, "time": 0.7, "sample_interval": 0.1}
    keys |= {"observables": ["structure_factor"], "engine": "random-sequential"}
    result = simulate(Path("a.h5"), parameters(LIVELY, **keys))
    assert 0.3 not in result.points[0].time
    times = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert result.to_xarray("current").time.values.tolist() == times
    assert shown("a.h5", "current", "--point", 0)["time"].tolist() == times
    factor = result.to_xarray("structure_factor").structure_factor
    assert len(factor.wavenumber) == len(
        {Fraction(m, n) for n in (30, 100) for m in range(1, n // 2 + 1)}
    )
    assert factor.sel(wavenumber=[np.pi, 2 * np.pi / 5]).notnull().all()


def test_listed_times_keep_every_digit():
    times = [0.1 * 3, 1 / 3, 0.1 * 7]
    result = simulate(Path("a.h5"), parameters(LIVELY, length=10, ants=5, sample_times=times))
    assert result.to_pandas("current")["time"].tolist() == times


@pytest.mark.parametrize("format", ["csv", "json", "table"])
@pytest.mark.parametrize("name", ["current", "gap_scale", "dynamic_correlation"])
def test_data_is_printed_as_it_is_read(result, monkeypatch, name, format):
    words = ("show", result.path, "--data", name, "--format", format, "--point", 0, "--point", 5)
    whole, sizes, cells = command(*words).stdout, [], np.unique
    monkeypatch.setattr(data, "ROWS_AT_ONCE", 3)
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 3)
    monkeypatch.setattr(np, "unique", lambda v, **more: sizes.append(len(v)) or cells(v, **more))
    streamed = command(*words).stdout
    assert 0 < max(sizes) < 6
    if format == "table":  # a short table states once what its rows share
        assert streamed.split()[-3:] == whole.split()[-3:]
        assert len(streamed.splitlines()) == 1 + len(shown(result.path, name, *words[6:]))
    else:
        assert streamed == whole
