import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from theory_oracle import zero_range_velocity

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.model.rates import PARALLEL, Model
from antsim.theory.approximations import conditioned_sum
from antsim.theory.approximations.zero_range import log_mean_hop_rate
from antsim.theory.curves import APPROXIMATIONS, exact_columns, notices
from antsim.theory.ring.currents import exact_current
from antsim.theory.rows import Case

NAMES = ["chowdhury", PARALLEL]
BISTABLE = Model(PARALLEL, q=0.25, Q=0.75, f=0.005)


def scanned_mean_field(model, density):
    """The stable values of h, from a fine scan."""
    h = np.linspace(1e-6, 1.001, 200_001)
    survival = 1 - model.f if model.is_parallel else math.exp(-model.f)
    excess = model.q + (model.Q - model.q) * survival ** ((1 / density - 1) / h) - h
    return h[np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("q", "Q"), [(0.01, 1.0), (0.118, 1.0), (0.25, 0.75), (1.0, 0.0)])
def test_mean_field_finds_every_stable_root(name, q, Q):
    model, counts = Model(name, q=q, Q=Q, f=0.1), set()
    for density in [0.01, 0.1, 0.174, 0.1745, 0.182, 0.2, 0.21, 0.22, 0.4, 0.9]:
        columns = exact_columns(Sweep((model,), (), (density,)), "mean-field")
        h, variance = q + (Q - q) * columns["pheromone_fraction"], density * (1 - density)
        assert h.size == scanned_mean_field(model, density).size
        assert_allclose(h, scanned_mean_field(model, density), atol=1e-5)
        current = (1 - np.sqrt(1 - 4 * h * variance)) / 2 if model.is_parallel else h * variance
        assert_allclose(columns["current"], current, rtol=1e-10)
        counts.add(h.size)
    assert q != 0.01 or counts == {1, 2}


def test_without_bare_hops_standing_still_is_a_branch():
    sweep = Sweep((Model("chowdhury", q=0.0, Q=1.0, f=0.01),), (40,), (0.01, 0.5))
    for method in APPROXIMATIONS:
        columns = exact_columns(sweep, method)
        assert columns["branch"].tolist() == ["only", "lower", "upper"]
        assert columns["current"][1] == 0 < columns["current"][2]


def test_zero_range_reports_the_outer_two_of_three_roots():
    columns = exact_columns(Sweep((BISTABLE,), (1000,), (0.3, 0.55, 0.7)), "zero-range")
    assert columns["branch"].tolist() == ["only", "lower", "upper", "only"]
    assert_allclose(columns["velocity"][1:3], [0.255, 0.439], atol=5e-4)
    upper = columns["velocity"][2]
    assert_allclose(zero_range_velocity(BISTABLE, 1000, 550, upper), upper, rtol=1e-10)
    case = Case(BISTABLE, 0.55, 1000, 550)
    assert log_mean_hop_rate(case, 0.26) < math.log(0.26)
    assert log_mean_hop_rate(case, 0.28) > math.log(0.28)
    approximate, branches = notices(columns)
    assert "approximation" in approximate and "two stable branches at 1 " in branches


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("q", "Q"), [(0.25, 0.75), (1e-9, 0.9), (0.9, 0.0)])
@pytest.mark.parametrize("ants", [1, 2, 20, 59])
def test_zero_range_is_self_consistent(name, q, Q, ants):
    model = Model(name, q=q, Q=Q, f=0.05)
    for velocity in exact_columns(Sweep((model,), (60,), ants=(ants,)), "zero-range")["velocity"]:
        assert_allclose(zero_range_velocity(model, 60, ants, velocity), velocity, rtol=1e-10)


def test_a_sum_too_unlikely_for_floating_point_is_still_resolved():
    # Ten numbers reach the sum 100 only as 60 + 40, and a 40 has the weight exp(−2000).
    log_weight = np.full(101, -5000.0)
    log_weight[[0, 60, 40]] = 0.0, 0.0, -2000.0
    marginal = np.exp(conditioned_sum.log_marginal(log_weight, 10))
    assert_allclose(marginal[[0, 40, 60]], [0.8, 0.1, 0.1], rtol=1e-10)


@pytest.mark.parametrize("f", [0.0, 1.0])
def test_both_are_exact_in_the_parallel_limits(f):
    models, densities = (replace(BISTABLE, f=f),), (0.0, 0.2, 0.5, 1.0)
    for method, lengths in [("mean-field", ()), ("zero-range", (20,))]:
        sweep = Sweep(models, lengths, densities)
        approximate, exact = exact_columns(sweep, method), exact_columns(sweep)
        for key in ("current", "velocity", "pheromone_fraction"):
            assert_allclose(approximate[key], exact[key], rtol=1e-12)


@pytest.mark.parametrize("p", [0.5, 1.0])
def test_zero_range_is_exact_when_marks_do_not_matter(p):
    model = Model(PARALLEL, q=p, Q=p, f=0.1)
    current = exact_columns(Sweep((model,), (20,), ants=(5, 10, 15)), "zero-range")["current"]
    expected = [exact_current(replace(model, f=0.0), 20, ants) for ants in (5, 10, 15)]
    assert_allclose(current, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "lengths", "method", "advice"),
    [
        (Model("tasep", q=1.0), (10,), "mean-field", "closed-form"),
        (Model("tasep", q=1.0), (10,), "zero-range", "closed-form"),
        (BISTABLE, (), "zero-range", "--length"),
        (BISTABLE, (10**6,), "zero-range", "500,000 free cells"),
    ],
)
def test_impossible_requests_are_refused(model, lengths, method, advice):
    with pytest.raises(InputError, match=advice):
        exact_columns(Sweep((model,), lengths, (0.5,)), method)
