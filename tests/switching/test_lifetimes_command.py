"""`antsim lifetimes` as a run like any other."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from running import CHOWDHURY, assert_same_datasets, command, parameters, write
from switching_tools import SMALL_GAPS, STICKY, lifetimes, method

import antsim
from antsim.checkpoint.folder import Checkpoint
from antsim.runner.lifetimes import Repeats
from antsim.switching import schedule

JOB = parameters(STICKY, length=[7, 8], ants=3, time=10, initial="jam", series=["largest_gap"])
COMMAND = ("lifetimes", "job.toml", "--gaps", "2,4", "--error", 0.3, "--workers", 1, "--quiet")
OUTPUT = Path("job-lifetimes.h5")


@pytest.fixture(scope="module", autouse=True)
def short_ladders():
    with method("splitting"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_SURVEY_HOPS", (1e3, 1))
        patch.setattr(schedule, "_FEWEST_LOOKS", 16)
        yield


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "whole.h5"
    return lifetimes(path, STICKY, length=[7, 8], ants=3, gaps=SMALL_GAPS, error=0.3, workers=2)


@pytest.fixture(autouse=True)
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("job.toml"), JOB)


def rows_of(*arguments):
    return list(csv.DictReader(io.StringIO(command(*arguments, "--format", "csv").stdout)))


def test_shards_give_the_same_result_and_show_their_part(whole):
    assert command(*COMMAND, "--shard", "0/2").exit_code == 0
    rows = rows_of("show", OUTPUT, "--partial")
    done, blank = sorted(rows, key=lambda row: row["finished"], reverse=True)
    assert float(done["current"]) in whole["current"]
    assert (blank["finished"], blank["precision_met"], blank["current"]) == ("false", "false", "")
    assert "missing or unfinished" in command("merge", OUTPUT).stderr
    assert command(*COMMAND, "--shard", "1/2").exit_code == 0
    assert "log10_T_even" in command("merge", OUTPUT).stdout
    assert_same_datasets(OUTPUT, whole.path)
    assert "already complete" in command(*COMMAND[:-1]).stderr
    assert "run.lifetime_error is 0.15 here but 0.3 there" in command(*COMMAND[:4]).stderr


def test_a_run_that_fails_again_and_again_resumes_to_the_same_result(whole, monkeypatch):
    """Each time it has just written a snapshot, of plain rings or of ladders."""
    step, save, steps = Repeats.step, Checkpoint.save_snapshot, []

    def counted(unit):
        steps.append(unit)
        return step(unit)

    def save_and_fail(*arguments):
        if len(steps) % 50 == 0:
            save(*arguments)
            raise OSError("as if killed")

    monkeypatch.setattr(Repeats, "step", counted)
    monkeypatch.setattr(Checkpoint, "save_snapshot", save_and_fail)
    monkeypatch.setattr("os.fsync", lambda _: None)
    monkeypatch.setattr("antsim.cli.run.parse_duration", lambda *_: 0)
    so_far = []
    while command(*COMMAND).exit_code:
        so_far.append(antsim.load(OUTPUT, partial=True))
        assert len(so_far) < 20
    assert len(so_far) > 2
    assert_same_datasets(OUTPUT, whole.path)
    assert not so_far[0]["finished"].any()
    np.testing.assert_allclose(so_far[0]["current"], whole["current"], rtol=0.3)
    assert antsim.plot(so_far[0]).get_suptitle().endswith("0 of 2 points done")


def test_the_stored_parameters_name_the_same_job(whole):
    Path("again.toml").write_text(command("show", whole.path, "--config").stdout)
    shutil.copy(whole.path, "again-lifetimes.h5")
    assert "already complete" in command("lifetimes", "again.toml").stderr
    assert "to an error of 0.3" in command("check", "again.toml").stdout
    assert whole.to_xarray()["jam_fraction"].dims == ("length",)


def test_submit_runs_lifetimes_in_its_tasks():
    script = command("submit", "job.toml", "--shards", 2, "--error", 0.1, "--dry-run").stdout
    assert f"antsim lifetimes -o {OUTPUT.absolute()} --error=0.1 --shard" in script
    script = command("submit", "job.toml", "--shards", 2, "--lifetimes", "--dry-run").stdout
    assert f"antsim merge {OUTPUT.absolute()}" in script


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"boundary": "open", "entry": 0.5, "exit": 0.5, "ants": None}, [], "serves only rings,"),
        ({"hop_factors": {"3": 0.5}}, [], "lattice.hop_factors"),
        ({"hop_factors": {"3": [1, 0.5]}}, [], "without slow cells"),
        ({}, ["--error", "0"], "--error"),
        ({}, ["--error", "nan"], "--error"),
        ({}, ["--gaps", "3"], "must be two gaps"),
        ({}, ["--gaps", "4,3"], "must be smaller"),
        ({}, ["--gaps", "1,4"], "lies between 2 and 4"),
        ({}, ["--gaps", "2,5"], "lies between 2 and 4"),
    ],
)
def test_what_it_cannot_serve_is_refused(keys, options, words):
    write(Path("job.toml"), parameters(CHOWDHURY, **{"length": 7, "ants": 3} | keys))
    ran = command("lifetimes", "job.toml", *options)
    assert ran.exit_code == 2
    assert words in ran.stderr
    assert [path.name for path in Path().iterdir()] == ["job.toml"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "a.h5", "--data", "current"], "holds only a table of lifetimes"),
        (["plot", "a.h5", "--kind", "series", "-o", "a.png"], "holds only a table of lifetimes"),
        (["run", "job.toml", "-o", "a.h5", "--extend"], "never added to"),
        (["run", "job.toml", "--set", "initial=a.h5"], "holds no rings"),
    ],
)
def test_its_result_is_not_taken_for_a_run(whole, arguments, words):
    shutil.copy(whole.path, "a.h5")
    ran = command(*arguments)
    assert ran.exit_code == 2
    assert words in ran.stderr


def drawn(axes, role):
    return np.concatenate([line.get_xydata() for line in axes.lines if line.get_label() == role])


def test_the_plots_show_lifetimes_bounds_the_crossover_and_the_stationary_current(whole):
    columns = {name: np.resize(values, 3) for name, values in whole.items()}
    columns |= {
        "length": np.full(3, 1000),
        "density": np.array([0.1, 0.2, 0.3]),
        "error_reliable": np.full(3, True),
        "log10_lifetime_even": np.array([4.0, 6.0, 9.0]),
        "log10_lifetime_jam": np.array([15.0, 7.0, 6.0]),
        "log10_lifetime_jam_error": np.array([np.nan, 0.1, 0.1]),
        "lifetime_jam_is_bound": np.array([True, False, False]),
    }
    (axes,) = antsim.plot(columns).axes
    assert drawn(axes, "in-even").tolist() == [[0.1, 4], [0.2, 6], [0.3, 9]]
    assert drawn(axes, "bound").tolist() == [[0.1, 15]]
    assert drawn(axes, "crossover")[0, 0] == pytest.approx(0.225)
    current, _ = antsim.plot(columns, kind="diagram").axes
    np.testing.assert_array_equal(drawn(current, "stationary-current")[:, 1], columns["current"])
    np.testing.assert_array_equal(drawn(current, "in-jam")[:, 1], columns["current_from_jam"])
