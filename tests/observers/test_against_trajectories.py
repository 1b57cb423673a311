"""Series and dynamic correlations against their definitions, applied to stored trajectories."""

import tomllib
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from running import ENGINES, LIVELY, assert_same_datasets, datasets, on_engine, parameters, simulate
from time_evolution import SERIES, pair_means, values

import antsim
from antsim.results import chunks
from antsim.results.stored_sums import StoredSums
from antsim.runner import simulation

RING = {"length": 43, "ants": 17, "burn_in": 5, "time": 41, "sample_interval": 2}  # ends short
LAGGED = {"observables": ["correlation", "dynamic_correlation"], "lags": [0, 2, 6, 20]}


def grouped(per_replica, result):
    """The mean over replicas, and its error from the scatter between independent groups."""
    starts = StoredSums(result).group_starts(0)
    groups = np.split(per_replica, starts[1:])
    mean = per_replica.mean(axis=0)
    squares = sum(len(group) * (group.mean(axis=0) - mean) ** 2 for group in groups)
    return mean, np.sqrt(squares / (len(groups) - 1) / len(per_replica))


@pytest.mark.parametrize("step_cells", [2**21, 130])
@pytest.mark.parametrize("engine", ENGINES)
def test_literal_twins(tmp_path, monkeypatch, engine, step_cells):
    monkeypatch.setattr(simulation, "_STEP_CELLS", step_cells)
    monkeypatch.setattr(chunks, "SERIES_BLOCK", 8)
    keys = RING | LAGGED | {"replicas": 50, "trajectories": 50, "series": SERIES}
    result = simulate(tmp_path / "a.h5", on_engine(engine, **keys))
    point = result.points[0]
    trajectory, times = point.trajectory, point.time
    assert (result["error_dof"][0] < 49) == (engine == "multispin")

    for name in SERIES:
        found, (mean, error) = point.series(name), grouped(values(name, trajectory), result)
        assert_array_equal(found.time, times)
        assert_allclose(found.mean, mean)
        is_scattered = error > 1e-12  # elsewhere the error is that of one event
        assert is_scattered.any()
        assert_allclose(found.error[is_scattered], error[is_scattered])
        assert found.error_dof == result["error_dof"][0]

    found = point.observable("dynamic_correlation")
    for row, lag in enumerate(LAGGED["lags"]):
        mean, error = grouped(pair_means(trajectory[:, :-1], times[:-1], lag).mean(axis=1), result)
        assert_allclose(found.mean[row], mean, atol=1e-14)
        assert_allclose(found.error[row], error, atol=1e-14)
    assert len(point.observable("correlation").grid) == 22


def test_the_current_of_one_interval_has_the_error_of_the_summary(tmp_path):
    keys = RING | {"sample_interval": 41, "replicas": 50}
    result = simulate(tmp_path / "a.h5", on_engine("multispin", **keys))
    found = result.points[0].series("current")
    assert found.time.tolist() == [41] and found.error_dof == result["error_dof"][0]
    expected = [result[f"current{suffix}"] for suffix in ("", "_error", "_exact")]
    assert_allclose([found.mean, found.error, found.exact], expected)


def test_a_single_run_counts_every_pair_once_and_has_errors_where_it_can(tmp_path):
    keys = RING | LAGGED | {"time": 32, "lags": [2, 20, 32], "replicas": 1, "trajectories": 1}
    point = simulate(tmp_path / "a.h5", parameters(LIVELY, **keys)).points[0]
    found = point.observable("dynamic_correlation")
    for row, lag in enumerate(keys["lags"]):
        pairs = pair_means(point.trajectory, point.time, lag)[0]
        assert_allclose(found.mean[row], pairs.mean(axis=0), atol=1e-14)
    stretches = pair_means(point.trajectory, point.time, 2)[0].reshape(8, 2, -1).mean(axis=1)
    assert_allclose(found.error[0], stretches.std(axis=0, ddof=1) / np.sqrt(8), atol=1e-14)
    assert np.isfinite(found.error[1]).all() and np.isnan(found.error[2]).all()


