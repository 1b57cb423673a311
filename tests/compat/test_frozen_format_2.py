"""What release 1.1 stored: results, half-finished checkpoints, and the numbers for their seeds.

Never regenerate the files. Each NAME.toml has a checkpoint NAME/, and digests of its unbroken run.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pinned_jobs import digests
from running import command, datasets, simulate

import antsim

RELEASE = Path(__file__).parents[1] / "frozen" / "release-1.1"
PINNED = json.loads((RELEASE / "pinned.json").read_text())


@pytest.mark.parametrize("name", PINNED["results"])
def test_a_result_opens_whole_and_reruns(tmp_path, name):
    path, rows = RELEASE / name, PINNED["results"][name]
    shown = json.loads(command("show", path, "--format", "json").stdout)
    assert [{key: row[key] for key in rows[0]} for row in shown] == rows

    result, stored = antsim.load(path), datasets(path)
    for index, point in enumerate(result.points):
        found = {key: getattr(point, key) for key in ("time", "final", "trajectory")}
        for key in ("current", *result.job.series):
            found |= {key: point.series(key).mean, f"{key}_error": point.series(key).error}
        for key in result.job.observables:
            found |= {key: point.observable(key).mean, f"{key}_error": point.observable(key).error}
        for key, values in found.items():
            np.testing.assert_array_equal(values, stored[f"points/{index}/{key}"], err_msg=key)
    assert np.diag(result.covariance("current")) == pytest.approx(result["current_error"] ** 2)

    (tmp_path / "again.toml").write_text(result.config)
    assert digests(simulate(tmp_path / "a.h5", tmp_path / "again.toml").path) == digests(path)


def test_a_result_can_still_be_extended(tmp_path):
    old = antsim.load(shutil.copy(RELEASE / "trail.h5", tmp_path / "a.h5"))
    (tmp_path / "a.toml").write_text(old.config)
    currents, more = old.points[0].replica_current, [f"replicas={old['replicas'][0] + 2}"]
    new = antsim.run(tmp_path / "a.toml", output=old.path, overrides=more, extend=True, quiet=True)
    assert (new.points[0].replica_current[:-2] == currents).all()


@pytest.mark.parametrize("name", PINNED["checkpoints"])
def test_a_checkpoint_resumes_with_no_work_lost(tmp_path, name):
    output, pinned = tmp_path / "job.h5", PINNED["checkpoints"][name]
    shutil.copytree(RELEASE / name, f"{output}.partial")
    assert f"{pinned['percent']}% done" in command("show", output).stdout
    resumed = command("run", RELEASE / f"{name}.toml", "-o", output)
    assert "Resuming" in resumed.stderr and "damaged" not in resumed.stderr
    assert digests(output) == pinned["digests"]
