"""What releases 1.2 and 1.3 stored: results, a partial copy, and half-finished checkpoints.

Never regenerate the files. The newest rules may change, so only a checkpoint whose plan is whole
has the digests of its unbroken run.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pinned_jobs import digests
from running import command, datasets

import antsim

RELEASE = Path(__file__).parents[1] / "frozen" / "release-1.2"
PINNED = json.loads((RELEASE / "pinned.json").read_text())
CHECKPOINTS = {
    release / name: pinned
    for release in (RELEASE, RELEASE.with_name("release-1.3"))
    for name, pinned in json.loads((release / "pinned.json").read_text())["checkpoints"].items()
}


@pytest.mark.parametrize("name", PINNED["results"])
def test_a_result_gives_its_rows(name):
    rows = PINNED["results"][name]
    shown = json.loads(command("show", RELEASE / name, "--partial", "--format", "json").stdout)
    assert [{key: row[key] for key in rows[0]} for row in shown] == rows
    assert command("show", RELEASE / name).exit_code == (2 if name == "so-far.h5" else 0)


def test_a_result_opens_whole_and_can_be_extended():
    old, stored = (
        antsim.load(shutil.copy(RELEASE / "trail.h5", "a.h5")),
        datasets(RELEASE / "trail.h5"),
    )
    for index, point in enumerate(old.points):
        found = {"final": point.final, "trajectory": point.trajectory}
        found["profile_evolution"] = point.series("profile_evolution").mean
        found["ant_gap"] = point.observable("ant_gap").mean
        found["passage_time"] = point.passages()["time"]
        for key, values in found.items():
            np.testing.assert_array_equal(values, stored[f"points/{index}/{key}"], err_msg=key)
    Path("a.toml").write_text(old.config)
    new = antsim.run("a.toml", overrides=["replicas=6"], extend=True, quiet=True)
    assert (new.points[0].replica_current[:4] == stored["points/0/replica_current"]).all()


@pytest.mark.parametrize("folder", CHECKPOINTS, ids=lambda folder: folder.name)
def test_a_checkpoint_resumes_with_no_work_lost(folder):
    pinned, verb = CHECKPOINTS[folder], "lifetimes" if folder.name == "lifetimes" else "run"
    shutil.copytree(folder, "job.h5.partial")
    assert f"{pinned['percent']}% done" in command("show", "job.h5", "--partial").stdout
    resumed = command(verb, folder.with_suffix(".toml"), "-o", "job.h5")
    assert "Resuming" in resumed.stderr and "damaged" not in resumed.stderr
    assert antsim.load("job.h5")["precision_met"].all()
    assert "digests" not in pinned or digests("job.h5") == pinned["digests"]
