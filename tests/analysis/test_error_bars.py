"""Do the error bars mean what they say? z is (estimate − truth) / error.

With n points and d degrees of freedom, the rms of z is sqrt(d / (d − 2)) ± 1/sqrt(2n). "No bias"
is a mean z within four of its standard errors of zero.
"""

import math
from math import comb

import numpy as np
import pytest
from running import LIVELY, PAPER, PARALLEL, parameters, simulate

from antsim.analysis.averages import WeightedMoments, replica_moments
from antsim.analysis.relaxation import wave_time
from antsim.analysis.variance import replica_variance
from antsim.model.rates import Model
from antsim.theory.ring.currents import exact_current


def is_honest(z, largest_rms):
    rms = math.sqrt(np.mean(z**2))
    return 0.85 < rms < largest_rms and abs(np.mean(z)) * math.sqrt(len(z)) < 4 * rms


def current_z(result, exact=None):
    exact = result["current_exact"] if exact is None else exact
    return (result["current"] - exact) / result["current_error"]


@pytest.mark.parametrize("engine", ["random-sequential", "rejection-free"])
@pytest.mark.verify
def test_scalar_engines_over_240_points(tmp_path, engine):
    model = PAPER | {"f": [0.0005, 0.05, 0.5], "Q01": [-0.4, -0.8, -0.9, 0.3]}
    ring = {"length": [50, 101], "density": "0.1:0.9:10"}
    config = parameters(model, **ring, time=200, replicas=32, engine=engine, sample_interval=100)
    result = simulate(tmp_path / "a.h5", config)
    assert len(result["current"]) == 240 and result["error_reliable"].all()
    assert set(result["error_dof"]) == {31}
    assert is_honest(current_z(result), 1.2)
    assert not is_honest(current_z(result, 1.02 * result["current_exact"]), 1.2)

    marks = result["q"] / (result["q"] + result["f"])
    z = (result["pheromone_fraction"] - marks) / result["pheromone_fraction_error"]
    assert is_honest(z[result["f"] > 0.01], 1.2)
    assert abs(z).max() < 6  # also where a bare cell is a rare event


def test_pheromone_errors_allow_for_rare_long_lived_bare_cells(tmp_path):
    """Student's t with 7 degrees of freedom passes 6 once in 2000; allow 3 in 300."""
    model = PAPER | {"q": "0.25:0.2501:300", "q01": -0.2, "Q01": -0.99}
    config = parameters(model, length=30, ants=3, time=2000, replicas=8, sample_interval=2000)
    result = simulate(tmp_path / "a.h5", config)
    miss = result["pheromone_fraction"] - result["q"] / (result["q"] + result["f"])
    assert (abs(miss) > 6 * result["pheromone_fraction_error"]).sum() <= 3


@pytest.mark.verify
def test_replicas_that_tie_by_chance_have_an_error(tmp_path):
    config = parameters(PAPER | {"q": "0.25:0.2501:300"}, length=200, ants=100, time=5, replicas=2)
    result = simulate(tmp_path / "a.h5", config)
    assert sum(np.ptp(point.replica_current) == 0 for point in result.points) > 0
    for column in ("current", "velocity", "pheromone_fraction"):
        assert result[f"{column}_error"].min() > 1e-6


def test_a_deterministic_ring_has_no_error(tmp_path):
    config = parameters(PARALLEL | {"q": 1, "Q": 1}, length=20, ants=5, time=100, burn_in=100)
    result = simulate(tmp_path / "a.h5", config)
    assert (result["current"][0], result["current_error"][0]) == (0.25, 0)


@pytest.fixture(scope="module")
def tasep_packs(tmp_path_factory):
    """100 points at one density. Each has its own rate, and so its own packs."""
    model = {"name": "tasep", "q": "1:1.01:100"}
    keys = {"time": 50, "replicas": 1600, "engine": "multispin", "sample_interval": 50}
    config = parameters(model, length=30, ants=15, **keys)
    return simulate(tmp_path_factory.mktemp("packs") / "a.h5", config)


