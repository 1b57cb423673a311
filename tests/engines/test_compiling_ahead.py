"""A first run says what it compiles, and rehearses its later kernels beside its first."""

import os
import subprocess
import sys

import pytest
from running import CHOWDHURY, PARALLEL, parameters, write

from antsim.config import load_config
from antsim.engines.compiling import notices
from antsim.runner import warming

ENGINES = ["passage", "multispin"]


def rehearsals(monkeypatch, config, engines, builders=2, misses=2):
    done = []
    monkeypatch.setattr(warming, "_run", done.append)
    monkeypatch.setattr(warming, "most_builders", lambda: builders)
    with warming.compiling_ahead(load_config(config).job, engines):
        for folder in ["starts", "passage"][:misses]:
            notices.compiling(f"antsim.engines.{folder}.ring")
    return done


def test_each_expected_engine_is_rehearsed_once_and_only_if_that_can_help(monkeypatch):
    config = parameters(CHOWDHURY, length=20, density=[0.2, 0.5], time=1e6)
    done = rehearsals(monkeypatch, config, ENGINES)
    assert sorted(job.engine for job in done) == sorted(ENGINES)
    assert all(job.time < 10 and job.sweep.size == 1 for job in done)
    assert not rehearsals(monkeypatch, config, ENGINES, misses=0)
    assert not rehearsals(monkeypatch, config, ENGINES, builders=1)


def test_both_ends_of_a_sweep_are_rehearsed(monkeypatch):
    config = parameters(PARALLEL | {"f": [0.001, 0.01, 0.1]}, length=20, density=0.5, time=100)
    done = rehearsals(monkeypatch, config, ["parallel"])
    assert sorted(job.sweep.models[0].f for job in done) == [0.001, 0.1]


@pytest.mark.verify
def test_only_a_first_run_says_what_it_compiles_and_that_is_what_it_uses(tmp_path):
    config = parameters(CHOWDHURY, length=20, density=0.5, time=10, engine="random-sequential")
    command = [sys.executable, "-m", "antsim", "run", write(tmp_path / "a.toml", config), "-o"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([*command, tmp_path / name], env=environment, capture_output=True, text=True)
        for name in ("a.h5", "b.h5")
    )
    assert first.returncode == second.returncode == 0
    assert "Compiling the random-sequential engine" in first.stderr
    assert "Compiling" not in second.stderr
    kernels = {path.name.split(".")[2] for path in (tmp_path / "antsim").iterdir()}
    assert kernels == {"random_sequential", "common"}
