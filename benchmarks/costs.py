"""The kernels' processor time, over the costs by which `auto` chooses them (`engines/specs.py`).

Also the correlation between the lanes of a pack, by which it chooses their coins.
"""

import time
from dataclasses import replace

import numpy as np
from harness import DENSE, PARALLEL, SLUGGISH, TASEP, TRAIL, Config, job
from trails import open_tasep

from antsim.config import load_config
from antsim.engines.specs import ENGINES, EngineSpec
from antsim.ledger.rounds import Batch
from antsim.model.job import Job
from antsim.model.rates import ANT, MARKED
from antsim.model.site_rates import LatticeRules
from antsim.model.timeline import Leg, Timeline
from antsim.planning import costs as model
from antsim.planning.starts import ENGINE_WORDS, Starts
from antsim.theory.trail.reservoirs import ends_of

_SECONDS = 0.05  # of each measurement, by the cost
_MODELS = {
    "Dense": DENSE,
    "Sluggish": SLUGGISH,
    "Dense, f = 0.5": DENSE | {"f": 0.5, "Q01": -0.6},
    "Trail": TRAIL,
    "Trail, f = 0.1": TRAIL | {"f": 0.1},
    "TASEP": TASEP,
    "Parallel": PARALLEL,
    "Parallel, f = 0.1": PARALLEL | {"f": 0.1},
}


def _ratio(config: Config, spec: EngineSpec, interval: float) -> float:
    point = load_config(config).job.points[0]
    random, rings = np.random.default_rng(1), spec.lanes
    cells = np.where(np.arange(point.length) < point.ants, ANT, MARKED).astype(np.uint8)
    cells = random.permuted(np.tile(cells, (rings, 1)), axis=1)
    seeds = random.integers(2**64, size=(rings, 36), dtype=np.uint64)
    options = {"coins": 2} if spec.is_packed else {}
    if point.lattice.is_plain_ring:
        engine = spec.start(point.model, cells, seeds, **options)
    else:
        ends = [ends_of(point.model, point.lattice)] * rings
        rules = LatticeRules(point.model, np.ones(point.length), ends)
        engine = spec.start_lattice(rules, cells, seeds, **options)

    timeline = Timeline(0.0, (Leg(1000 * interval, interval),))
    cost = model.kernel_nanoseconds(spec, point, timeline, **options) * model.NANOSECOND / 1000
    durations, seconds = np.full(int(_SECONDS / cost) + 1, interval), []
    for _ in range(3):  # the first may compile, and lets the ring settle
        start = time.process_time()
        engine.advance(durations, np.arange(0), 2**62)
        seconds.append(time.process_time() - start)
    return min(seconds[1:]) / (cost * len(durations))


def lanes() -> None:
    """The correlation between two lanes' hops, in percent: measured, and the fit in brackets."""
    for name in ("Dense", "Sluggish", "Dense, f = 0.5", "Trail", "TASEP"):
        config = job(_MODELS[name], [0.05, 0.3, 0.5, 0.8], 300, time=1, replicas=64)
        whole = load_config(config).job
        for coins in (1, 2, 3):
            hops = np.array([_hops_of_a_pack(whole, coins, seed) for seed in range(400)])
            inflation = hops.mean(axis=2).var(axis=0, ddof=1) * 64 / hops.var(axis=(0, 2))
            fits = [model.lane_correlation(point, coins) for point in whole.points]
            pairs = zip((inflation - 1) / 63, fits, strict=True)
            texts = (f"{100 * measured:.1f} ({100 * fit:.1f})" for measured, fit in pairs)
            print(f"{name}, coins = {coins}: {', '.join(texts)}")


def _hops_of_a_pack(whole: Job, coins: int, seed: int) -> np.ndarray:
    """[point, lane], in a time of 100 from a stationary start, or else a random one."""
    starts = Starts(replace(whole, seed=seed))
    cells = np.empty((len(whole.points), 64, whole.points[0].length), dtype=np.uint8)
    for index, own in enumerate(cells):
        words = starts.words(batch := Batch(index, 0, 64))
        starts.draw("stationary", batch, words, own)
    rings, seeds = np.concatenate(cells), words[ENGINE_WORDS]
    engine = ENGINES["multispin"].start(whole.points[0].model, rings, seeds, coins=coins)
    return engine.advance(np.array([100.0]), np.arange(0), 2**62)[0].reshape(cells.shape[:2])


def costs() -> None:
    """For each engine, at the sample intervals 3 and 100."""
    configs = {
        f"{name}, ρ = {density}": job(rates, density, time=1)
        for name, rates in _MODELS.items()
        for density in (0.1, 0.5, 0.9)
    }
    configs |= {f"Trail, L = {size}": job(TRAIL, 0.3, size, time=1) for size in (50, 20_000)}
    configs["Open TASEP"] = open_tasep(0.6, 0.7, time=1)
    configs["Open Trail"] = configs["Open TASEP"] | {"model": TRAIL}
    for name, config in configs.items():
        whole = load_config(config).job
        ratios = [
            f"{spec.name} {_ratio(config, spec, 3.0):.2f} {_ratio(config, spec, 100.0):.2f}"
            for spec in model.candidates(whole, whole.points[0])
        ]
        print(f"{name}: {', '.join(ratios)}")
