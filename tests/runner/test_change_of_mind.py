"""`--extend` on a run that is not finished."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from batch_jobs import saved, small_job, unbroken
from moments import FOLDER, Moments, as_if_long
from running import (
    CHOWDHURY,
    LIVELY,
    assert_same_datasets,
    command,
    parameters,
    simulate,
    write,
)

import antsim
from antsim.ledger.rounds import ROUNDS_IN_A_REQUEST, round_of
from antsim.planning import cutting_short
from antsim.runner.simulation import Simulation

JOB = Path("job.toml")
SETTLING = parameters(
    CHOWDHURY | {"f": 0.05},
    length=60,
    density=[0.2, 0.5, 0.8],
    precision=2e-3,
    series=["largest_gap"],
)
PACKED = parameters(LIVELY, length=30, density=[0.3, 0.6], precision=2e-3, engine="multispin")


def extend(*changes, options=()):
    words = [word for change in changes for word in ("--set", change)]
    ran = command("run", JOB, "--extend", "--workers", 1, *words, *options)
    assert ran.exit_code == 0, ran.stderr
    return ran


def assert_reproduced():
    Path("stored.toml").write_text(command("show", "job.h5", "--config").stdout)
    assert_same_datasets("job.h5", simulate(Path("again.h5"), "stored.toml", workers=2).path)


@pytest.fixture
def units_run(monkeypatch):
    ids, begin = [], Simulation.__init__

    def note(simulation, ledger, first_rings, unit):
        ids.append(unit.id)
        begin(simulation, ledger, first_rings, unit)

    monkeypatch.setattr(Simulation, "__init__", note)
    return ids


@pytest.mark.parametrize(
    ("config", "share", "changes"),
    [
        (SETTLING, 0.3, ["precision=0.02"]),
        pytest.param(
            SETTLING,
            0.6,
            ["precision=1.5e-3", "density=0.1,0.2,0.5,0.6,0.8"],
            marks=pytest.mark.verify,
        ),
        (SETTLING, 0.2, ["max_time=300", "replicas=40"]),
        (SETTLING | {"run": SETTLING["run"] | {"auto_version": 2}}, 0.4, ["precision=0.01"]),
        (PACKED, 0.1, ["precision=0.02"]),
        (PACKED, 0.5, ["precision=0.01", "density=0.1,0.3,0.6"]),
    ],
)
@pytest.mark.verify
def test_it_keeps_the_work_and_its_parameters_reproduce_it(
    monkeypatch, units_run, config, share, changes
):
    as_if_long(monkeypatch, 300)
    write(JOB, config)
    Moments().go_to(share)
    whole = list(units_run)
    before = antsim.load("job.h5", partial=True)
    assert not before["finished"].all()
    units_run.clear()
    assert "holds no result to extend" not in extend(*changes).stderr
    result = antsim.load("job.h5")
    assert whole[0] not in units_run and result["finished"].all()
    assert result["precision_met"].all() or "max_time" in changes[0]
    for density in before["density"][before["finished"]]:
        old, new = (each["hops"][each["density"] == density] for each in (before, result))
        assert new >= old
    if changes == ["precision=0.02"]:
        assert len(units_run) < (1 - share) * len(whole)
    assert_reproduced()


@pytest.mark.verify
def test_a_second_change_and_shards_take_over_too(monkeypatch):
    as_if_long(monkeypatch, 300)
    write(JOB, SETTLING)
    simulate(Path("job.h5"), JOB, overrides=["precision=0.02"])
    Moments("--extend").go_to(0.3)
    Moments("--extend", "--set", "precision=1e-3").go_to(0.1)
    for shard in ("1/2", "0/2"):
        extend("precision=0.004", options=["--shard", shard])
    command("merge", "job.h5")
    result = antsim.load("job.h5")
    assert [job.precision for job in result.job.requests] == [0.02, 2e-3, 1e-3, 0.004]
    assert result["precision_met"].all()
    assert_reproduced()


@pytest.mark.verify
def test_a_run_of_fixed_time_ends_as_if_it_had_been_finished_first(stop_after):
    changes = ["time=150", "replicas=25", "density=0.1,0.2,0.5,0.8"]
    small_job("multispin")
    stop_after(9)
    assert saved()
    refused = command("run", JOB, "--set", changes[0])
    assert refused.exit_code == 2 and "Add --extend" in refused.stderr
    assert "damaged" not in extend(*changes).stderr
    antsim.run(JOB, output=unbroken(), overrides=changes, extend=True, quiet=True)
    assert_same_datasets("job.h5", "unbroken.h5")


def test_a_long_round_beyond_the_new_limit_is_broken_off(monkeypatch):
    monkeypatch.setattr(cutting_short, "_WORTH_WAITING_SECONDS", 1e-9)
    write(JOB, SETTLING | {"lattice": {"length": 60, "density": 0.2}})
    Moments().go_to(0.7)
    age = antsim.load("job.h5", partial=True)["age"]
    assert "is broken off" in extend("max_time=10").stderr
    assert antsim.load("job.h5")["age"] <= age + 10
    assert_reproduced()


@pytest.mark.parametrize("earlier", [[], ["density=0.3,0.6"]], ids=str)
@pytest.mark.parametrize(
    "start",
    [{}, {"initial": "jam", "time": 30, "series": ["largest_gap"]}],
    ids=["stationary", "transient"],
)
@pytest.mark.verify
def test_a_long_stage_that_is_no_longer_needed_is_broken_off(
    monkeypatch, units_run, start, earlier
):
    as_if_long(monkeypatch, 1e3)
    write(
        JOB,
        parameters(
            LIVELY, length=30, density=0.3, precision=2e-3, engine="rejection-free", **start
        ),
    )
    Moments().go_to(0.7)
    if earlier:
        command("run", JOB, "--extend", "--set", *earlier, "--max-wall-time", "1e-3")
    monkeypatch.setattr(cutting_short, "_WORTH_WAITING_SECONDS", 1e-9)
    units_run.clear()
    assert "is broken off" in extend("precision=0.05", *earlier).stderr
    assert all(round_of(unit) >= ROUNDS_IN_A_REQUEST for unit in units_run)
    assert antsim.load("job.h5")["precision_met"].all()
    assert_reproduced()


def test_a_released_checkpoint_is_taken_over():
    frozen = Path(__file__).parents[1] / "frozen" / "release-1.1"
    shutil.copytree(frozen / "precision", FOLDER)
    JOB.write_text(command("show", "job.h5", "--config").stdout)
    assert "Resuming" in extend("precision=0.05").stderr
    assert np.all(antsim.load("job.h5")["precision_met"])
    assert_reproduced()


@pytest.mark.parametrize("change", ["seed=2", "length=61", "density=0.2", "series=[]"])
def test_other_changes_are_refused_and_touch_nothing(change):
    write(JOB, SETTLING)
    command("run", JOB, "--max-wall-time", "1e-3")
    before, refused = saved("*"), command("run", JOB, "--extend", "--set", change)
    assert refused.exit_code == 2 and "cannot be extended" in refused.stderr
    assert saved("*") == before
