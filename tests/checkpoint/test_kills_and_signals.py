"""Real processes, ended at seeded random moments."""

import os
import random
import resource
import select
import signal
import time
from pathlib import Path

import pytest
from batch_jobs import endless_job, long_job, percent_done, saved, small_job, unbroken
from running import ENGINES, assert_same_datasets, command, launch, wait_until, write

import antsim

OFTEN = ("--checkpoint-interval", "0.01s")


@pytest.mark.parametrize(
    "engine",
    [ENGINES[0], *(pytest.param(engine, marks=pytest.mark.verify) for engine in ENGINES[1:])],
)
def test_a_killed_run_resumes_to_the_same_datasets(engine):
    write(Path("job.toml"), long_job(engine, seed=None))
    moments, progress = random.Random(engine), [0]
    for workers in (1, 2, 1):
        before = saved()
        process = launch("run", "job.toml", "--workers", workers, *OFTEN)
        wait_until(lambda: saved().items() - before.items() or Path("job.h5").exists())  # noqa: B023
        time.sleep(moments.uniform(0, 0.12))
        process.kill()
        process.communicate()
        progress.append(percent_done())
    assert progress == sorted(progress) and progress[1] < 100 and progress[-1] > 0

    resumed = command("run", "job.toml", "--workers", 2)
    assert resumed.exit_code == 0 and "damaged" not in resumed.stderr
    assert not Path("job.h5.partial").exists()
    Path("drawn.toml").write_text(antsim.load("job.h5").config)
    assert_same_datasets("job.h5", unbroken("drawn.toml"))


@pytest.mark.verify
def test_a_kill_while_the_result_is_written_leaves_the_old_one():
    command("run", small_job())
    old = Path("job.h5").read_bytes()
    small_job(density="0.1:0.9:30", replicas=2, trajectories=1, observables=[])
    process = launch("run", "job.toml", "--overwrite")
    wait_until(lambda: saved("*.journal") and saved(".*.tmp"), process)
    process.kill()
    process.communicate()
    assert Path("job.h5").read_bytes() == old
    assert "Its replacement is not complete: 100% done" in command("show", "job.h5").stderr

    assert "Resuming" in command("run", "job.toml", "--overwrite").stderr
    assert not Path("job.h5.partial").exists()
    assert_same_datasets("job.h5", unbroken())


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGTERM, 75), (signal.SIGUSR1, 75), (signal.SIGINT, 130)]
)
def test_a_signal_stops_at_a_checkpoint(number, status):
    process = launch("run", endless_job(), *OFTEN)
    wait_until(saved, process)

    assert "0 of 2 points finished" in command("show", "job.h5").stdout
    rivals = {signal.SIGTERM: [], signal.SIGUSR1: ["--shard", "1/2"]}
    second = command("run", "job.toml", *rivals.get(number, ["--overwrite", "--set", "run.seed=2"]))
    assert second.exit_code == 1 and "already running" in second.stderr

    process.send_signal(number)
    output, errors = process.communicate()
    assert process.returncode == status and output == ""
    assert "Run the same command again" in errors and "Traceback" not in errors
    assert saved() and not Path("job.h5").exists()


@pytest.mark.parametrize("cause", ["--max-wall-time", "Slurm"])
def test_a_time_limit_stops_at_a_checkpoint(monkeypatch, cause):
    unbroken(small_job())  # so that the kernel is loaded
    if cause == "Slurm":
        monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 5))
    stopped = command("run", endless_job(), *([cause, "0.7s"] if cause != "Slurm" else []))
    assert stopped.exit_code == 75 and cause in stopped.stderr
    assert saved()  # although the checkpoint interval has not passed


def test_a_full_disk_is_a_clear_error_and_the_run_resumes():
    """A limit on the size of files fails the same writes as a full disk does, and needs no root."""
    sizes = {"journal": 30_000, "result": 300_000}
    reference = unbroken(small_job(observables=[], density="0.1:0.9:12", replicas=4))
    for size in sizes.values():
        limit = lambda size=size: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))  # noqa: E731
        process = launch("run", "job.toml", "--quiet", preexec_fn=limit)
        _, errors = process.communicate()
        assert process.returncode == 1 and len(errors.splitlines()) == 1, errors
        assert "the disk is full" in errors and "same command again" in errors
        assert not Path("job.h5").exists()
    assert percent_done() == 100
    assert command("run", "job.toml").exit_code == 0
    assert_same_datasets("job.h5", reference)


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = os.openpty()
    process = launch("run", endless_job(), stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    while b" left" not in shown and select.select([screen], [], [], 60)[0] and len(shown) < 10**4:
        shown += os.read(screen, 4096)
    process.kill()
    process.communicate()
    os.close(screen)
    assert b"Simulating" in shown and b"%" in shown and b" left" in shown
