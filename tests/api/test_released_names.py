"""A script that uses every Python name and keyword of release 1.1 still runs."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from running import LIVELY, parameters

import antsim

# Each keyword with its default. New ones may follow. The default `kind` depends on the sweep.
SIGNATURES = {
    "run": "config, *, output=None, overrides=(), workers=None, overwrite=False, extend=False, "
    "quiet=False, max_wall_time=None, checkpoint_interval=60.0",
    "load": "path",
    "exact": "config=None, *, model=None, q=None, Q=None, f=None, q01=None, Q01=None, "
    "density=None, rho_grid=None, length=None, ants=None, method='closed-form', observable=None, "
    "lags=None, negative_rates=None, overrides=()",
    "plot": "*sources, point=(), replica=0, time=None, cells=None, against=None, "
    "approximation=(), title=None, output=None",
}
KEYS = {"length": 10, "density": [0.3, 0.6], "time": 10, "sample_interval": 2, "replicas": 4}
KEYS |= {"trajectories": 1, "observables": ["headway"], "series": ["largest_gap"]}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "a.h5"
    antsim.run(parameters(LIVELY, **KEYS), output=path, workers=1, quiet=True)
    return antsim.load(path=path)


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_keep_their_arguments_and_defaults(name):
    present = inspect.signature(getattr(antsim, name)).parameters
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    for key, argument in released.items():
        assert (present[key].kind, present[key].default) == (argument.kind, argument.default)
    assert next(iter(present)) == next(iter(released))
    assert all(
        present[key].default is not inspect.Parameter.empty
        for key in present.keys() - released.keys()
    )


def test_the_package_exports_them():
    names = {"AntsimError", "InputError", "Stopped", "__version__", *SIGNATURES}
    assert names <= set(antsim.__all__) & set(dir(antsim))
    assert all(getattr(antsim, name) for name in names)


def test_errors():
    errors = antsim.InputError, antsim.Stopped, antsim.AntsimError
    assert [error.exit_status for error in errors] == [2, 75, 1]
    assert all(issubclass(error, antsim.AntsimError) for error in errors)
    assert issubclass(antsim.errors.InputError, ValueError)


def test_a_result(result):
    assert result["current"] is result.summary["current"] and result == antsim.load(result.path)
    assert result.to_pandas(name=None).index.name == "point"
    assert list(result.to_pandas(name="headway"))[:3] == ["point", "density", "size"]
    assert result.to_xarray(name=None).current.sel(density=0.6) == result["current"][1]
    assert result.to_xarray(name="headway").headway_error.dims == ("density", "size")
    for column in ("current", "velocity", "pheromone_fraction"):
        variances = np.diag(result.covariance(column=column))
        np.testing.assert_allclose(variances, result[f"{column}_error"] ** 2)
    assert result.config == result.attributes["config"] and isinstance(result.path, Path)
    assert isinstance(result.warnings, list) and isinstance(result.notes, list)
    assert result.engine_revisions == json.loads(result.attributes["engine_revisions"])
    assert "<table>" in result._repr_html_()


def test_a_point(result):
    point = result.points[1]
    shapes = {"time": (6,), "current": (5,), "replica_current": (4,), "final": (4, 10)}
    shapes |= {"trajectory": (1, 6, 10), "hop_factors": (10,)}
    assert {name: getattr(point, name).shape for name in shapes} == shapes
    assert point.rates["deposit"].shape == (3, 3)
    assert point.read("trajectory", np.s_[0, ::2]).shape == (3, 10)
    series, headway = point.series(name="largest_gap"), point.observable(name="headway")
    assert series.time.shape == series.mean.shape == series.error.shape == (6,)
    assert headway.grid.shape == headway.mean.shape == headway.error.shape == headway.exact.shape
    assert (series.error_dof, headway.error_dof, list(headway.axes)) == (3, 3, ["size"])
    assert point.series("current").exact.shape == (5,)


def test_theory_and_a_plot(result):
    exact = antsim.exact(parameters(LIVELY, **KEYS))
    np.testing.assert_allclose(exact["current"], result["current_exact"])
    for figure in (antsim.plot(result), antsim.plot(result, exact, kind="diagram")):
        assert [axes.get_ylabel() for axes in figure.axes[:2]] == ["current $j$", "velocity $v$"]