@pytest.mark.verify
def test_multispin_over_220_points(tmp_path, tasep_packs):
    model = PAPER | {"f": [0.0005, 0.05, 0.5], "Q01": [-0.4, -0.8, -0.9, 0.3]}
    ring = {"length": [50, 101], "density": "0.1:0.9:5"}
    keys = {"time": 100, "replicas": 416, "engine": "multispin", "sample_interval": 50}
    results = [tasep_packs, simulate(tmp_path / "a.h5", parameters(model, **ring, **keys))]
    assert all(result["error_dof"].min() >= 15 for result in results)
    assert is_honest(np.concatenate([current_z(result) for result in results]), 1.25)
    faster = [current_z(result, 1.02 * result["current_exact"]) for result in results]
    assert not is_honest(np.concatenate(faster), 1.25)


def test_control_thinned_lanes_taken_as_independent(tasep_packs):
    currents = np.array([point.replica_current for point in tasep_packs.points])
    error = currents.std(axis=1, ddof=1) / math.sqrt(currents.shape[1])
    assert not is_honest((tasep_packs["current"] - tasep_packs["current_exact"]) / error, 1.25)


def test_control_unthinned_lanes_taken_as_independent():
    points, lanes, length, time = 200, 27, 30, 50
    random = np.random.default_rng(1)
    ants = random.permuted(np.tile(np.arange(length) < 15, (points, lanes, 1)), axis=2)
    hops, every = np.zeros((points, lanes)), np.arange(points)
    for site in random.integers(length, size=(length * time, points)):
        hop = ants[every, :, site] & ~ants[every, :, site - 1]
        ants[every, :, site] ^= hop
        ants[every, :, site - 1] ^= hop
        hops += hop
    currents = hops / (length * time)
    exact = exact_current(Model("tasep", q=1.0), length, 15)
    z = (currents.mean(axis=1) - exact) / (currents.std(axis=1, ddof=1) / math.sqrt(lanes))
    assert abs(currents.mean() / exact - 1) < 0.02  # the twin is right, and only its errors wrong
    assert not is_honest(z, 1.25)


@pytest.mark.verify
def test_multispin_hop_variance_and_its_error(tmp_path):
    length, ants = 6, 3
    model = {"name": "tasep", "q": "1:1.001:150"}
    keys = {"time": 1000, "replicas": 800, "engine": "multispin", "sample_interval": 1000}
    result = simulate(tmp_path / "a.h5", parameters(model, length=length, ants=ants, **keys))
    exact = ants * (length - ants) / (length - 1) * length / (2 * length - 1)
    exact *= result["q"] * comb(2 * length, 2 * ants) / comb(length, ants) ** 2
    assert is_honest((result["hop_variance"] - exact) / result["hop_variance_error"], 1.25)
    assert not is_honest(
        (result["hop_variance"] - 1.05 * exact) / result["hop_variance_error"], 1.25
    )


def test_blocking_of_single_runs(tmp_path):
    model = LIVELY | {"f": "0.1:1:20"}
    config = parameters(model, length=20, ants="4:13:10", time=2e4, replicas=1)
    result = simulate(tmp_path / "a.h5", config)
    assert result["error_reliable"].all() and result["error_dof"].min() >= 7
    assert np.isnan(result["hop_variance"]).all()
    assert is_honest(current_z(result), 1.2)
    assert not is_honest(current_z(result, 1.02 * result["current_exact"]), 1.2)


def suggested(result, key):
    (line,) = [line for line in result.warnings if f"{key} = " in line and "too short" in line]
    return float(line.split(f"Use {key} = ")[1].split()[0])


