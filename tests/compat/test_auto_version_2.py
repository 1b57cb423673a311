"""What release 1.1 gave for a seed, and what it left half finished. Never regenerate the files."""

import json
import shutil
from pathlib import Path

import pytest
from pinned_jobs import digests
from pinned_jobs_1_1 import CONTINUED, JOBS, STOPPED
from running import command, write

import antsim

RELEASE = Path(__file__).parents[1] / "frozen" / "release-1.1"
PINNED = json.loads((RELEASE / "digests.json").read_text())


def run_in_turn(requests, output):
    for request in requests:
        antsim.run(request, output=output, extend=True, quiet=True, workers=1)
    return output


@pytest.mark.parametrize("name", JOBS)
def test_a_run_and_its_extensions_keep_their_numbers(tmp_path, name):
    assert digests(run_in_turn(JOBS[name], tmp_path / "a.h5")) == PINNED["jobs"][name]


def test_a_continuation_keeps_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_in_turn(JOBS["extended"], "source.h5")
    assert digests(run_in_turn([CONTINUED], "a.h5")) == PINNED["jobs"]["continued"]


@pytest.mark.parametrize(("name", "shards"), STOPPED.items())
def test_a_checkpoint_resumes_with_no_work_lost(tmp_path, name, shards):
    folder = shutil.copytree(RELEASE / "stopped" / name, tmp_path / name)
    config, output = write(folder / "job.toml", JOBS[name][-1]), folder / "job.h5"
    (folder / "checkpoint").rename(f"{output}.partial")
    shown = command("show", output)
    assert f"{PINNED['percent'][name]}% done" in shown.stdout + shown.stderr

    parts = [["--shard", f"{k}/{shards}"] for k in range(shards)] if shards else [[]]
    for part in parts:
        resumed = command("run", config, "-o", output, "--extend", *part)
        assert "Resuming" in resumed.stderr and "damaged" not in resumed.stderr
    assert command("merge", output).exit_code == 0
    assert digests(output) == PINNED["jobs"][name]
