"""The rehearsal that `antsim submit` runs, so that its tasks find their kernels compiled."""

from pathlib import Path

import pytest
from batch_jobs import precise_job, small_job, unbroken
from running import PARALLEL, parameters

from antsim.config import load_config
from antsim.planning.estimate import estimate_job
from antsim.runner import warming

TASEP = {"name": "tasep"}
LAGGED = {"observables": ["dynamic_correlation"], "lags": [50], "sample_interval": 25}
RING = {"length": 30, "density": [0.2, 0.5], "time": 1e9}
JOBS = {
    "precision": precise_job,
    "steps": lambda: parameters(PARALLEL, **RING, sample_times=[5, 80], series=["gap_scale"]),
    "lags": lambda: parameters(TASEP, **RING | {"time": 1e6}, **LAGGED),
    "continuation": lambda: small_job(initial=str(unbroken(small_job()))),
    "trail": lambda: {
        "model": TASEP,
        "lattice": {"length": 20, "boundary": "open", "entry": [0.2, 0.7], "exit": 0.6},
        "run": {"time": 1e9},
        "output": {"observables": ["profile"]},
    },
}


@pytest.mark.parametrize("name", JOBS)
def test_each_expected_engine_runs_for_a_moment_and_writes_nothing(monkeypatch, name):
    job = load_config(JOBS[name]()).job
    engines, simulation, before = set(), warming.Simulation, set(Path().iterdir())

    def noting(ledger, rings, unit):
        engines.add(unit.engine)
        return simulation(ledger, rings, unit)

    monkeypatch.setattr(warming, "Simulation", noting)
    expected = estimate_job(job).engines
    warming.compile_kernels(job, expected)
    assert engines >= set(expected) and set(Path().iterdir()) == before
