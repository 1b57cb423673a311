"""`run.precision`. z is (current − exact) / error."""

import errno
import math
from pathlib import Path

import numpy as np
import pytest
from running import (
    LIVELY,
    PAPER,
    PARALLEL,
    assert_same_datasets,
    command,
    master_equation_currents,
    parameters,
    simulate,
    write,
)

import antsim
from antsim.checkpoint.journal import Journal

TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75, "f": 0.05}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def is_honest(z):
    """The rms lies between 0.85 and 1.2, and the mean within four of its errors of zero."""
    rms = math.sqrt(np.mean(z**2))
    return 0.85 < rms < 1.2 and abs(np.mean(z)) * math.sqrt(len(z)) < 4 * rms


CALIBRATIONS = {
    "solvable": (
        PAPER | {"f": [0.0005, 0.05, 0.5], "Q01": [-0.4, -0.8, -0.9, 0.3]},
        [50, 101],
        "0.1:0.9:10",
        5e-3,
    ),
    "packs": (PAPER | {"f": "0.001:0.5:8:log", "Q01": [-0.4, -0.8]}, 200, "0.1:0.9:15", 1e-3),
    "chowdhury": (
        TRAIL | {"q": [0.1, 0.25, 0.5], "f": "0.003:1:10:log"},
        [7, 9],
        [0.25, 0.4, 0.55, 0.7],
        5e-3,
    ),
    "parallel": (
        PARALLEL | {"q": [0.1, 0.25, 0.5], "f": "0.01:0.9:20:log"},
        8,
        [0.25, 0.4, 0.5, 0.7],
        5e-3,
    ),
}


@pytest.mark.parametrize(
    "name",
    [
        "solvable",
        *(pytest.param(name, marks=pytest.mark.verify) for name in list(CALIBRATIONS)[1:]),
    ],
)
def test_all_of_240_points_meet_the_target_with_honest_errors(name):
    model, length, density, precision = CALIBRATIONS[name]
    config = parameters(model, length=length, density=density, precision=precision)
    result = simulate(Path("a.h5"), config, workers=2)
    exact = result["current_exact"]
    if np.isnan(exact).any():
        exact = master_equation_currents(result)
    relative = result["current_error"] / result["current"]
    assert len(relative) == 240 and result["precision_met"].all() and result["error_reliable"].all()
    assert relative.max() <= precision and np.median(relative) > 0.4 * precision
    assert is_honest((result["current"] - exact) / result["current_error"])
    assert not is_honest((result["current"] - (1 + precision) * exact) / result["current_error"])
    assert (np.mean(result["engine"] == "multispin") > 0.5) == (name == "packs")


@pytest.mark.parametrize("model", [LIVELY, TRAIL, PARALLEL])
def test_workers_stops_and_shards_change_no_number(monkeypatch, model):
    keys = {"precision": 1e-2, "trajectories": 2, "observables": ["headway"]}
    write(Path("a.toml"), parameters(model, length=[20, 40], density=[0.2, 0.5], **keys))
    reference = simulate(Path("plain.h5"), "a.toml").path
    for shard in ("2/3", "0/3"):
        assert command("run", "a.toml", "--shard", shard).exit_code == 0
    assert "shard 1 of 3 is missing" in command("merge", "a.h5").stderr
    assert "points finished" in command("show", "a.h5").stdout
    assert command("run", "a.toml", "--shard", "1/3").exit_code == 0
    assert command("merge", "a.h5").exit_code == 0
    assert_same_datasets("a.h5", reference)

    append, calls = Journal.append, iter(range(1, 10**9))

    def fail_now_and_then(*arguments):
        if next(calls) % 7 == 0:
            raise OSError(errno.EIO, "Input/output error")
        append(*arguments)

    monkeypatch.setattr(Journal, "append", fail_now_and_then)
    attempts = (command("run", "a.toml", "-o", "b.h5", "--workers", 3) for _ in range(200))
    assert next(count for count, ran in enumerate(attempts) if ran.exit_code == 0) > 1
    assert_same_datasets("b.h5", reference)


@pytest.mark.parametrize("model", [LIVELY, TRAIL, PARALLEL])
@pytest.mark.parametrize("engine", ["auto", "multispin"])
def test_given_values_are_lower_bounds(model, engine):
    keys = {"time": 700, "burn_in": 300, "replicas": 100, "sample_interval": 7, "engine": engine}
    result = simulate(Path("a.h5"), parameters(model, length=10, ants=4, precision=0.1, **keys))
    assert result["precision_met"].all()
    assert all(result[key][0] >= keys[key] for key in ("time", "burn_in", "replicas"))
    assert set(np.diff(result.points[0].time)) == {7}


def test_the_burn_in_grows_until_the_starts_agree():
    """A jam on a bare trail dissolves at the rate q, far more slowly than the first guess."""
    model = {"name": "chowdhury", "q": 0.02, "Q": 1, "f": 0.001}
    config = parameters(model, length=9, ants=3, precision=1e-2)
    result = simulate(Path("a.h5"), config)
    (exact,) = antsim.exact(config, method="master-equation")["current"]
    assert result["precision_met"][0] and result["burn_in"][0] > 500
    assert abs(result["current"][0] - exact) < 4 * result["current_error"][0]


@pytest.mark.parametrize("model", [LIVELY, TRAIL, PARALLEL])
def test_max_time_ends_a_run_and_says_what_it_would_take(model):
    keys = {"length": 20, "ants": 8, "precision": 1e-4}
    result = simulate(
        Path("a.h5"), parameters(model, **keys, max_time=20 if model is LIVELY else 2000)
    )
    assert not result["precision_met"][0]
    assert result["burn_in"][0] + result["time"][0] == (20 if model is LIVELY else 2000)
    (warning,) = [line for line in result.warnings if "was not reached" in line]
    assert float(warning.split("take run.max_time = ")[1].split()[0]) > result["time"][0]
    assert "precision_met" in command("show", "a.h5").stdout


@pytest.mark.parametrize(
    ("model", "ants"),
    [
        (LIVELY, [0, 8]),
        (TRAIL, [0, 8]),
        (PARALLEL, [0, 8]),
        ({"name": "custom"}, 3),
        ({"name": "tasep", "q": 0}, 3),
        (TRAIL | {"q": 0}, 3),
    ],
)
def test_a_current_of_zero_ends_soon(model, ants):
    result = simulate(Path("a.h5"), parameters(model, length=8, ants=ants, precision=1e-3))
    assert (result["current"] == 0).all() and (result["time"] + result["burn_in"] < 1e6).all()
    assert result["precision_met"].all()


def test_check_prints_the_default_max_time_and_bad_values_are_refused():
    write(Path("a.toml"), parameters({"name": "tasep"}, length=100, density=0.5, precision=1e-3))
    assert "max_time = 100000000" in command("check", "a.toml").stdout
    for change in ("precision=0", "precision=5", "max_time=0", "auto_version=4"):
        refused = command("check", "a.toml", "--set", change)
        assert refused.exit_code == 2 and f"run.{change.split('=')[0]}" in refused.stderr
    assert (
        "must be more"
        in command("check", "a.toml", "--set", "max_time=5", "--set", "time=9").stderr
    )
