"""All of the paper's curves to 0.1% in the current: `python benchmarks/paper_curves.py FOLDER`.

Each example sets only `precision = 1e-3`; antsim chooses the times, the replicas and the engines.
"""

import sys
from pathlib import Path

import numpy as np

import antsim

CONFIGS = Path(__file__).resolve().parents[1] / "configs"

results = [
    antsim.run(
        path, output=Path(sys.argv[1], f"{path.stem}.h5"), workers=1, overwrite=True, quiet=True
    )
    for path in sorted(CONFIGS.glob("diagram-*.toml"))
]
current, error, exact = (
    np.concatenate([result[column] for result in results])
    for column in ("current", "current_error", "current_exact")
)
scores = (current - exact) / error
print(
    f"{len(current)} points: relative errors of {np.median(error / current):.3%} (median) and "
    f"{np.max(error / current):.3%} (largest); "
    f"(current − exact)/error has the rms {np.sqrt(np.mean(scores**2)):.2f} "
    f"and the mean {scores.mean():.2f}"
)
if not all(result["precision_met"].all() for result in results):
    sys.exit("Some points missed the precision.")
