"""Measured observables and hop variances against exact ones.

A run agrees if none of its few dozen values is 5 errors off, which chance does about once in 10^4.
"""

import brute_force
import numpy as np
import pytest
from running import (
    ENGINES,
    LIVELY,
    OBSERVABLES,
    PARALLEL,
    RATE_ENGINES,
    on_engine,
    parameters,
    simulate,
)

import antsim
from antsim.model.rates import Model


def literal_observables(ring):
    ant, length = np.array(ring) == 0, len(ring)

    def runs(inside):
        ends = np.flatnonzero(~inside)
        sizes = np.diff(ends, append=ends[0] + length) - 1
        return np.bincount(sizes, minlength=inside.sum() + 1) / len(ends)

    waves = np.exp(2j * np.pi * np.outer(np.arange(1, length // 2 + 1), np.arange(length)) / length)
    pairs = np.array([(ant & np.roll(ant, r)).mean() for r in range(length // 2 + 1)])
    return {
        "headway": runs(ant),
        "ant_gap": runs(~ant),
        "correlation": pairs - ant.mean() ** 2,
        "structure_factor": abs(waves @ ant) ** 2 / length,
    }


def agrees(observable, truth):
    return bool((abs(observable.mean - truth) <= 5 * observable.error + 1e-12).all())


@pytest.mark.parametrize("replicas", [1, 5])
@pytest.mark.parametrize("engine", ENGINES)
def test_observables_are_the_means_over_the_stored_frames(tmp_path, engine, replicas):
    keys = {"replicas": replicas, "trajectories": replicas, "observables": OBSERVABLES}
    config = on_engine(engine, length=[13, 16], ants=[3, 9], time=40, sample_interval=2, **keys)
    for point in simulate(tmp_path / "a.h5", config).points:
        literal = [[literal_observables(ring) for ring in rings[1:]] for rings in point.trajectory]
        for name in OBSERVABLES:
            means = np.mean([[frame[name] for frame in rings] for rings in literal], axis=1)
            observable = point.observable(name)
            np.testing.assert_allclose(observable.mean, means.mean(axis=0), atol=1e-13)
            if replicas > 1:
                error = means.std(axis=0, ddof=1) / np.sqrt(replicas)
                np.testing.assert_allclose(observable.error, error, atol=1e-13)


@pytest.mark.parametrize("engine", RATE_ENGINES)
def test_observables_match_the_closed_forms(tmp_path, engine):
    keys = {"time": 2000, "replicas": 256, "sample_interval": 4, "observables": OBSERVABLES}
    config = parameters(LIVELY, length=9, ants=4, engine=engine, **keys)
    (point,) = simulate(tmp_path / "a.h5", config).points
    off = LIVELY | {"Q01": LIVELY["Q01"] + 0.04}  # the lone ant's mean rate is 7% higher
    for name in OBSERVABLES:
        observable = point.observable(name)
        assert agrees(observable, observable.exact)
        assert not agrees(observable, antsim.exact(**off, length=9, ants=4, observable=name)[name])


def test_parallel_observables_match_the_master_equation(tmp_path):
    model = PARALLEL | {"f": 0.2}
    keys = {"time": 4000, "replicas": 128, "sample_interval": 4, "observables": OBSERVABLES}
    (point,) = simulate(tmp_path / "a.h5", parameters(model, length=7, ants=3, **keys)).points
    for Q, is_true in ((0.75, True), (0.79, False)):
        weights = brute_force.stationary(Model(**model | {"Q": Q}), 7, 3)
        for name in OBSERVABLES:
            truth = sum(p * literal_observables(ring)[name] for ring, p in weights.items())
            assert agrees(point.observable(name), truth) == is_true
            assert point.observable(name).exact is None


@pytest.mark.parametrize("engine", ENGINES)
def test_hop_variance_matches_the_solver(tmp_path, engine):
    keys = {"time": 600, "burn_in": 100, "replicas": 20000, "sample_interval": 600}
    config = on_engine(engine, length=6, ants=3, **keys)
    config["model"]["f"] = 0.5
    result = simulate(tmp_path / "a.h5", config)
    exact = antsim.exact(config, method="master-equation")
    for column in ("current", "pheromone_fraction", "hop_variance"):
        error = result[f"{column}_error"][0]
        assert abs(result[column][0] - exact[column][0]) < 5 * error
        assert abs(result[column][0] - 1.1 * exact[column][0]) > 5 * error
