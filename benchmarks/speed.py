"""The engines against the textbook simulator, and against each other."""

import statistics
import sys
from collections.abc import Mapping

import numpy as np
from harness import (
    ANTSIM,
    DENSE,
    DIAGRAM,
    PARALLEL,
    ROUNDS,
    SLUGGISH,
    TASEP,
    TRAIL,
    Config,
    Run,
    job,
    net_run,
    run,
    spread,
    start_up,
    textbook_speed,
    timed,
)
from processor import cycles_a_second, targets

from antsim.config import load_config
from antsim.engines.specs import ENGINE_CHOICES, ENGINES
from antsim.planning.next_work import new_ledger


def inflation(ran: Run) -> np.ndarray:
    """For each point: the variance of its mean, over what independent replicas would give."""
    currents = [point.replica_current for point in ran.result.points]
    independent = np.array([each.var(ddof=1) / len(each) for each in currents])
    return ran.result["current_error"] ** 2 / independent


def compare(
    name: str, config: Config, textbook_time: float, variables: Mapping[str, str] | None = None
) -> tuple[list[float], float]:
    """Returns the ratios, and the median seconds."""
    speeds, baselines, seconds = [], [], []
    for seed in range(ROUNDS):
        config["run"]["seed"] = seed
        baselines.append(textbook_speed(config, textbook_time))
        ran = net_run(config, variables=variables)
        speeds.append(ran.hops / ran.seconds)
        seconds.append(ran.seconds)
    ratios = [speed / baseline for speed, baseline in zip(speeds, baselines, strict=True)]
    print(
        f"{name}: {statistics.median(speeds) / 1e6:.4g} M hops/s against "
        f"{statistics.median(baselines) / 1e6:.3g} M, {spread(ratios)}"
    )
    return ratios, statistics.median(seconds)


def scalar() -> None:
    compare("Dense", job(DENSE, 0.5, time=3e5, replicas=8, engine="random-sequential"), 5e4)
    compare("Sluggish", job(SLUGGISH, 0.1, time=5e6, replicas=8, engine="rejection-free"), 5e4)


def multispin() -> None:
    config = job(DENSE, DIAGRAM, time=1e4, replicas=416, engine="multispin")
    # The 16 packs of one run give the inflation only roughly, so take 128 of the same kind.
    many = run(job(DENSE, DIAGRAM, time=1e4, replicas=8 * 416, engine="multispin"), workers=2)
    assert set(many.result["error_dof"]) == {127}
    factor = inflation(many).mean()
    attempts = 16 * 2 * load_config(config).sweep.models[0].table.largest_rate * 1000 * 1e4
    for bits, variables in targets().items():
        ratios, seconds = compare(f"Diagram, {bits} bits, raw", config, 3e3, variables)
        cycles = seconds / attempts * cycles_a_second()
        effective = spread([ratio / factor for ratio in ratios])
        print(f"  inflation {factor:.2f}, effective {effective}; {cycles:.0f} cycles an attempt")


def parallel() -> None:
    many, one = (
        job(PARALLEL, DIAGRAM, time=4e4, replicas=64),
        job(PARALLEL, 0.3, time=3e7, replicas=1),
    )
    for bits, variables in targets().items():
        compare(f"Parallel, {bits} bits", many, 1e4, variables)
        compare(f"Parallel, one ring, {bits} bits", one, 2e5, variables)
    odd = PARALLEL | {"q": 0.3, "Q": 0.7, "f": 0.1}
    compare("Parallel, q = 0.3, Q = 0.7, f = 0.1", job(odd, DIAGRAM, time=1e4, replicas=64), 5e3)


def workers() -> None:
    config = job(DENSE, 0.5, time=1e5, replicas=48, engine="random-sequential")
    ratios = [net_run(config).seconds / net_run(config, workers=2).seconds for _ in range(ROUNDS)]
    print(f"Two workers against one: {spread(ratios)}")


def lengths() -> None:
    workloads = {"random-sequential": (DENSE, 0.5, 1e9), "rejection-free": (SLUGGISH, 0.1, 2e10)}
    workloads["passage"] = (TRAIL, 0.5, 5e9)
    for engine, (model, density, cell_time) in workloads.items():
        for length in (10**power for power in range(2, 8)):
            time = cell_time / length
            config = job(model, density, length, time=time, replicas=1, engine=engine)
            config["output"] = {"sample_interval": time / 10}
            runs = [net_run(config) for _ in range(3)]
            speed = statistics.median(ran.hops / ran.seconds for ran in runs)
            peak = max(ran.peak_bytes for ran in runs)
            memory = f", {peak / length:.1f} bytes a cell" if length >= 10**7 else ""
            print(f"{engine}, L = {length:.0e}: {speed / 1e6:.3g} M hops/s{memory}")


def exact() -> None:
    ratios = [
        timed([*ANTSIM, "exact", "--rho-grid"]).seconds
        / timed([sys.executable, "-c", "import numpy"]).seconds
        for _ in range(3 * ROUNDS)
    ]
    print(f"antsim exact --rho-grid against import numpy: {spread(ratios)}")


def _engines_for(config: Config) -> list[str]:
    model = load_config(config).sweep.models[0]
    return [name for name in ENGINE_CHOICES[1:] if ENGINES[name].supports(model)]


def _random_trail(density: object, **settings: object) -> Config:
    """One start: the difference between opposite ones would pass for the scatter of replicas."""
    config = job(TRAIL, density, **settings)
    config["lattice"]["initial"] = "random"
    return config


def auto() -> None:
    """Seconds × inflation, which is the time to a given error bar, on each engine."""
    lively = DENSE | {"f": 0.5, "Q01": -0.6}
    configs = {
        "sluggish, ρ = 0.3": job(SLUGGISH, 0.3, time=1e5, replicas=8),
        "sluggish, ρ = 0.5": job(SLUGGISH, 0.5, time=1e5, replicas=8),
        "dense, ρ = 0.1": job(DENSE, 0.1, time=5e4, replicas=8),
        "dense, ρ = 0.2": job(DENSE, 0.2, time=5e4, replicas=8),
        "f = 0.5, ρ = 0.1": job(lively, 0.1, time=2e4, replicas=8),
        "dense, 200 replicas": job(DENSE, 0.5, time=4e3, replicas=200),
        "dense, 800 replicas": job(DENSE, 0.5, time=2e3, replicas=800),
        "diagram, 16 replicas": job(DENSE, DIAGRAM, time=3e3, replicas=16),
        "diagram, 64 replicas": job(DENSE, DIAGRAM, time=2e3, replicas=64),
        "trail, 8 replicas": _random_trail([0.1, 0.5, 0.9], time=1e4, replicas=8),
        "trail, short samples": _random_trail(0.5, time=2e4, replicas=8)
        | {"output": {"sample_interval": 5}},
        "trail, diagram": _random_trail(DIAGRAM, time=3e3, replicas=32),
        "tasep, diagram": job(TASEP, DIAGRAM, time=1e3, replicas=104),
    }
    for name, config in configs.items():
        chosen = {each.engine for each in new_ledger(load_config(config).job).units.values()}
        costs = []
        for engine in _engines_for(config):
            forced = config | {"run": config["run"] | {"engine": engine}}
            idle, runs = start_up(forced), [run(forced) for _ in range(3)]
            seconds = min(ran.seconds for ran in runs) - idle.seconds
            costs.append(f"{engine} {seconds * inflation(runs[-1]).mean():.2f}")
        print(f"{name}: {', '.join(costs)}; auto takes {' and '.join(sorted(chosen))}")