def test_an_extension_pairs_frames_within_each_leg(tmp_path):
    keys = RING | LAGGED | {"lags": [6], "replicas": 3, "trajectories": 3}

    def extend(**more):
        config = parameters(LIVELY, **keys | more)
        return antsim.run(config, output=tmp_path / "a.h5", extend=True, quiet=True)

    simulate(tmp_path / "a.h5", parameters(LIVELY, **keys))
    point = extend(time=61).points[0]
    legs = [pair_means(point.trajectory[:, s], point.time[s], 6) for s in np.s_[:21, 21:]]
    expected = np.concatenate(legs, axis=1).mean(axis=(0, 1))
    assert_allclose(point.observable("dynamic_correlation").mean[0], expected, atol=1e-14)
    result = extend(time=61, replicas=5)
    again = simulate(tmp_path / "b.h5", tomllib.loads(result.config))
    assert_same_datasets(result.path, again.path)


@pytest.mark.parametrize("engine", ENGINES)
def test_recording_changes_no_other_number(tmp_path, engine):
    keys = RING | {"initial": "jam", "ants": [9, 17], "replicas": 40, "trajectories": 1}
    plain = datasets(simulate(tmp_path / "a.h5", on_engine(engine, **keys)).path)
    full = on_engine(engine, series=SERIES, **keys | LAGGED)
    recorded = datasets(simulate(tmp_path / "b.h5", full).path)
    assert len(recorded) > len(plain)
    for name in plain:
        assert_array_equal(recorded[name], plain[name], err_msg=name)


def test_recording_changes_no_decision_of_a_precision(tmp_path):
    keys = RING | {"time": 40, "precision": 0.01}
    plain = simulate(tmp_path / "a.h5", parameters(LIVELY, **keys))
    full = simulate(tmp_path / "b.h5", parameters(LIVELY, series=SERIES, **keys | LAGGED))
    np.testing.assert_equal(full.summary, plain.summary)
    found = full.points[0].series("gap_scale")
    assert np.abs((found.mean - found.exact) / found.error).max() < 4.5


def test_replicas_that_agree_by_chance_get_the_error_of_one_event(tmp_path):
    keys = {"initial": "0001111222", "sample_times": [1e-6], "series": SERIES, "replicas": 4}
    point = simulate(tmp_path / "a.h5", parameters(LIVELY, **keys)).points[0]
    errors = {name: point.series(name).error for name in SERIES}
    expected = {"pheromone_fraction": 1 / 7, "largest_gap": 1, "gap_scale": 2}
    for name in SERIES:
        assert_allclose(errors[name], [0, expected[name] / 4])
    assert_allclose(point.series("current").error, 1 / (4 * 10 * 1e-6))


def test_what_cannot_vary_has_no_error_and_what_is_undefined_no_value(tmp_path):
    keys = RING | LAGGED | {"length": 8, "ants": [0, 1, 8], "series": SERIES}
    empty, lone, full = simulate(tmp_path / "a.h5", parameters({"name": "tasep"}, **keys)).points
    assert not any(lone.series(name).error.any() for name in SERIES)
    assert set(lone.series("largest_gap").mean) == set(lone.series("gap_scale").mean) == {7}
    assert np.isnan([empty.series("largest_gap").mean, full.series("gap_scale").mean]).all()
    for point in (empty, full):
        assert not point.series("current").error.any()
        assert not point.observable("dynamic_correlation").mean.any()


def test_memory_does_not_grow_with_the_number_of_samples(tmp_path):
    def peak(samples):
        keys = {"length": 8, "ants": 3, "time": samples, "sample_interval": 1, "replicas": 2}
        config = on_engine("random-sequential", series=SERIES, **keys | LAGGED)
        tracemalloc.start()
        simulate(tmp_path / "a.h5", config)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(20)  # the first run imports modules and loads kernels
    few, many = peak(10_000), peak(60_000)
    assert many - few < 4 * 50_000  # one array of doubles would take twice this
