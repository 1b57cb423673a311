"""What release 1.0 gave for a seed, and what it left half finished. Never regenerate the files."""

import json
import shutil
from pathlib import Path

import pytest
from pinned_jobs import AUTO_JOBS, ENGINE_JOBS, PLANNED_JOBS, STOPPED_JOBS, digests
from running import command, parameters, simulate, write

from antsim.config import load_config
from antsim.ledger.rounds import plan_digest
from antsim.planning.next_work import new_ledger

RELEASE = Path(__file__).parents[1] / "frozen" / "release-1.0"
PINNED = json.loads((RELEASE / "digests.json").read_text())


def version_1(config):
    return config | {"run": config["run"] | {"auto_version": 1}}


@pytest.mark.parametrize("name", ENGINE_JOBS)
def test_each_engine_keeps_its_numbers(tmp_path, name):
    assert digests(simulate(tmp_path / "a.h5", ENGINE_JOBS[name]).path) == PINNED["engines"][name]


@pytest.mark.parametrize("name", AUTO_JOBS)
def test_auto_version_1_keeps_its_numbers(tmp_path, name):
    result = simulate(tmp_path / "a.h5", version_1(AUTO_JOBS[name]))
    assert digests(result.path) == PINNED["auto"][name]


def test_a_continuation_keeps_its_rings(tmp_path):
    first = simulate(tmp_path / "a.h5", version_1(AUTO_JOBS["tasep"]))
    keys = {"length": 64, "density": [0.3, 0.5], "time": 5, "replicas": 100}
    config = parameters({"name": "tasep"}, **keys, initial=str(first.path))
    found = digests(simulate(tmp_path / "b.h5", version_1(config)).path)
    for name in ("summary/hops", "final", "current"):  # its errors were too small
        assert found[name] == PINNED["continued"][name]


@pytest.mark.parametrize("name", PLANNED_JOBS)
def test_auto_version_1_keeps_its_work_units(name):
    assert (
        plan_digest(new_ledger(load_config(version_1(PLANNED_JOBS[name])).job).opening)
        == PINNED["plans"][name]
    )


@pytest.mark.parametrize("name", STOPPED_JOBS)
def test_a_checkpoint_of_format_1_resumes_with_no_work_lost(tmp_path, name):
    config = write(tmp_path / "job.toml", STOPPED_JOBS[name])
    output = tmp_path / "job.h5"
    shutil.copytree(RELEASE / name, f"{output}.partial")
    share = {"multispin": 47, "parallel": 57, "shards": 48}[name]  # as the release reported it
    assert f"{share}% done" in command("show", output).stdout
    resumed = command("run", config, "-o", output)
    assert "Resuming" in resumed.stderr and "damaged" not in resumed.stderr
    assert digests(output) == PINNED["stopped"][name]
