"""Engines, models and thresholds that the engines' tests share."""

import zlib

import numpy as np

from antsim.engines.common.sampling import BUDGET
from antsim.engines.multispin import ring as multispin
from antsim.engines.parallel import ring as parallel
from antsim.engines.passage import ring as passage
from antsim.engines.random_sequential import ring as random_sequential
from antsim.engines.rejection_free import ring as rejection_free
from antsim.model.rates import ANT, BARE, MARKED, Model, RateTable

ENGINES = {
    "random-sequential": random_sequential,
    "rejection-free": rejection_free,
    "multispin": multispin,
    "parallel": parallel,
    "passage": passage,
}
CONTINUOUS = ["random-sequential", "rejection-free", "multispin"]  # for any rate table
CHOWDHURY_ENGINES = [*CONTINUOUS, "passage"]

# A right engine misses either threshold about once in 30,000 comparisons or less.
LEAST_P = 1e-5
LARGEST_Z = 4.5

REVERSED = Model("solvable", q=0.25, Q=1.0, f=0.5, q01=-0.4, Q01=-0.6).table
MOSTLY_MARKED = Model("solvable", q=0.25, Q=1.0, f=0.005, q01=-0.7, Q01=-0.8).table
CHOWDHURY = Model("chowdhury", q=0.31, Q=1.13, f=0.41).table
ALL_DIFFERENT = RateTable(
    hop_bare=np.array([[0, 0.31, 0.83], [0, 0.59, 0.17], [0, 1.07, 0.43]]),
    hop_marked=np.array([[0, 1.13, 0.37], [0, 0.23, 0.97], [0, 0.67, 1.31]]),
    evaporate=np.array([[0.41, 0.11, 0.73], [0.89, 0.53, 0.19], [0.29, 1.01, 0.61]]),
    deposit=np.array([[0.79, 0.47, 0.13], [0.07, 0.93, 0.57], [0.65, 0.27, 0.35]]),
)


def busy_model(name):
    """A model for this engine in which every kind of event happens."""
    return {"parallel": (0.3, 0.8, 0.02), "passage": CHOWDHURY}.get(name, ALL_DIFFERENT)


def scaled(model, factor):
    """The model with all its rates or probabilities multiplied."""
    values = [value * factor for value in model]
    return RateTable(*values) if isinstance(model, RateTable) else tuple(values)


def make_seeds(rings, seed=0):
    return np.random.default_rng(seed).integers(2**64, size=(rings, 36), dtype=np.uint64)


def seed_of(*labels):
    """A fixed seed that differs from one test case to the next."""
    return zlib.crc32(repr(labels).encode())


def jam(length, ants):
    return np.array([ANT] * ants + [MARKED] * (length - ants), dtype=np.uint8)


def shuffled(rings, length, ants, seed=0):
    random = np.random.default_rng([seed, 1])
    cells = random.choice([BARE, MARKED], size=(rings, length)).astype(np.uint8)
    cells[:, :ants] = ANT
    return random.permuted(cells, axis=1)


def start(name, model, cells, seed=0):
    return ENGINES[name].start(model, cells, make_seeds(len(cells), seed))


def run(engine, durations, watched=None, budget=BUDGET):
    """Hops, marked cells and frames of all the intervals. By default every ring is watched."""
    durations = np.array(durations, dtype=float)
    watched = np.arange(engine.rings) if watched is None else np.array(watched, dtype=np.int64)
    parts = []
    while len(durations):
        parts.append(engine.advance(durations[:4096], watched, budget))
        durations = durations[len(parts[-1][0]) :]
    return tuple(np.concatenate(part) for part in zip(*parts, strict=True))


def independent_runs(name, model, ring, time, count, seed, lanes=8):
    """Hops, marked cells and the last frame of `count` runs from one ring, as [series, run].

    The runs of a series are independent. Multispin gives a series for each phase: it restarts one
    pack for each run, and takes a lane of that phase from each byte of the pack in turn.
    """
    if name != "multispin":
        return run(start(name, model, np.tile(ring, (count, 1)), seed), [time])
    engine = start(name, model, np.tile(ring, (lanes, 1)), seed)
    ants, bare = engine.state.ants, engine.state.bare
    first_ants, first_bare, durations = ants.copy(), bare.copy(), np.array([float(time)])
    hops, marked = np.empty((2, 8, count))
    frames = np.empty((8, count, len(ring)), dtype=np.uint8)
    for index in range(count):
        ants[:], bare[:] = first_ants, first_bare
        taken = np.arange(8) + 8 * index % lanes
        all_hops, all_marked, (frames[:, index],) = engine.advance(durations, taken, 2**62)
        hops[:, index], marked[:, index] = all_hops[0, taken], all_marked[0, taken]
    return hops, marked, frames


def assert_identical(results, others):
    for result, other in zip(results, others, strict=True):
        np.testing.assert_array_equal(result, other)
