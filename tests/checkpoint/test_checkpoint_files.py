import errno
import fcntl
import json
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from batch_jobs import percent_done, saved, small_job, unbroken
from pinned_jobs import digests
from running import ENGINES, assert_same_datasets, command, datasets

from antsim.checkpoint.folder import Checkpoint
from antsim.runner import progress, simulation

FOLDER = Path("job.h5.partial")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_resumed_run_repeats_no_step(stop_after, monkeypatch, engine):
    steps, step = [], simulation.Simulation.step
    monkeypatch.setattr(simulation.Simulation, "step", lambda self: steps.append(1) or step(self))
    reference = unbroken(small_job(engine, replicas=2, trajectories=2, burn_in=40))
    needed = len(steps)
    for snapshots in (1, 3, 9):  # in the burn-in, after it, and in a later unit
        stop_after(snapshots)
    assert command("run", "job.toml").exit_code == 0
    assert len(steps) == 2 * needed
    assert_same_datasets("job.h5", reference)


@pytest.mark.parametrize("pattern", ["*.journal", "*.snapshot", "manifest"])
@pytest.mark.parametrize("harm", ["flip", "cut", "empty"])
def test_damage_is_noticed_and_its_work_redone(stop_after, pattern, harm):
    reference = unbroken(small_job(replicas=4, length=30))
    stop_after(25)
    (path,) = FOLDER.glob(pattern)
    data = bytearray(path.read_bytes())
    place = random.Random(pattern + harm).randrange(len(data))
    data[place] ^= 4
    path.write_bytes({"flip": data, "cut": data[:place], "empty": b""}[harm])
    resumed = command("run", "job.toml")
    assert resumed.exit_code == 0
    # A journal that merely ends early looks like any other after a kill.
    if pattern == "*.snapshot" or (pattern, harm) == ("*.journal", "flip"):
        assert "is damaged" in resumed.stderr
    if pattern == "manifest":
        assert "Resuming" in resumed.stderr
    assert_same_datasets("job.h5", reference)


def test_show_gives_the_finished_points_and_changes_nothing(stop_after):
    reference = unbroken(small_job(replicas=2, trajectories=0))
    stop_after(35)
    before = saved("*")
    shown = command("show", "job.h5", "--format", "json")
    rows = json.loads(shown.stdout)
    assert 0 < len(rows) < 6 and f"{len(rows)} of 6 points finished" in shown.stderr
    assert all(
        row in json.loads(command("show", reference, "--format", "json").stdout) for row in rows
    )
    assert "% done" in command("show", FOLDER).stdout
    assert "not finished" in command("plot", "job.h5", "-o", "job.png").stderr
    assert saved("*") == before


def test_other_parameters_are_refused_and_overwrite_resumes_only_the_same(stop_after):
    small_job()
    stop_after(30)
    before, done = saved("*"), percent_done()
    other = command("run", "job.toml", "--set", "run.time=7")
    assert other.exit_code == 2 and "run.time is 7" in other.stderr and saved("*") == before
    assert f"with {done}% done" in stop_after(1, "--overwrite").stderr

    anew = command("run", "job.toml", "--set", "run.time=7", "--overwrite")
    assert anew.exit_code == 0 and "Resuming" not in anew.stderr


def test_a_folder_left_after_the_result_is_tidied_but_not_others_files(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "remove", lambda self: None)
        command("run", small_job())
    (FOLDER / "notes.txt").write_text("mine")
    assert "already complete" in command("run", "job.toml").stderr
    assert [path.name for path in FOLDER.iterdir()] == ["notes.txt"]


def test_a_file_that_appears_during_the_run_is_not_replaced(monkeypatch):
    step = simulation.Simulation.step
    with monkeypatch.context() as patch:
        patch.setattr(
            simulation.Simulation, "step", lambda self: Path("job.h5").touch() or step(self)
        )
        assert command("run", small_job()).exit_code == 2
    assert Path("job.h5").stat().st_size == 0
    assert "with 100% done" in command("run", "job.toml", "--overwrite").stderr


def test_a_file_system_without_locks_will_do(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "lockf", refuse)
    ran = command("run", small_job())
    assert ran.exit_code == 0 and "no locks" in ran.stderr


def test_a_log_gets_plain_lines_ever_more_seldom(monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with progress.Reporter().progress("Simulating") as show:
        for clock[0] in range(100):
            show(clock[0] / 100)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 4 and lines[0] == "Simulating: 11% after 11 s, 40 to 180 s left"


def test_no_time_is_promised_once_the_guess_has_run_out(monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with progress.Reporter().progress("Simulating", expected_seconds=2) as show:
        for clock[0] in range(12):
            show(0)
    assert capsys.readouterr().err == "Simulating: 0% after 11 s, starting up\n"


def test_the_frozen_checkpoint_of_version_1_resumes():
    frozen = Path(__file__).parents[1] / "frozen"
    shutil.copytree(frozen / "checkpoint-1", FOLDER)
    resumed = command("run", frozen / "format-1.toml", "-o", "job.h5")
    assert "Resuming" in resumed.stderr and "damaged" not in resumed.stderr
    assert digests("job.h5") == digests(frozen / "format-1.h5")
    resumed, stored = datasets("job.h5"), datasets(frozen / "format-1.h5")
    for name in (name for name in stored if not name.endswith("_exact")):  # last bits may vary
        np.testing.assert_array_equal(resumed[name], stored[name], err_msg=name, strict=True)
