"""`antsim lifetimes` against forward flux sampling in C++, at equal error."""

import re

import numpy as np
import tomli_w
from harness import ANTSIM, PARALLEL, ROOT, ROUNDS, SCRATCH, TRAIL, Config, job, timed

import antsim

STATES = ("even", "jam")
RINGS = 100  # at each level of the yardstick


def _compare(name: str, config: Config) -> None:
    """The yardstick's error is the scatter of its runs, without any bias that they share."""
    path, output = SCRATCH / "job.toml", SCRATCH / "lifetimes.h5"
    path.write_text(tomli_w.dumps(config))
    command = [*ANTSIM, "lifetimes", path, "-o", output, "--workers", 1, "--overwrite"]
    timed([*command, "--set", "length=20", "--gaps", "3,6"])  # compiles most kernels
    seconds, peak_bytes = timed(command)
    row = {key: values[0] for key, values in antsim.load(output).items()}
    values, errors = (
        np.array([row[f"log10_lifetime_{state}{end}"] for state in STATES])
        for end in ("", "_error")
    )

    update = "parallel" if row["model"] == PARALLEL["name"] else "continuous"
    ring = [SCRATCH / "splitting", update, *(row[key] for key in ("q", "Q", "f", "length", "ants"))]
    found, times = [], []
    for seed in range(ROUNDS):
        words = [*ring, seed, "split", int(row["gap_low"]), int(row["gap_high"]), RINGS]
        times.append(timed(words).seconds)
        printed = re.findall(r"lifetime ([\d.]+)", (SCRATCH / "log").read_text())
        found.append(list(map(float, printed)))
    scatter = np.std(found, axis=0, ddof=1)
    ratio = np.mean(times) * (scatter**2).sum() / (seconds * (errors**2).sum())
    print(
        f"{name}: log10 lifetimes {values.round(2)} ± {errors.round(3)} in {seconds:.1f} s and "
        f"{peak_bytes / 1e6:.0f} MB; the yardstick's {np.mean(found, axis=0).round(2)} "
        f"scatter by {scatter.round(2)}, in {np.mean(times):.1f} s each; "
        f"{ratio:.2g}× at equal error"
    )


def lifetimes() -> None:
    source = ROOT / "benchmarks" / "splitting.cpp"
    timed(["c++", "-O3", "-march=native", source, "-o", SCRATCH / "splitting"])
    _compare("Continuous", job(TRAIL, 0.5))
    _compare("Parallel", job(PARALLEL | {"f": 0.0005}, 0.32))
