"""Running antsim from a test: in this process, or as a real one."""

import functools
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import antsim
from antsim.cli.main import cli
from antsim.theory.master_equation.averages import Averages
from antsim.theory.master_equation.classes import Classes
from antsim.theory.master_equation.events import build_chain

PAPER = {"q": 0.25, "Q": 1.0, "f": 0.0005, "q01": -0.7, "Q01": -0.8}
LIVELY = {"q": 0.25, "Q": 1.0, "f": 0.5, "q01": -0.7, "Q01": -0.6}  # its marks change often
PARALLEL = {"name": "chowdhury-parallel", "q": 0.25, "Q": 0.75, "f": 0.005}
CHOWDHURY = {"name": "chowdhury", "q": 0.25, "Q": 1.0, "f": 0.3}
RATE_ENGINES = ("random-sequential", "rejection-free", "multispin")  # for any rate table
RELEASED_ENGINES = (*RATE_ENGINES, "parallel")
ENGINES = (*RELEASED_ENGINES, "passage")
OBSERVABLES = ["headway", "ant_gap", "correlation", "structure_factor"]
ANTSIM = [sys.executable, "-m", "antsim"]
LAUNCHED = []

_LATTICE = {"length", "density", "ants", "initial", "pheromone", "boundary", "hop_factors"}
_LATTICE |= {"entry", "exit", "entry_density", "exit_density"}
_RUN = {"time", "burn_in", "replicas", "seed", "engine", "precision", "max_time", "auto_version"}
_RUN |= {"stop_at_branches"}


def parameters(model, **keys):
    """A parameter file as a mapping, with each key put in its section. None leaves a key out."""
    sections = {"model": dict(model), "lattice": {}, "run": {}, "output": {}}
    for key, value in ({"seed": 1} | keys).items():
        if value is not None:
            sections["lattice" if key in _LATTICE else "run" if key in _RUN else "output"][key] = (
                value
            )
    return sections


def on_engine(engine, **keys):
    if engine == "parallel":
        return parameters(PARALLEL, **keys)
    return parameters(CHOWDHURY if engine == "passage" else LIVELY, engine=engine, **keys)


def write(path, config):
    path.write_text(tomli_w.dumps(config))
    return path


def simulate(path, config, workers=1, **options):
    return antsim.run(config, output=path, workers=workers, quiet=True, overwrite=True, **options)


def command(*arguments):
    return CliRunner().invoke(cli, [str(word) for word in arguments], catch_exceptions=False)


def launch(*arguments, program=ANTSIM, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    LAUNCHED.append(subprocess.Popen([*program, *map(str, arguments)], **pipes | options))
    return LAUNCHED[-1]


def wait_until(condition, process=None, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def datasets(path):
    found = {}

    def collect(name, item):
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        assert file.attrs["complete"]
        file.visititems(collect)
    return found


def assert_same_datasets(first, second):
    first, second = datasets(first), datasets(second)
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name, strict=True)


def require(is_present, reason):
    if not is_present:
        (pytest.fail if os.environ.get("ANTSIM_TEST_EVERYTHING") else pytest.skip)(reason)


def find_program(name, advice):
    """Its path, in this environment or on PATH."""
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    require(found, f"needs {name}: {advice}")
    return found


def master_equation_currents(result):
    """For each point. Unlike `antsim.exact`, this skips the slow search for the relaxation rate."""
    return np.array([_solved(p.model, p.length, p.ants) for p in result.job.points])


@functools.cache
def _solved(model, length, ants):
    (chain,) = Classes(build_chain(model, length, ants)).closed()
    return Averages(chain).hop_rate() / length
