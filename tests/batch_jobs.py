"""Jobs for tests that stop them."""

import contextlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import LAUNCHED, OBSERVABLES, launch, on_engine, parameters, simulate, write

import antsim
from antsim.checkpoint.status import read_status

# About a second of work on each engine, in two or four long units.
TIMES = {"random-sequential": 3e4, "rejection-free": 1e4, "multispin": 5e3, "parallel": 1.2e6}
TIMES["passage"] = 5e5


def long_job(engine, scale=1.0, **keys):
    time = round(scale * TIMES[engine], -2)
    keys = {"time": time, "burn_in": time / 2, "sample_interval": time / 100} | keys
    ring = {"length": 700, "ants": [200, 400], "replicas": 2}
    return on_engine(engine, **ring | {"trajectories": 1, "observables": OBSERVABLES[:2]} | keys)


def endless_job():
    return write(Path("job.toml"), long_job("random-sequential", 1e5, sample_interval=1e6))


def small_job(engine="random-sequential", **keys):
    ring = {"length": [30, 90], "density": [0.2, 0.5, 0.8], "time": 100, "replicas": 20}
    keys = ring | {"trajectories": 3, "observables": OBSERVABLES} | keys
    return write(Path("job.toml"), on_engine(engine, **keys))


def precise_job():
    """Several rounds for each point, on rings that must settle first."""
    keys = {"length": 40, "density": [0.2, 0.5, 0.8], "precision": 0.004, "trajectories": 1}
    trail = {"name": "chowdhury", "q": 0.25, "Q": 0.75, "f": 0.05}
    return write(Path("job.toml"), parameters(trail, **keys, observables=["headway"]))


def to_extend():
    """Leaves job.h5, and a job.toml that asks for more. Returns the plain run's extension."""
    shutil.copy(simulate(Path("job.h5"), small_job("multispin")).path, "unbroken.h5")
    small_job("multispin", time=150, replicas=30, density=[0.2, 0.4, 0.5, 0.8])
    return antsim.run("job.toml", output="unbroken.h5", extend=True, quiet=True, workers=1).path


def to_refine():
    """Likewise, for a finer precision."""
    simulate(Path("job.h5"), precise_job(), overrides=["precision=0.01", "density=0.2,0.8"])
    shutil.copy("job.h5", "unbroken.h5")
    return antsim.run("job.toml", output="unbroken.h5", extend=True, quiet=True, workers=1).path


# Each sets a job up, and gives the result of a plain run. The words are for the command.
GROWING_JOBS = [
    pytest.param(lambda: unbroken(precise_job()), [], id="precision"),
    pytest.param(to_extend, ["--extend"], id="extend"),
    pytest.param(to_refine, ["--extend"], id="refine"),
]


def unbroken(config="job.toml"):
    return simulate(Path("unbroken.h5"), config).path


def saved(pattern="*.snapshot"):
    """The checkpoint's files, each with the time of its last change."""
    found = {}
    for path in Path("job.h5.partial").glob(pattern):
        try:
            found[path.name] = path.stat().st_mtime_ns
        except FileNotFoundError:
            continue
    return found


def percent_done():
    progress = read_status(Path("job.h5")).progress
    return int(progress.split("%")[0].split()[-1]) if progress else 100


def python(code, *arguments, **options):
    """Start a script in a Python of its own."""
    return launch(*arguments, program=[sys.executable, "-c", code], **options)


def antsim_after(code):
    """The command line of an antsim that first runs `code`, which may imitate another system."""
    return [sys.executable, "-c", f"{code}\nfrom antsim.cli.main import main\nmain()"]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    while LAUNCHED:  # a failed test must not leave an endless run behind
        process = LAUNCHED.pop()
        process.terminate()  # which a launcher passes on to its ranks
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(5)
        process.kill()
        process.wait()
