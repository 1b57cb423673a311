"""All of the paper's curves to 0.1% in the current: `python benchmarks/paper_curves.py FOLDER`."""

import sys
import tomllib
from pathlib import Path

import numpy as np

import antsim

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
# For each file: the key that tells its curves apart, and a time for each that is enough for its
# worst point. Slow lone ants need the most.
TIMES = {
    "diagram-1": ("Q01", [600, 700, 1100, 10000]),
    "diagram-2": ("Q01", [500, 500, 1100, 10000]),
    "diagram-3": ("q01", [700, 800, 1000, 2200]),
    "diagram-4": ("f", [800, 1000, 1000, 1000]),
    "diagram-5": ("f", [7500, 2800, 700]),
}

errors, misses = [], []
for name, (key, times) in TIMES.items():
    config = tomllib.loads((CONFIGS / f"{name}.toml").read_text())
    for value, time in zip(config["model"][key], times, strict=True):
        changes = [f"model.{key}={value}", f"run.time={time}", f"run.seed={len(errors)}"]
        output = Path(sys.argv[1], f"curve-{len(errors)}.h5")
        result = antsim.run(
            config, overrides=changes, output=output, workers=2, overwrite=True, quiet=True
        )
        errors.append(result["current_error"] / result["current"])
        misses.append((result["current"] - result["current_exact"]) / result["current_error"])

print(
    f"{len(errors)} curves, {np.size(errors)} points: relative errors of {np.median(errors):.3%} "
    f"(median) and {np.max(errors):.3%} (largest); "
    f"rms of (current − exact)/error {np.sqrt(np.mean(np.square(misses))):.2f}"
)
if np.max(errors) > 1e-3:
    sys.exit(f"Raise the time of curves {np.flatnonzero(np.max(errors, axis=1) > 1e-3)} in TIMES.")
