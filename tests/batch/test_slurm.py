"""These submit only to the Slurm that `.ci/slurm` starts, never to one that happens to be there."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from batch_jobs import endless_job, long_job, saved, small_job, unbroken
from running import assert_same_datasets, command, require, wait_until, write

AWKWARD = 'it\'s a "b" $(touch oops) `x` 100% é'


def slurm(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def submit(monkeypatch):
    settings = os.environ.get("ANTSIM_TEST_SLURM_CONF")
    require(settings, "needs a Slurm for tests: see .ci/slurm")
    monkeypatch.setenv("SLURM_CONF", settings)
    jobs = []

    def run(*arguments):
        submitted = command("submit", *arguments)
        assert submitted.exit_code == 0, submitted.stderr
        jobs.extend(re.findall(r"job (\d+)", submitted.stdout))
        return jobs[-2:]

    yield run
    if jobs:
        slurm("scancel", *jobs)


def has_ended(job):
    return not slurm("squeue", "--noheader", "--jobs", job)


def logs():
    return "".join(path.read_text() for path in Path().glob("antsim-*.out"))


@pytest.mark.cluster
def test_an_array_and_its_merge_give_the_plain_run(submit, monkeypatch):
    Path(AWKWARD).mkdir()
    monkeypatch.chdir(AWKWARD)
    config = small_job().rename(f"{AWKWARD}.toml")
    _, merge = submit(config, "--shards", 3, "--", "--time=5", "--array=0-2%2", "--comment=mine")
    assert "Comment=mine" in slurm("scontrol", "show", "job", merge)
    wait_until(lambda: has_ended(merge))
    assert Path(f"{AWKWARD}.h5").exists(), logs()
    assert_same_datasets(f"{AWKWARD}.h5", unbroken(config))
    assert not Path("oops").exists()


@pytest.mark.cluster
def test_a_warned_task_checkpoints_and_is_requeued(submit):
    reference = unbroken(write(Path("job.toml"), long_job("random-sequential", 3)))
    array, merge = submit("job.toml", "--shards", 1, "--checkpoint-interval", "0.01")
    wait_until(saved)
    slurm("scancel", "--batch", "--signal=USR1", f"{array}_0")  # what --signal sends near the limit
    wait_until(lambda: has_ended(merge))
    assert "Stopped by SIGUSR1" in logs() and "Resuming" in logs()
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
def test_a_cancelled_task_is_not_requeued(submit):
    array, merge = submit(endless_job(), "--shards", 1, "--checkpoint-interval", "0.01")
    wait_until(saved)
    assert len(saved()) == 1  # one worker for the one core that it was given
    slurm("scancel", array)
    wait_until(lambda: has_ended(array) and has_ended(merge))
    assert "Stopped by SIGTERM" in logs() and not Path("job.h5").exists()


def test_the_printed_scripts_run_and_keep_paths_as_text(monkeypatch):
    Path(AWKWARD).mkdir()
    monkeypatch.chdir(AWKWARD)
    output = f"{AWKWARD}\n.h5"
    options = ["--set", "lattice.initial='jam'", "--dry-run", "--", "--comment=a\ntouch oops"]
    printed = command("submit", small_job(), "--shards", 1, "-o", output, *options).stdout
    assert [path.name for path in Path().iterdir()] == ["job.toml"]
    _, array, merge = printed.split("#!/bin/bash")
    assert "#SBATCH --array=0-0" in array and "afterok" in merge
    for script in (array, merge):
        environment = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
        subprocess.run(["bash", "-c", script], env=environment, check=True, capture_output=True)
    assert sorted(path.name for path in Path().iterdir()) == [output, "job.toml"]
    assert 'initial = "jam"' in command("show", output, "--config").stdout


def test_submit_refuses_at_once_what_the_tasks_would(monkeypatch):
    monkeypatch.setenv("PATH", "")
    missing = command("submit", small_job(), "--shards", 2)
    assert missing.exit_code == 2 and "sbatch was not found" in missing.stderr
    command("run", "job.toml")
    assert "already complete" in command("submit", "job.toml", "--shards", 2).stderr
    other = command("submit", "job.toml", "--shards", 2, "--set", "run.seed=3")
    assert other.exit_code == 2 and "run.seed is 3" in other.stderr
