"""The profile in time against stored trajectories, and against the master equation."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from running import (
    CHOWDHURY,
    ENGINES,
    PARALLEL,
    assert_same_datasets,
    command,
    on_engine,
    parameters,
    simulate,
)
from time_evolution import exact_states

import antsim
from antsim.results import chunks
from antsim.results.stored_sums import StoredSums

NAME = "profile_evolution"
KEYS = {"length": 43, "ants": [9, 17], "initial": "jam", "time": 41, "sample_interval": 2}
KEYS |= {"replicas": 40, "trajectories": 40, "series": [NAME, "gap_scale"]}
MOST_ERRORS = 4.5  # a right engine exceeds it at one of 20 values with a chance of 2e-4


def assert_literal(result, replicas):
    for point in result.points:
        found, is_ant = point.series(NAME), point.trajectory == 0
        groups = np.split(is_ant, StoredSums(result).group_starts(point.index)[1:])
        mean = is_ant.mean(axis=0)
        squares = sum(len(group) * (group.mean(axis=0) - mean) ** 2 for group in groups)
        error = np.sqrt(squares / (len(groups) - 1) / replicas)
        error[1:][error[1:] < 1e-9] = 1 / replicas  # that of one event; the start is certain
        assert_array_equal(found.time, point.time)
        assert_allclose([found.mean, found.error], [mean, error], atol=1e-12)
        assert found.error_dof == len(groups) - 1


@pytest.mark.parametrize("engine", ENGINES)
def test_it_is_the_mean_of_the_stored_frames(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(chunks, "SERIES_BLOCK", 32 if engine == "passage" else 400)
    assert_literal(simulate(tmp_path / "a.h5", on_engine(engine, **KEYS)), 40)


@pytest.mark.parametrize(
    "engine", ["random-sequential", pytest.param("multispin", marks=pytest.mark.verify)]
)
def test_extensions(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(chunks, "SERIES_BLOCK", 400)
    simulate(tmp_path / "a.h5", on_engine(engine, **KEYS))
    for more in ({"time": 60}, {"time": 70, "replicas": 50}):
        config = on_engine(engine, **KEYS | more)
        result = antsim.run(config, output=tmp_path / "a.h5", extend=True, quiet=True)
        if "replicas" not in more:
            assert_literal(result, 40)
    assert_same_datasets(
        result.path, simulate(tmp_path / "b.h5", tomllib.loads(result.config)).path
    )
    point = result.points[1]
    assert_allclose(point.series(NAME).mean[-1], (point.final == 0).mean(axis=0))


@pytest.mark.verify
def test_rings_that_come_from_packs_keep_their_groups(tmp_path):
    source = simulate(tmp_path / "a.h5", on_engine("multispin", **KEYS))
    keys = KEYS | {"initial": str(source.path), "burn_in": 0}
    result = simulate(tmp_path / "b.h5", on_engine("random-sequential", **keys))
    found, is_ant = result.points[0].series(NAME), result.points[0].trajectory == 0
    groups = np.split(is_ant, StoredSums(result).group_starts(0)[1:])
    squares = sum(len(group) * (group.mean(axis=0) - found.mean) ** 2 for group in groups)
    is_scattered = squares > 1e-9
    assert len(groups) < 40 and is_scattered.any()
    assert_allclose(
        found.error[is_scattered], np.sqrt(squares / found.error_dof / 40)[is_scattered]
    )


@pytest.mark.parametrize("ends", [None, (0.6, 0.3)], ids=["ring", "trail"])
@pytest.mark.parametrize(
    "engine",
    [pytest.param(each, marks=[pytest.mark.verify] * (each != "passage")) for each in ENGINES],
)
def test_against_the_master_equation(tmp_path, engine, ends):
    start, times = "1102" if ends else "00112", [1, 2, 5, 12]
    keys = {"initial": start, "sample_times": times, "series": [NAME]}
    keys["replicas"] = 32768 if engine == "multispin" else 8192  # its lanes are correlated
    if ends:
        keys |= {"boundary": "open", "entry": ends[0], "exit": ends[1]}
    if engine == "parallel":
        config = parameters(PARALLEL | {"f": 0.2}, **keys)
    else:
        config = parameters(CHOWDHURY, engine=engine, **keys)
    result = simulate(tmp_path / "a.h5", config)
    found, model = result.points[0].series(NAME), result.job.points[0].model

    def largest_z(model):
        states, chances = exact_states(model, start, times, ends)
        return np.abs((found.mean[1:] - chances @ (states == 0)) / found.error[1:]).max()

    # Errors from a few packs have wider tails than a normal law.
    most = 6 if engine == "multispin" else MOST_ERRORS
    assert largest_z(model) < most < largest_z(replace(model, q=1.4 * model.q))


def test_table_export_and_plot(tmp_path):
    result = simulate(tmp_path / "a.h5", on_engine("random-sequential", **KEYS))
    found = result.points[1].series(NAME)
    shown = command("show", result.path, "--data", NAME, "--point", 1, "--format", "csv").stdout
    header, *rows = (line.split(",") for line in shown.splitlines())
    assert header == ["time", "cell", "mean", "error"]
    assert list(map(float, rows[3 * 43 + 5])) == [6, 5, found.mean[3, 5], found.error[3, 5]]
    assert_array_equal(result.to_xarray(NAME)[NAME].sel(ants=17), found.mean)
    (axes,) = antsim.plot(result, kind=NAME, point=1, time=(4, 8), cells=(0, 9)).axes
    drawn = [line.get_ydata() for line in axes.lines if line.get_label() == "mean"]
    assert_array_equal(drawn, found.mean[2:5, :10])
    (axes,) = antsim.plot(result, point=1, kind=NAME, time=(8, 8)).axes
    (line,) = (line for line in axes.lines if line.get_label() == "mean")
    assert line.get_xdata().tolist() == list(range(-21, 22))  # the jam's front is in the middle
    assert_array_equal(line.get_ydata(), np.roll(found.mean[4], 21))
