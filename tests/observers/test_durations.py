"""Time headways and travel times against exact values.

A right result has none of its hundred values 4.5 errors off, except once in a thousand runs.
"""

import brute_force
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import CHOWDHURY, LIVELY, PARALLEL, parameters, simulate
from scipy.integrate import quad
from scipy.linalg import expm

from antsim.model.job import Point
from antsim.model.lattice import Lattice
from antsim.model.rates import Model
from antsim.theory import time_headway
from antsim.theory.time_headway import headway_survival

MOST_ERRORS = 4.5
TASEP = {"name": "tasep", "q": 2.0}


def infinite_ring_density(t, rho):
    sigma = 1 - rho
    rising = rho / sigma * np.expm1(sigma * t) + sigma / rho * np.expm1(rho * t)
    return (rising - t) * np.exp(-t)


def largest_z(found, exact):
    """Over the bins that are full enough for a normal law."""
    is_full = found.mean > 10 * found.error
    assert is_full.sum() > 10
    return np.abs((found.mean - exact) / found.error)[is_full].max()


@pytest.mark.parametrize("rho", [0.05, 0.5, 0.8])
def test_long_rings_and_balanced_trails_have_the_known_density(rho):
    model, times = Model("tasep", q=2.0), np.array([0, 0.2, 1, 3, 20])
    expected = [1 - quad(infinite_ring_density, 0, 2 * time, (rho,))[0] for time in times]
    ring = Point(model, 10**7, round(rho * 10**7))
    assert_allclose(headway_survival(ring, 0, times), expected, atol=1e-6)
    trail = Point(model, 5, 0, Lattice(entry=2 * rho, exit=2 - 2 * rho))
    assert_allclose(headway_survival(trail, 1, times), expected, atol=1e-12)


@pytest.mark.verify
def test_the_finite_ring_against_the_master_equation(monkeypatch):
    """The formula is off by less than the chance of one jam, 1/252, and is then not given."""
    model, times = Model("tasep", q=1.0), np.array([0.5, 2, 4, 9])
    assert headway_survival(Point(model, 14, 7), 0, times) is None
    monkeypatch.setattr(time_headway, "_NEGLIGIBLE", 1.0)
    rings = [ring for ring in brute_force.states(12, 6) if 1 not in ring]
    index, flow = {ring: n for n, ring in enumerate(rings)}, np.zeros((len(rings),) * 2)
    for ring in rings:
        for after, rate, hops in brute_force.transitions(model, ring):
            flow[index[ring], index[ring]] -= rate * hops
            if hops and not (ring[1] == 0 and after[1]):  # a passage at cell 1 ends the wait
                flow[index[ring], index[after]] += rate
    passed = np.array([ring[:2] == (0, 2) for ring in rings])
    step, chances, survival = expm(flow / 2), passed / passed.sum(), []
    for _ in range(18):
        chances = chances @ step
        survival.append(chances.sum())
    expected = np.array(survival)[(2 * times).astype(int) - 1]
    assert_allclose(headway_survival(Point(model, 12, 6), 0, times), expected, atol=0.3 / 252)
    assert np.abs(headway_survival(Point(model, 1200, 600), 0, times) - expected).max() > 0.02


@pytest.mark.parametrize(
    "point",
    [
        Point(Model("chowdhury", q=0.25, Q=0.75, f=0.1), 100, 30),
        Point(Model("chowdhury-parallel", q=0.5, Q=0.5, f=0.1), 100, 30),
        Point(Model("tasep", q=1.0), 100, 0, Lattice(entry=0.3, exit=0.6)),
        Point(Model("tasep", q=1.0), 100, 100),
    ],
)
def test_no_curve_is_given_where_none_is_known(point):
    assert headway_survival(point, 5, np.ones(1)) is None


@pytest.mark.parametrize(
    ("model", "lattice"),
    [
        (TASEP, {"length": 50, "ants": 15}),
        (TASEP, {"length": 6, "boundary": "open", "entry": 0.6, "exit": 1.4, "burn_in": 100}),
        (
            CHOWDHURY | {"Q": 2, "f": 0},
            {"length": 50, "ants": 15, "pheromone": "none", "burn_in": 500},
        ),
    ],
)
def test_time_headways_follow_the_exact_density(tmp_path, model, lattice):
    config = parameters(model, **lattice, time=8000, replicas=64, detectors=[3])
    (found,) = simulate(tmp_path / "a.h5", config).points[0].distributions("time_headway").values()
    assert largest_z(found, found.exact) < MOST_ERRORS
    other_density = [
        quad(infinite_ring_density, *2 * found.edges[n : n + 2], (0.32,))[0]
        for n in range(len(found.mean))
    ]
    assert largest_z(found, other_density / found.width) > MOST_ERRORS


@pytest.mark.parametrize(
    "model", [LIVELY, pytest.param(PARALLEL | {"f": 1.0}, marks=pytest.mark.verify)]
)
def test_mean_times_follow_from_the_current_even_in_short_runs(tmp_path, model):
    """Without its weights, a mean over so short a time would be many errors too low."""
    keys = {"length": 12, "ants": 4, "burn_in": 300, "time": 250, "sample_interval": 250}
    result = simulate(tmp_path / "a.h5", parameters(model, **keys, replicas=4000, detectors=[9, 4]))
    point, current = result.points[0], result["current_exact"][0]
    headways, trips = (point.distributions(name) for name in ("time_headway", "travel_time"))
    for found, exact in (
        (headways[9], 1 / current),
        (trips[9], 5 * result["density"][0] / current),
        (trips[4], 7 * result["density"][0] / current),
    ):
        assert abs(found.mean_time - exact) < MOST_ERRORS * found.mean_time_error
    table = point.passages()
    steps = np.diff(table["time"][table["cell"] == 9])
    assert 1 / current - steps[steps > 0].mean() > MOST_ERRORS * headways[9].mean_time_error
    one_cell_more = 6 * result["density"][0] / current
    assert one_cell_more - trips[9].mean_time > MOST_ERRORS * trips[9].mean_time_error


@pytest.mark.verify
@pytest.mark.parametrize(("replicas", "time", "rms"), [(32, 1000, 1.03), (1, 32000, 1.18)])
def test_errors_are_calibrated(tmp_path, replicas, time, rms):
    """`rms` is that of Student's t. The bounds are four deviations of 150 independent values."""
    keys = {"length": 40, "ants": [16] * 150, "time": time, "replicas": replicas}
    result = simulate(tmp_path / "a.h5", parameters(TASEP, **keys, detectors=[30, 20]))
    bins, trips = [], []
    for point in result.points:
        found = point.distributions("time_headway", edges=np.arange(0, 5.1, 0.5))[30]
        bins.append((found.mean - found.exact) / found.error)
        trip = point.distributions("travel_time")[30]
        trips.append((trip.mean_time - 4 / result["current_exact"][0]) / trip.mean_time_error)
    for z in (bins, trips):
        assert abs(np.log(np.sqrt(np.mean(np.square(z))) / rms)) < 0.3
        assert np.abs(np.mean(z, axis=0)).max() < 4 * rms / np.sqrt(150)
