"""The simulations behind the manual's figures: the examples, and variations on them."""

import sys
import time
from pathlib import Path

import antsim
from antsim.results.result import Result

CONFIGS = Path(__file__).resolve().parents[1] / "configs"

DIAGRAMS = [f"diagram-{number}" for number in range(1, 6)]
MAXIMA = ["maximum-broad", "maximum-sharp", "maximum-fast-evaporation"]

# A name, the example that it starts from, and what it changes there.
VARIATIONS = {
    "threshold": ("diagram-2", "Q01=-0.6:-0.4:5 density=0.01:0.19:19 precision=5e-4 seed=21"),
    "maximum-broad": ("diagram-1", "Q01=-0.8 density=0.5:0.59:19 precision=3e-4 seed=22"),
    "maximum-sharp": ("diagram-1", "Q01=-0.99 density=0.636:0.69:19 precision=3e-4 seed=23"),
    "maximum-fast-evaporation": (
        "diagram-3",
        "q01=-0.9 density=0.36:0.54:19 precision=3e-4 seed=24",
    ),
    "no-pushing": ("diagram-3", "q01=0 Q01=0 seed=25"),
    "no-evaporation": ("diagram-1", "f=1e-6 Q01=-0.8 seed=26"),
    "clamp-slow-evaporation": ("clamp", "f=0.0005 q01=-0.7 Q01=-0.8 seed=27"),
    "cluster-continuous": ("loose-cluster", "name=chowdhury burn_in=1.5e5 seed=28"),
    "cluster-from-jam": ("spacetime-slow-evaporation", "initial=jam seed=29"),
    "cluster-long": ("spacetime-slow-evaporation", "initial=mixed burn_in=1e7 seed=33"),
    "cluster-solvable": (
        "loose-cluster",
        "name=solvable q01=-0.7 Q01=-0.8 initial=jam burn_in=1.2e5 seed=30",
    ),
    "parallel-fast-evaporation": ("spacetime-fast-evaporation", "name=chowdhury-parallel seed=31"),
    "parallel-slow-evaporation": ("spacetime-slow-evaporation", "name=chowdhury-parallel seed=32"),
    "coarsening-continuous": ("coarsening", "name=chowdhury seed=42"),
    "crossover-slowest": ("stationary-2002", "name=chowdhury f=0.0005 density=0.215,0.225 seed=2"),
    "crossover-slow": ("stationary-2002", "name=chowdhury f=0.001 density=0.325,0.335 seed=3"),
    "lifetimes-by-length": ("stationary-2002", "f=0.001 density=0.42 length=700:1000:4 seed=4"),
    "open-maximal-current": (
        "open-solvable",
        "entry_density=0.9 exit_density=0.2 length=100:800:4:log burn_in=1e5 time=6e4 replicas=16 "
        "seed=24",
    ),
}


class Runs(dict[str, Result]):
    """Results by name. Each is simulated when it is first asked for."""

    def __init__(self, folder: Path, workers: int | None, reuse: bool) -> None:
        self._folder, self._workers, self._reuse = folder, workers, reuse

    def __missing__(self, name: str) -> Result:
        example, changes = VARIATIONS.get(name, (name, ""))
        path, started = self._folder / f"{name}.h5", time.monotonic()
        if not (self._reuse and path.exists()):
            antsim.run(
                CONFIGS / f"{example}.toml",
                output=path,
                overrides=changes.split(),
                workers=self._workers,
                overwrite=True,
                quiet=True,
            )
            print(f"Ran {name} in {time.monotonic() - started:.1f} s", file=sys.stderr)
        return self.setdefault(name, antsim.load(path))
