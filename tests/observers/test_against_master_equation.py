"""Series and dynamic correlations of every engine, against the exact time evolution."""

from dataclasses import replace

import numpy as np
import pytest
from running import CHOWDHURY, ENGINES, LIVELY, PARALLEL, parameters, simulate
from time_evolution import SERIES, exact_series

from antsim.theory.master_equation.dynamics import dynamic_correlation

START, TIMES, LAGS = "000112", [0, 1, 2, 4, 9, 20], [1, 3]
MODELS = {"parallel": PARALLEL | {"f": 0.2}, "passage": CHOWDHURY}
# For the mean of all runs. A correct engine exceeds it at one of 30 values with a chance of 2e-4.
MOST_ERRORS = 4.5
RUNS = [4, pytest.param(32, marks=pytest.mark.verify)]


def repeated(path, engine, runs, **keys):
    """The one point of each of so many independent runs, whose packs have 64 lanes."""
    keys |= {"engine": None if engine == "parallel" else engine, "replicas": 1024}
    for seed in range(runs):
        result = simulate(path, parameters(MODELS.get(engine, LIVELY), seed=seed, **keys))
        assert result["engine"][0] == engine
        yield result.points[0]


def pooled_z(found, exact):
    """Of the mean of the runs, whose means and errors are found[run, 2, value]."""
    return (found[:, 0].mean(axis=0) - exact) * len(found) / np.linalg.norm(found[:, 1], axis=0)


def assert_calibrated(found, exact):
    """Each run's z has an rms of 1, or 1.07 with 16 packs. The bounds are four deviations."""
    z = (found[:, 0] - exact) / found[:, 1]
    independent_values = 6 * len(found)  # at the least, since those of one run are correlated
    assert abs(np.log(np.sqrt(np.mean(z**2)) / 1.03)) < 4 / np.sqrt(2 * independent_values)
    assert np.abs(pooled_z(found, exact)).max() < MOST_ERRORS


@pytest.mark.parametrize("runs", RUNS)
@pytest.mark.parametrize("engine", ENGINES)
def test_series(tmp_path, engine, runs):
    keys = {"initial": START, "sample_times": TIMES, "series": SERIES}
    names, found = ["current", *SERIES], []
    for point in repeated(tmp_path / "a.h5", engine, runs, **keys):
        series = [point.series(name) for name in names]
        found.append(np.hstack([[each.mean[-5:], each.error[-5:]] for each in series]))
    model, found = point.result.job.points[0].model, np.array(found)

    def exact(model):
        means = exact_series(model, START, TIMES)
        return np.hstack([means[name][-5:] for name in names])

    assert_calibrated(found, exact(model))
    assert np.abs(pooled_z(found, exact(replace(model, q=1.15 * model.q)))).max() > MOST_ERRORS


@pytest.mark.parametrize("runs", RUNS)
@pytest.mark.parametrize("engine", ENGINES)
def test_dynamic_correlation(tmp_path, engine, runs):
    keys = {"length": 6, "ants": 2, "burn_in": 40, "time": 30, "sample_interval": 1}
    keys |= {"observables": ["dynamic_correlation"], "lags": LAGS}
    found = []
    for point in repeated(tmp_path / "a.h5", engine, runs, **keys):
        measured = point.observable("dynamic_correlation")
        found.append([measured.mean.ravel(), measured.error.ravel()])
    model, found = point.result.job.points[0].model, np.array(found)
    exact = dynamic_correlation(model, 6, 2, LAGS)
    assert_calibrated(found, exact.ravel())
    wrong = dynamic_correlation(replace(model, q=1.05 * model.q, Q=1.05 * model.Q), 6, 2, LAGS)
    assert np.abs(pooled_z(found, wrong.ravel())).max() > MOST_ERRORS


@pytest.mark.verify
def test_a_transient_reaches_its_precision_with_true_errors(tmp_path):
    keys = {"initial": "jam", "pheromone": "none", "length": 6, "ants": [3] * 100}
    keys |= {"sample_times": TIMES, "series": SERIES, "precision": 0.02}
    result = simulate(tmp_path / "a.h5", parameters(LIVELY, engine="rejection-free", **keys))
    exact = exact_series(result.job.points[0].model, "000111", TIMES)
    relative = result["current_error"] / result["current"]
    assert result["precision_met"].all() and 0.4 * 0.02 < np.median(relative) < 0.02
    current = np.average(exact["current"], weights=np.diff(TIMES))
    z = (result["current"] - current) / result["current_error"]
    assert abs(z.mean()) < 0.4 and 0.75 < z.std() < 1.25  # four deviations each
    series = [point.series("gap_scale") for point in result.points]
    z = np.array([(each.mean - exact["gap_scale"])[1:] / each.error[1:] for each in series])
    assert 0.8 < np.sqrt(np.mean(z**2)) < 1.2
