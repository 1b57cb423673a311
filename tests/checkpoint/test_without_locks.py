"""File systems that grant every lock to every node, or none to any, are imitated here."""

import contextlib
import errno
import fcntl
import itertools
import os
import time
from functools import partial
from pathlib import Path

import pytest
from batch_jobs import python, saved, small_job, unbroken
from running import assert_same_datasets, command

import antsim
from antsim.checkpoint import claim
from antsim.checkpoint.folder import Checkpoint
from antsim.runner import merge, run, simulation

FOLDER = Path("job.h5.partial")
TINY = {"length": 30, "density": [0.2, 0.4, 0.6, 0.8], "replicas": 2, "observables": []}
TINY |= {"time": 10, "trajectories": 0, "seed": None}


def assert_one_seed():
    Path("drawn.toml").write_text(antsim.load("job.h5").config)
    assert_same_datasets("job.h5", unbroken("drawn.toml"))
    assert not FOLDER.exists()


@pytest.fixture
def overtaken(monkeypatch):
    """Has another node run a whole command, just before this one first calls a function."""
    monkeypatch.setattr(fcntl, "lockf", lambda *arguments: None)

    def arrange(owner, name, *other_command):
        function = getattr(owner, name)

        def late(*arguments):
            monkeypatch.setattr(owner, name, function)
            other = python(FALSE_LOCKS + "from antsim.cli.main import main\nmain()", *other_command)
            _, errors = other.communicate()
            assert other.returncode == 0, errors
            return function(*arguments)

        monkeypatch.setattr(owner, name, late)

    return arrange


FALSE_LOCKS = "import fcntl\nfcntl.lockf = lambda *arguments: None\n"
NO_LOCKS = """
import errno, fcntl
def refuse(*arguments): raise OSError(errno.ENOLCK, "No locks available")
fcntl.lockf = refuse
"""


def no_links(*arguments):
    raise OSError(errno.EPERM, "Operation not permitted")


def leave(earlier):
    """What may lie in the folder before the shards start."""
    if earlier != "nothing":
        command("run", "job.toml", "--shard", "0/2", "--set", "run.time=7")
    if earlier == "a damaged manifest":
        (FOLDER / "manifest").write_bytes(b"")


@pytest.mark.parametrize(
    "earlier",
    ["nothing", "another run", pytest.param("a damaged manifest", marks=pytest.mark.verify)],
)
def test_a_shard_that_is_overtaken_as_it_begins_joins_the_other(overtaken, earlier):
    small_job(**TINY)
    leave(earlier)
    overtaken(claim, "_new_work", "run", "job.toml", "--overwrite", "--shard", "1/2")
    late = command("run", "job.toml", "--overwrite", "--shard", "0/2")
    merged = command("merge", "job.h5")
    assert late.exit_code == merged.exit_code == 0 and "left out" not in merged.stderr
    assert f"run.seed = {antsim.load('job.h5').attributes['seed']}." in late.stderr
    assert_one_seed()


@pytest.mark.parametrize("earlier", ["nothing", "another run", "a damaged manifest"])
def test_a_file_system_without_hard_links_will_do(monkeypatch, earlier):
    small_job(**TINY)
    leave(earlier)
    monkeypatch.setattr(os, "link", no_links)
    assert command("run", "job.toml", "--overwrite").exit_code == 0
    assert_one_seed()


# The imports come first, so that the four really start together. Each trial is a fresh fork.
FOUR_SHARDS = """
import os, sys
import antsim
from antsim.cli.main import cli
antsim.run("job.toml", output="warm.h5", quiet=True, workers=1)
for trial in range(int(sys.argv[1])):
    gate, opener = os.pipe()
    for shard in range(4):
        if not os.fork():
            os.close(opener)
            os.read(gate, 1)
            words = ["run", "job.toml", "-o", f"{trial}.h5", "--shard", f"{shard}/4", *sys.argv[2:]]
            os._exit(cli(words, standalone_mode=False) or 0)
    os.close(opener)
    print(*(os.wait()[1] for _ in range(4)))
"""


