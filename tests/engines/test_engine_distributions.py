"""Each engine against the master equation's whole distribution, started from a jam."""

import brute_force
import numpy as np
import pytest
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY,
    CHOWDHURY_ENGINES,
    CONTINUOUS,
    ENGINES,
    LARGEST_Z,
    LEAST_P,
    REVERSED,
    busy_model,
    independent_runs,
    jam,
    run,
    scaled,
    seed_of,
    start,
)
from scipy.integrate import fixed_quad
from statistics_tools import chi_square_p, z_score

from antsim.model.rates import MARKED, Model, RateTable

MODELS = {
    "reversed": REVERSED,
    "all-different": ALL_DIFFERENT,
    "chowdhury": CHOWDHURY,
    "marks-hinder": Model("chowdhury", q=1.3, Q=0.4, f=0.7).table,
    "darts": (0.3, 0.8, 0.03),
    "digits": (0.7, 0.2, 0.35),
}
CASES = [(name, key) for name in CONTINUOUS for key in ("reversed", "all-different")]
CASES += [("parallel", "darts"), ("parallel", "digits")]
CASES += [("passage", "chowdhury"), ("passage", "marks-hinder")]
JAM = jam(6, 3)


def assert_fits_only(series, exact, control):
    for rings in series:
        assert chi_square_p(rings, exact) > LEAST_P
        assert chi_square_p(rings, control) < LEAST_P


def mean_marked(distribution):
    return sum(ring.count(MARKED) * chance for ring, chance in distribution.items())


@pytest.mark.parametrize(("name", "key"), CASES)
def test_early_distribution_and_time_average_of_the_marks(name, key):
    model, time = MODELS[key], 3 if name == "parallel" else 1.5
    count = 25_000 if name == "multispin" else 50_000
    _, marked, frames = independent_runs(name, model, JAM, time, count, seed_of(name, key), 512)
    control = scaled(model, 1.08)
    assert_fits_only(frames, *(brute_force.distribution_at(m, JAM, time) for m in (model, control)))

    def marked_at(times):
        return [mean_marked(brute_force.distribution_at(model, JAM, t)) for t in times]

    if name == "parallel":
        average = np.mean(marked_at(range(1, time + 1)))
    else:
        average = fixed_quad(marked_at, 0, time, n=6)[0] / time
    for series in marked:
        assert abs(z_score(series, average)) < LARGEST_Z
        assert abs(z_score(series, marked_at([time])[0])) > LARGEST_Z


@pytest.mark.parametrize(("name", "key"), CASES)
def test_stationary_distribution(name, key):
    model, time, count = MODELS[key], 40, 50_000
    exact = brute_force.stationary(model, 6, 3)
    late = brute_force.distribution_at(model, JAM, time)
    # What is left of the start would add less than 1 to chi-square.
    assert count * sum((late[ring] - exact[ring]) ** 2 / exact[ring] for ring in exact) < 1
    if name == "multispin":
        # One lane of each phase, at times so far apart that they are independent.
        engine = start(name, model, np.tile(JAM, (8, 1)), seed_of(key))
        frames = run(engine, [time] * count)[2].swapaxes(0, 1)
    else:
        frames = independent_runs(name, model, JAM, time, count, seed_of(name, key, "late"))[2]
    if name == "parallel":
        control = (model[0], model[1] * 1.08, model[2] / 1.08)
    else:
        control = model._replace(evaporate=model.evaporate * 1.08)
    assert_fits_only(frames, exact, brute_force.stationary(control, 6, 3))


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("ring", ["02", "020", "202", "0020", "0202", "2220", "00022"])
def test_tiny_rings_whose_neighbours_coincide(name, ring):
    cells = np.array(list(ring), dtype=np.uint8)
    model, count = busy_model(name), 3000 if name == "multispin" else 30_000
    frames = independent_runs(name, model, cells, 2, count, seed_of(name, ring))[2]
    exact = brute_force.distribution_at(model, cells, 2)
    # The control miscounts the ants behind, or swaps q and Q.
    if name == "parallel":
        control = (model[1], model[0], model[2])
    elif name == "passage":
        control = model._replace(hop_bare=model.hop_marked, hop_marked=model.hop_bare)
    else:
        control = RateTable(*np.roll(model, 1, axis=1))
    assert_fits_only(frames, exact, brute_force.distribution_at(control, cells, 2))


@pytest.mark.parametrize("name", CHOWDHURY_ENGINES)
def test_time_average_of_fading_marks_over_an_interval_with_several_counts(name):
    length, time = 64, 600.0
    table = Model("chowdhury", q=1.0, Q=1.0, f=1 / time).table
    marked = independent_runs(name, table, jam(length, 0), time, 800, seed_of(name))[1]
    for series in marked / length:
        assert abs(z_score(series, 1 - np.exp(-1))) < LARGEST_Z
        assert abs(z_score(series, (1 - np.exp(-1.08)) / 1.08)) > LARGEST_Z


@pytest.mark.verify
def test_engines_agree_on_a_long_ring_that_leaves_a_jam():
    """Too long for the master equation, and long enough to outgrow the rejection-free lists."""
    ring, time = jam(600, 200), 12.0

    def observe(name, table):
        hops, marked, _ = independent_runs(name, table, ring, time, 1000, seed_of(name, "long"))
        return np.array([hops[0], marked[0]])

    def differences(first, second):
        return np.abs([z_score(difference, 0) for difference in first - second])

    first, *others = (observe(name, ALL_DIFFERENT) for name in CONTINUOUS)
    for other in others:
        assert (differences(first, other) < LARGEST_Z).all()
    control = ALL_DIFFERENT._replace(deposit=ALL_DIFFERENT.deposit * 1.08)
    assert differences(first, observe("multispin", control))[1] > LARGEST_Z
