"""Packs that share a unit."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from batch_jobs import saved
from running import CHOWDHURY, LIVELY, assert_same_datasets, command, parameters, simulate, write

from antsim.compat.rules import RULES
from antsim.results.stored_sums import StoredSums
from antsim.runner import simulation

RECORDED = {"trajectories": 2, "observables": ["profile"], "series": ["pheromone_fraction"]}
JOBS = {
    "rings": parameters(LIVELY, length=40, density=[0.2, 0.5, 0.7], initial="mixed"),
    "trails": parameters(CHOWDHURY, length=40, boundary="open", entry=[0.2, 0.6], exit=0.4),
}


def job(name):
    run = {"time": 300, "replicas": 1000, "seed": 1}
    return write(Path("job.toml"), JOBS[name] | {"run": run, "output": RECORDED})


@pytest.mark.parametrize("name", JOBS)
def test_bundled_packs_give_what_they_give_one_by_one(monkeypatch, name):
    bundled = simulate(Path("bundled.h5"), job(name))
    monkeypatch.setitem(RULES, 3, replace(RULES[3], most_bundled_packs=1))
    single = simulate(Path("single.h5"), "job.toml")
    packs = [StoredSums(each).courses[0].cohorts[0].packs for each in (bundled, single)]
    assert packs[0] > 1 == packs[1]
    for column in ("hops", "current_error", "pheromone_fraction", "r_hat", "error_dof"):
        np.testing.assert_array_equal(bundled[column], single[column])
    np.testing.assert_allclose(bundled.covariance(), single.covariance())
    for found, wanted in zip(bundled.points, single.points, strict=True):
        for data in ("final", "trajectory", "current_error", "profile_error", "pheromone_fraction"):
            np.testing.assert_allclose(found.read(data), wanted.read(data), rtol=1e-12)


def test_a_bundle_resumes_from_the_middle_of_an_interval(monkeypatch, stop_after):
    simulate(Path("unbroken.h5"), job("rings"))
    monkeypatch.setattr(simulation, "_STEP_ATTEMPTS", 500)
    for snapshots in (7, 60, 3):
        stop_after(snapshots)
        assert saved()
    monkeypatch.setattr(simulation, "_STEP_ATTEMPTS", 2**23)
    assert "damaged" not in command("run", "job.toml").stderr
    assert_same_datasets("job.h5", "unbroken.h5")