@pytest.mark.verify
@pytest.mark.parametrize("locks", [FALSE_LOCKS, NO_LOCKS], ids=["false", "none"])
@pytest.mark.parametrize("options", [[], ["--overwrite"]], ids=["fresh", "overwriting"])
def test_four_shards_that_start_together_always_give_a_result(locks, options):
    small_job(**TINY)
    trials = 6
    for trial in range(trials if options else 0):
        command("run", "job.toml", "-o", f"{trial}.h5", "--shard", "0/2", "--set", "run.time=7")
    statuses, errors = python(locks + FOUR_SHARDS, trials, *options).communicate(timeout=300)
    assert statuses == "0 0 0 0\n" * trials, errors
    for trial in range(trials):
        merged = command("merge", f"{trial}.h5")
        assert merged.exit_code == 0 and "left out" not in merged.stderr, merged.stderr
        assert errors.count(f"run.seed = {antsim.load(f'{trial}.h5').attributes['seed']}.") == 4


def test_only_abandoned_temporary_files_are_removed():
    small_job(**TINY)
    FOLDER.mkdir()
    for name, age in ((".fresh.tmp", 5), (".old.tmp", 5000)):
        (FOLDER / name).touch()
        os.utime(FOLDER / name, (time.time() - age,) * 2)
    command("run", "job.toml", "--shard", "0/2")
    assert list(saved(".*.tmp")) == [".fresh.tmp"]


@pytest.mark.parametrize(
    "moment",
    [
        (simulation.Simulation, "step"),
        pytest.param((run, "write_result"), marks=pytest.mark.verify),
    ],
)
def test_the_slower_of_two_copies_ends_with_the_result(overtaken, monkeypatch, moment):
    small_job(**TINY)
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    overtaken(*moment, "run", "job.toml")
    slower = command("run", "job.toml", "--workers", 1)
    assert slower.exit_code == 0 and "did the same work" in slower.stderr
    assert "srun --mpi=pmi2" in slower.stderr
    assert_one_seed()


def test_the_slower_of_two_merges_ends_with_the_result(overtaken):
    command("run", small_job(**TINY), "--shard", "0/1")
    overtaken(merge, "write_result", "merge", "job.h5")
    assert command("merge", "job.h5").exit_code == 0
    assert_one_seed()


def test_the_snapshot_of_another_run_is_not_loaded():
    manifests = []
    for output in ("job.h5", "other.h5"):
        command("run", small_job(**TINY), "-o", output, "--shard", "0/2")
        manifests.append(Checkpoint(Path(output)).read_manifest())
    checkpoint = Checkpoint(Path("job.h5"))
    checkpoint.save_snapshot(manifests[1], 0, 0, 0.5, {})
    assert [checkpoint.load_snapshot(manifest, 0) for manifest in manifests] == [None, {}]


class Killed(BaseException):
    """Stands for SIGKILL: no later change to the folder is made."""


@pytest.mark.verify
@pytest.mark.parametrize("earlier", ["nothing", "another run"])
def test_a_kill_between_any_two_changes_to_the_folder_loses_nothing(monkeypatch, earlier):
    reference = unbroken(small_job(**TINY | {"seed": 1, "density": 0.5}))
    for changes in itertools.count():
        leave(earlier)
        left = [changes]

        def counted(function, *arguments, left=left, **options):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return function(*arguments, **options)

        with monkeypatch.context() as patch, contextlib.suppress(Killed):
            for name in ("link", "replace", "unlink", "rmdir"):
                patch.setattr(os, name, partial(counted, getattr(os, name)))
            antsim.run("job.toml", overwrite=True, quiet=True, workers=1)
        again = command("run", "job.toml", *["--overwrite"] * (not Path("job.h5").exists()))
        assert again.exit_code == 0 and "damaged" not in again.stderr and not FOLDER.exists()
        assert_same_datasets("job.h5", reference)
        Path("job.h5").unlink()
        if left[0] >= 0:
            break
    assert changes > 8