@pytest.mark.verify
def test_short_burn_in_is_flagged(tmp_path):
    model = {"name": "chowdhury", "q": 0.25, "Q": 1, "f": 0.005}
    config = parameters(model, length=1000, density=0.2, time=1e4, burn_in=1e3)
    result = simulate(tmp_path / "a.h5", config)
    assert not result["error_reliable"][0] and "burn_in" in result["unreliable_because"][0]
    assert suggested(result, "run.burn_in") > 3e4


@pytest.mark.parametrize(
    ("key", "keys"),
    [("time", {"replicas": 1}), ("burn_in", {"initial": "jam"})],
)
def test_the_suggested_value_ends_the_warning(tmp_path, key, keys):
    config = parameters(PAPER, length=100, density=0.4, time=2000, **keys)
    short = simulate(tmp_path / "a.h5", config)
    assert not short["error_reliable"][0]
    config["run"][key] = suggested(short, f"run.{key}")
    enough = simulate(tmp_path / "a.h5", config)
    assert enough["error_reliable"][0] and not enough.warnings


def test_drift_is_flagged_after_a_burn_in_that_outlasts_the_waves(tmp_path):
    # A bare cell stops its ant for good, and marks fade far more slowly than density waves.
    model = {"name": "custom", "hop_marked": 1.0, "evaporate": 1e-4}
    config = parameters(model, length=10, ants=3, time=2000, burn_in=300, replicas=400)
    result = simulate(tmp_path / "a.h5", config)
    assert "drift" in result["unreliable_because"][0].split()
    assert 4 * wave_time(result.job.points[0], result["current"][0]) < 300


def test_too_few_hops_or_samples_are_flagged(tmp_path):
    slow = parameters({"name": "tasep", "q": 1e-9}, length=10, ants=3, time=10)
    assert simulate(tmp_path / "a.h5", slow)["unreliable_because"][0] == "few_hops"
    once = parameters(PAPER, length=10, ants=3, time=1e5, replicas=1, sample_interval=1e5)
    result = simulate(tmp_path / "a.h5", once)
    assert result["unreliable_because"][0] == "samples" and np.isnan(result["current_error"][0])


def test_parallel_velocity_is_not_monotonic_and_two_branches_are_named(tmp_path):
    keys = {"time": 5e4, "burn_in": 5e4, "replicas": 16, "initial": "random"}
    config = parameters(PARALLEL, length=1000, density=[0.3, 0.55, 0.6, 0.9], **keys)
    result = simulate(tmp_path / "a.h5", config)
    low, _, peak, high = result["velocity"]
    assert peak - max(low, high) > 20 * result["velocity_error"][[0, 2, 3]].max()
    assert ["two_branches" in why for why in result["unreliable_because"]] == [0, 1, 0, 0]
    assert any("two branches" in line for line in result.warnings)


def test_estimates_equal_the_textbook_ones_for_independent_replicas():
    values = np.random.default_rng(2).normal(5, 2, 37)
    whole = replica_moments(values, np.arange(37))
    joined = WeightedMoments.of(values[:10], np.ones(10)) + WeightedMoments.of(
        values[10:], np.ones(27)
    )
    for scatter in (whole, joined):
        assert scatter.mean == pytest.approx(values.mean(), rel=1e-13)
        assert scatter.error == pytest.approx(values.std(ddof=1) / math.sqrt(37), rel=1e-13)
    assert replica_variance(values, np.arange(37))[0] == pytest.approx(
        values.var(ddof=1), rel=1e-13
    )


def test_variance_is_unbiased_when_groups_are_correlated():
    random = np.random.default_rng(3)
    values = random.normal(size=(3000, 4, 1)) + random.normal(size=(3000, 4, 8))  # variance 2
    estimates = np.array([replica_variance(row.ravel(), np.arange(0, 32, 8))[0] for row in values])
    bound = 4 * estimates.std() / math.sqrt(3000)
    assert abs(estimates.mean() - 2) < bound < abs(values.var(axis=(1, 2), ddof=1).mean() - 2)
