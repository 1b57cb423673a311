"""The dynamic correlation from the master equation, and its KPZ scaling form."""

import brute_force
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import antsim
from antsim.errors import InputError
from antsim.model.rates import PARALLEL, Model
from antsim.theory.master_equation import dynamics
from antsim.theory.ring import kpz

SOLVABLE = Model("solvable", 0.25, 1.0, 0.3, -0.7, -0.8)
MODELS = [SOLVABLE, Model("chowdhury", 0.25, 0.75, 0.1), Model(PARALLEL, 0.25, 0.75, 0.1)]


def literal_correlation(model, length, ants, lags):
    """The definition, summed over every pair of rings."""
    stationary = brute_force.stationary(model, length, ants)
    index = {ring: number for number, ring in enumerate(stationary)}
    flow = np.zeros((len(index),) * 2)
    for ring in index:
        for after, weight, _ in brute_force.transitions(model, ring):
            flow[index[ring], index[after]] += weight
    is_ant, weights = np.array(list(index)) == 0, np.array(list(stationary.values()))
    rows = []
    for lag in lags:
        if model.is_parallel:
            later = np.linalg.matrix_power(flow, lag) @ is_ant
        else:
            later = expm((flow - np.diag(flow.sum(axis=1))) * lag) @ is_ant
        rows.append([weights @ (later[:, -r] * is_ant[:, 0]) for r in range(length)])
    return np.array(rows) - (ants / length) ** 2


@pytest.mark.parametrize("model", [*MODELS, Model("tasep", 1.0)], ids=lambda model: model.name)
@pytest.mark.parametrize(("length", "ants"), [(6, 3), (6, 2), (5, 1), (4, 3)])
@pytest.mark.parametrize("is_large", [False, True])
def test_the_master_equation_matches_the_definition(model, length, ants, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(dynamics, "MOST_DENSE_ORBITS", 0)
        monkeypatch.setattr(dynamics, "ALWAYS_FACTORISE", 0)
    found = dynamics.dynamic_correlation(model, length, ants, [0, 1, 4])
    assert_allclose(found, literal_correlation(model, length, ants, [0, 1, 4]), atol=1e-12)


def test_distance_counts_along_the_motion_of_a_lone_ant():
    found = dynamics.dynamic_correlation(Model(PARALLEL, 1.0, 1.0, 0.5), 5, 1, [2])
    assert_allclose(found[0], np.array([0, 0, 1, 0, 0]) / 5 - 1 / 25, atol=1e-14)


def test_a_very_long_lag_has_forgotten_the_start():
    assert_allclose(dynamics.dynamic_correlation(SOLVABLE, 6, 3, [1e6]), 0, atol=1e-12)


def test_several_stationary_states_are_refused():
    with pytest.raises(InputError, match="depends on the start"):
        dynamics.dynamic_correlation(Model("solvable", 0.25, 1.0, 0.2, -1.0, 0.0), 6, 3, [1])


def test_the_scaling_function_has_the_values_of_praehofer_and_spohn():
    expected = [0.54246, 0.43625, 0.21974, 0.06322, 0.00901]
    assert_allclose(kpz.scaling_function(np.arange(5) / 2), expected, atol=6e-6)
    x = np.linspace(-5, 5, 2001)
    values = kpz.scaling_function(x)
    assert np.trapezoid(values, x) == pytest.approx(1, abs=1e-6)
    assert np.trapezoid(x**2 * values, x) == pytest.approx(0.51052, abs=6e-6)


@pytest.mark.parametrize("density", [0.1, 0.5, 0.75])
@pytest.mark.parametrize(
    "model", [SOLVABLE, Model("tasep", 2.0), Model(PARALLEL, 0.25, 0.75, 0.0)], ids=str
)
def test_the_constants_are_derivatives_of_the_current(model, density):
    step = 1e-4
    grid = density + step * np.arange(-1, 2)
    current = antsim.exact(model=model.name, **model.parameters, density=grid)["current"]
    found = kpz.scaling(model, density)
    assert found.wave_speed == pytest.approx((current[2] - current[0]) / (2 * step), abs=1e-6)
    assert found.curvature == pytest.approx(np.diff(current, 2)[0] / step**2, abs=1e-5)


def test_the_compressibility_is_the_background_of_the_correlation():
    model = Model(PARALLEL, 0.25, 0.5, 0.0)
    background = dynamics.dynamic_correlation(model, 10, 5, [0])[0, 5]
    assert -10 * background == pytest.approx(kpz.scaling(model, 0.5).compressibility, rel=0.15)
    assert kpz.scaling(MODELS[1], 0.5) is None
