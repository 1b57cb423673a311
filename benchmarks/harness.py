"""Time `antsim run` and the C++ simulators as real processes.

On a busy machine, CLOCK=cpu counts processor time instead of the time on the wall.
"""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

import antsim
from antsim.results.result import Result

ROOT = Path(__file__).resolve().parents[1]
SCRATCH = ROOT / "build" / "bench"
ANTSIM = [sys.executable, "-m", "antsim"]
ROUNDS = 5  # of each pair, in turn, so that a change in the machine's pace reaches both

Config = dict[str, dict[str, Any]]

DENSE = {"q": 0.25, "Q": 1.0, "f": 0.0005, "q01": -0.7, "Q01": -0.8}
SLUGGISH = DENSE | {"q01": -0.2, "Q01": -0.99}
PARALLEL = {"name": "chowdhury-parallel", "q": 0.25, "Q": 0.75, "f": 0.005}
TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75, "f": 0.005}
TASEP = {"name": "tasep", "q": 1.0}
OBSERVABLES = ["headway", "ant_gap", "correlation", "structure_factor"]
DIAGRAM = [step / 20 for step in range(1, 20)]


class Timing(NamedTuple):
    seconds: float
    peak_bytes: int


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    result: Result

    @property
    def hops(self) -> int:
        return int(self.result["hops"].sum())


def spread(ratios: Sequence[float]) -> str:
    return f"{statistics.median(ratios):.3g}× ({min(ratios):.3g} to {max(ratios):.3g})"


def job(model: Mapping[str, Any], density: Any, length: int = 1000, **run: Any) -> Config:
    lattice = {"length": length, "density": density}
    return {"model": dict(model), "lattice": lattice, "run": {"seed": 1, "burn_in": 0} | run}


# A child's peak memory starts from its parent's, so a small process does the measuring.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
"""


def timed(command: Sequence[Any], variables: Mapping[str, str] | None = None) -> Timing:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with (SCRATCH / "log").open("w") as log:
        answer = subprocess.run(
            [sys.executable, "-c", _STOPWATCH, *map(str, command)],
            env={**os.environ, **(variables or {})},
            stdout=subprocess.PIPE,
            stderr=log,
        )
    if answer.returncode:
        sys.exit((SCRATCH / "log").read_text())
    wall, processor, peak = answer.stdout.split()
    seconds = processor if os.environ.get("CLOCK") == "cpu" else wall
    return Timing(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024))


def run(
    config: Config,
    *options: str,
    workers: int = 1,
    variables: Mapping[str, str] | None = None,
) -> Run:
    output = SCRATCH / "result.h5"
    SCRATCH.mkdir(parents=True, exist_ok=True)
    output.unlink(missing_ok=True)
    shutil.rmtree(f"{output}.partial", ignore_errors=True)
    path = SCRATCH / "job.toml"
    path.write_text(tomli_w.dumps(config))
    command = [*ANTSIM, "run", path, "-o", output, "--workers", workers, *options]
    timing = timed(on_one_core(command) if workers == 1 else command, variables)
    return Run(*timing, antsim.load(output))


def on_one_core(command: Sequence[Any]) -> Sequence[Any]:
    """Writing the file must not get a second core."""
    if not shutil.which("taskset"):
        return command
    return ["taskset", "--cpu-list", max(os.sched_getaffinity(0)), *command]


def start_up(config: Config, variables: Mapping[str, str] | None = None) -> Run:
    """A run of the same engine that has next to nothing to do. The first one compiles."""
    engine = config["run"].get("engine", "auto")
    idle = job(config["model"], 0.5, 10, time=1, replicas=2, engine=engine)
    if config.get("output", {}).get("observables"):  # their kernels are loaded too
        idle["output"] = {"observables": OBSERVABLES}
    return min((run(idle, variables=variables) for _ in range(3)), key=lambda each: each.seconds)


def net_run(config: Config, workers: int = 1, variables: Mapping[str, str] | None = None) -> Run:
    """With the time and memory of start-up taken off."""
    idle, busy = start_up(config, variables), run(config, workers=workers, variables=variables)
    return Run(busy.seconds - idle.seconds, busy.peak_bytes - idle.peak_bytes, busy.result)


@cache
def _compiled(name: str) -> Path:
    if not shutil.which("c++"):
        sys.exit("The baseline needs a C++ compiler, c++.")
    program = SCRATCH / name
    timed(["c++", "-O3", "-march=native", ROOT / "benchmarks" / f"{name}.cpp", "-o", program])
    return program


def yardstick(name: str, config: Config, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The hops of one ring at each density, and their seconds, in `textbook` or `tuned`."""
    model, lattice = config["model"], config["lattice"]
    if model.get("name") == "tasep":
        model = {"name": "chowdhury", "q": model["q"], "Q": model["q"]}
    kind = model.get("name", "solvable").removeprefix("chowdhury-")
    rates = [model.get(key, 0) for key in DENSE]
    densities = np.atleast_1d(lattice["density"])
    whole = timed([_compiled(name), kind, *rates, lattice["length"], time, *densities])
    _, _, hops, seconds = np.loadtxt(SCRATCH / "log", ndmin=2).T  # by the program's own clock
    return hops, seconds * min(whole.seconds / seconds.sum(), 1)  # less, with CLOCK=cpu


def textbook(config: Config, time: float) -> tuple[int, float]:
    """The hops and the seconds of all densities together."""
    hops, seconds = yardstick("textbook", config, time)
    return int(hops.sum()), float(seconds.sum())


def textbook_speed(config: Config, time: float) -> float:
    """Hops a second."""
    hops, seconds = textbook(config, time)
    return hops / seconds
