"""These submit only to the Slurm that `.ci/slurm` starts, never to one that happens to be there."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from batch_jobs import GROWING_JOBS, endless_job, long_job, saved, small_job, unbroken
from running import ANTSIM, assert_same_datasets, command, launch, require, wait_until, write

AWKWARD = 'it\'s a "b" $(touch oops) `x` 100% é'


def slurm(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def cluster(monkeypatch):
    settings = os.environ.get("ANTSIM_TEST_SLURM_CONF")
    require(settings, "needs a Slurm for tests: see .ci/slurm")
    monkeypatch.setenv("SLURM_CONF", settings)


@pytest.fixture
def submit(cluster):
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
@pytest.mark.verify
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
@pytest.mark.verify
def test_a_warned_task_checkpoints_and_is_requeued(submit):
    reference = unbroken(write(Path("job.toml"), long_job("random-sequential", 3)))
    array, merge = submit("job.toml", "--shards", 1, "--checkpoint-interval", "0.01")
    wait_until(saved)
    slurm("scancel", "--batch", "--signal=USR1", f"{array}_0")  # what --signal sends near the limit
    wait_until(lambda: has_ended(merge))
    assert "Stopped by SIGUSR1" in logs() and "Resuming" in logs()
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
@pytest.mark.verify
def test_a_cancelled_task_is_not_requeued(submit):
    array, merge = submit(endless_job(), "--shards", 1, "--checkpoint-interval", "0.01")
    wait_until(saved)
    assert len(saved()) == 1  # one worker for the one core that it was given
    slurm("scancel", array)
    wait_until(lambda: has_ended(array) and has_ended(merge))
    assert "Stopped by SIGTERM" in logs() and not Path("job.h5").exists()


@pytest.mark.cluster
@pytest.mark.verify
@pytest.mark.parametrize(("plain_run", "words"), GROWING_JOBS)
def test_an_array_runs_to_a_precision_and_extends(submit, plain_run, words):
    reference = plain_run()
    _, merge = submit("job.toml", "--shards", 2, *words)
    wait_until(lambda: has_ended(merge), seconds=300)
    assert not Path("job.h5.partial").exists(), logs()
    assert_same_datasets("job.h5", reference)


def queued():
    """The tasks that were submitted from this folder."""
    rows = slurm("squeue", "--noheader", "--array", "--format=%i %Z").splitlines()
    return sorted(row.split()[0] for row in rows if row.endswith(f" {Path.cwd()}"))


@pytest.mark.cluster
@pytest.mark.parametrize("words", ["--quiet", "-Q", "--array=%2", "-a %2", "--nodes=1 --ntasks=1"])
@pytest.mark.verify
def test_the_whole_array_is_queued_with_its_merge(submit, monkeypatch, words):
    monkeypatch.setenv("SBATCH_ARRAY_INX", "5-6")
    array, merge = submit(small_job(), "--shards", 4, "--", "--hold", *words.split())
    assert queued() == sorted([*(f"{array}_{task}" for task in range(4)), merge])
    assert f"afterok:{array}_*" in slurm("scontrol", "show", "job", merge)


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("shards", "words", "status", "message"),
    [
        (2, "--test-only", 0, "Nothing was submitted"),
        (1002, "", 2, "MaxArraySize allows arrays of 1001"),
        (4, "--array=0-2", 2, "the merge needs all the tasks 0-3"),
        (4, "--wrap=true", 2, "would not submit"),
        (4, "--partition=none", 1, "Invalid partition"),
    ],
)
@pytest.mark.verify
def test_what_cannot_give_a_result_queues_nothing(cluster, shards, words, status, message):
    ended = command("submit", small_job(), "--shards", shards, "--", "--hold", *words.split())
    assert ended.exit_code == status and message in ended.output and not queued()


@pytest.mark.cluster
@pytest.mark.verify
def test_a_warning_of_sbatch_is_passed_on(cluster):
    ended = command("submit", small_job(), "--shards", 2, "--", "--hold", "-N2", "-n1")
    slurm("scancel", *re.findall(r"job (\d+)", ended.stdout))
    assert "can't run 1 processes on 2 nodes" in ended.stderr


@pytest.mark.cluster
@pytest.mark.verify
def test_the_array_is_cancelled_if_its_merge_is_refused(cluster, monkeypatch):
    Path("sbatch").write_text(
        '#!/bin/sh\ncase "$*" in *afterok*) echo "QOSMaxSubmitJobPerUserLimit"; exit 1;; esac\n'
        f'exec {shutil.which("sbatch")} "$@"\n'
    )
    Path("sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    ended = command("submit", small_job(), "--shards", 2, "--", "--hold")
    assert ended.exit_code == 1 and "QOSMax" in ended.stderr and "cancelled" in ended.stderr
    assert not queued()


@pytest.mark.cluster
@pytest.mark.verify
def test_the_tasks_find_their_kernels_compiled(cluster):
    def cached():
        return sorted(Path("cache").glob("antsim/*"))

    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    words = ["submit", small_job(series=["largest_gap"]), "--shards", 1, "--", "--hold"]
    said, _ = launch(*words, env=environment).communicate()
    slurm("scancel", *re.findall(r"job (\d+)", said))
    before = cached()
    assert before and sorted(map(str, Path().iterdir())) == ["cache", "job.toml"]
    launch("run", "job.toml", env=environment).communicate()
    assert Path("job.h5").exists() and cached() == before


def srun(*words):
    process = launch(*words, program=["srun"])
    _, errors = process.communicate(timeout=300)
    return process.returncode, errors


@pytest.mark.cluster
@pytest.mark.verify
def test_srun_is_told_how_to_connect_its_tasks(cluster):
    two_copies = ["-n", 2, *ANTSIM, "run"]
    status, errors = srun("--kill-on-bad-exit", *two_copies, endless_job())
    assert status and "add --mpi" in errors and "srun --mpi=pmi2" in errors
    reference = unbroken(small_job())
    status, errors = srun(*two_copies, "job.toml", "--overwrite", "--mpi")
    assert status == 2 and "srun --mpi=pmi2" in errors
    status, errors = srun("--mpi=pmi2", *two_copies, "job.toml", "--overwrite", "--mpi")
    assert status == 0, errors
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
@pytest.mark.verify
def test_a_job_beyond_the_memory_of_its_allocation_is_refused(cluster):
    small_job("multispin", length=5 * 10**6, density=0.5, trajectories=0, observables=[])
    status, errors = srun("--mem=800M", *ANTSIM, "run", "job.toml")
    assert status == 2 and "--mem=800M" in errors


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


def test_the_enclosing_job_does_not_reach_sbatch(monkeypatch):
    """With a stand-in for sbatch, which notes its environment."""
    Path("sbatch").write_text("#!/bin/sh\nenv >> seen\necho 7\n")
    Path("sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    enclosing = ["SLURM_JOB_ID", "SLURM_STEP_NUM_TASKS", "SLURM_MEM_PER_CPU", "SLURM_CPU_BIND"]
    enclosing += ["SLURM_CPUS_PER_TASK", "SLURMD_NODENAME", "PMI_SIZE", "SBATCH_MEM_BIND"]
    own = ["SLURM_CONF", "SLURM_CLUSTERS", "SBATCH_ACCOUNT"]
    for name in enclosing + own:
        monkeypatch.setenv(name, "1")
    assert command("submit", small_job(), "--shards", 2, "--", "--test-only").exit_code == 0
    seen = {line.partition("=")[0] for line in Path("seen").read_text().splitlines()}
    assert seen & {*enclosing, *own} == set(own)
