"""This source against another git revision, by default the last release: REVISION=… selects it."""

import compileall
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from statistics import median

from harness import (
    DENSE,
    DIAGRAM,
    PARALLEL,
    ROOT,
    ROUNDS,
    SCRATCH,
    SLUGGISH,
    Config,
    job,
    run,
    spread,
    start_up,
    timed,
)
from observing import OBSERVED

LAST_RELEASE = "ff6bca5"
OWN = {"PYTHONPATH": str(ROOT / "src")}

_COMPILE = """
import json, sys
from antsim.config import load_config
from antsim.planning.estimate import estimate_job
from antsim.runner.warming import compile_kernels
job = load_config(json.loads(sys.argv[1])).job
compile_kernels(job, estimate_job(job).engines)
"""


def other_name() -> str:
    return os.environ.get("REVISION", LAST_RELEASE)


@cache
def other_source() -> dict[str, str]:
    """The environment that runs the other revision. Both get their bytecode, as if installed."""
    folder = SCRATCH / "revision"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", other_name(), "src"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for tree in (folder, ROOT):
        compileall.compile_dir(tree / "src", quiet=1)
    return {"PYTHONPATH": str(folder / "src")}


def compile_for(config: Config, sources: Sequence[Mapping[str, str]] = ()) -> None:
    """Fill the cache of kernels, by default of both revisions."""
    for source in sources or (other_source(), OWN):
        timed([sys.executable, "-c", _COMPILE, json.dumps(config)], source)


def revision() -> None:
    name, sources = other_name(), (other_source(), OWN)
    scalar = {"replicas": 8, "engine": "random-sequential"}
    configs = {
        "Diagram": job(DENSE, DIAGRAM, time=1e4, replicas=416, engine="multispin"),
        "Observed": OBSERVED,
        "Dense": job(DENSE, 0.5, time=3e5, **scalar),
        "Sluggish": job(SLUGGISH, 0.1, time=1e7, replicas=8, engine="rejection-free"),
        "Parallel": job(PARALLEL, DIAGRAM, time=2e4, replicas=64),
        "500 points": job(DENSE, "0.05:0.95:500", time=100, **scalar),
    }
    start_ups = []
    for workload, config in configs.items():
        idle = [start_up(config, source).seconds for source in sources]
        start_ups.append(idle[0] / idle[1])
        rounds = [
            [run(config, variables=sources[side]).seconds - idle[side] for side in (0, 1)]
            for _ in range(ROUNDS)
        ]
        other, own = map(median, zip(*rounds, strict=True))
        ratios = spread([pair[0] / pair[1] for pair in rounds])
        print(f"{workload}: {own:.2f} s against {other:.2f} s, {ratios} the speed of {name}")
    print(f"Start-up: {idle[1]:.2f} s against {idle[0]:.2f} s, {spread(start_ups)}")
