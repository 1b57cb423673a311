import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from theory_oracle import PLOTTED, custom, dense_solution, model_of, reference

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.model.rates import PARALLEL, Model
from antsim.theory.curves import exact_columns

TASEP = Model("tasep", q=1.0)


def infinite(model, densities):
    return exact_columns(Sweep((model,), (), tuple(densities)))


def test_infinite_ring_matches_the_reference():
    rows = reference("infinite_ring")
    actual = [infinite(model_of(row), [float(row["density"])])["current"][0] for row in rows]
    assert_allclose(actual, [float(row["current"]) for row in rows], rtol=1e-10)


def test_finite_ring_matches_the_reference():
    for row in reference("finite_ring"):
        sweep = Sweep((model_of(row),), (int(row["length"]),), ants=(int(row["ants"]),))
        assert_allclose(exact_columns(sweep)["current"], float(row["current"]), rtol=1e-10)


@pytest.mark.parametrize("length", [10**6, 10**8])
@pytest.mark.parametrize("model", [PLOTTED[3], Model(PARALLEL, q=0.25, Q=0.75, f=0.0)])
def test_huge_rings_approach_the_infinite_one(model, length):
    densities = (0.1, 0.5, 0.9)
    finite = exact_columns(Sweep((model,), (length,), densities))
    assert_allclose(finite["current"], infinite(model, densities)["current"], rtol=10 / length)


def test_tasep_in_full():
    density = np.linspace(0, 1, 11)
    columns = infinite(TASEP, density)
    assert_allclose(columns["velocity"], 1 - density, atol=1e-15)
    assert_allclose(columns["compressibility"], density * (1 - density), atol=1e-15)
    assert_allclose(columns["wave_speed"], 1 - 2 * density, atol=1e-15)
    assert np.isnan(columns["velocity_max"]).all()


@pytest.mark.parametrize("model", PLOTTED)
def test_wave_speed_and_velocity_maximum_describe_the_curve(model):
    density, step = np.linspace(0.05, 0.95, 19), 1e-6
    columns = infinite(model, density)
    rise = infinite(model, density + step)["current"] - infinite(model, density - step)["current"]
    assert_allclose(columns["wave_speed"], rise / (2 * step), atol=1e-8)
    place, height = columns["velocity_max_density"][0], columns["velocity_max"][0]
    if model.f * (1 + 2 * model.q01) + model.Q * (1 + 2 * model.Q01) < 0:
        top = infinite(model, [place])
        # dv/dρ = 0 where dj/dρ = v.
        assert_allclose([top["velocity"][0], top["wave_speed"][0]], height, rtol=1e-12)
    else:
        assert np.isnan([place, height]).all()
        assert (np.diff(columns["velocity"]) < 0).all()


@pytest.mark.parametrize("f", [0.0, 1.0])
@pytest.mark.parametrize("ants", [1, 2, 3, 5])
def test_parallel_limits_match_the_chain(f, ants):
    model = Model(PARALLEL, q=0.25, Q=0.75, f=f)
    columns = exact_columns(Sweep((model,), (6,), ants=(ants,)))
    actual = columns["current"][0], columns["pheromone_fraction"][0]
    assert_allclose(actual, dense_solution(model, 6, ants)[:2], rtol=1e-12, atol=1e-14)


def test_rows_follow_the_sweep_and_leave_undefined_values_out():
    columns = exact_columns(Sweep((TASEP, replace(TASEP, q=2.0)), (4,), (0.0, 0.45, 1.0)))
    assert list(columns)[:5] == ["q", "length", "ants", "density", "current"]
    assert columns["density"].tolist() == [0, 0.5, 1] * 2
    assert_allclose(columns["current"], [0, 1 / 3, 0, 0, 2 / 3, 0])
    assert_allclose(columns["velocity"][:3], [np.nan, 2 / 3, 0])
    assert_allclose(columns["pheromone_fraction"][:3], [1, 1, np.nan])
    assert set(columns["method"]) == {"closed-form"}
    assert not columns["approximation"].any()


@pytest.mark.parametrize(
    ("model", "lengths", "method", "advice"),
    [
        (Model("chowdhury", q=0.25, Q=1.0, f=0.1), (), "closed-form", "mean-field"),
        (Model(PARALLEL, q=0.25, Q=1.0, f=0.1), (8,), "closed-form", "master-equation"),
        (replace(PLOTTED[0], negative_rates="clamp"), (), "closed-form", "master-equation"),
        (Model("antal-schutz", Q=1.0, Q01=-1.0), (), "closed-form", "master-equation"),
        (custom(1.0), (), "closed-form", "master-equation"),
        (TASEP, (), "exact", "closed-form"),
    ],
)
def test_impossible_requests_name_what_works(model, lengths, method, advice):
    with pytest.raises(InputError, match=advice):
        exact_columns(Sweep((model,), lengths, (0.5,)), method)


def test_clamp_keeps_the_closed_form_where_it_changes_nothing():
    model = Model("solvable", q=1.0, Q=0.5, f=0.3, q01=-0.2, Q01=-0.4, negative_rates="clamp")
    current = exact_columns(Sweep((model,), (6,), ants=(3,)))["current"]
    assert_allclose(current, dense_solution(model, 6, 3)[0], rtol=1e-12)


def test_closed_forms_load_neither_scipy_nor_numba():
    script = """
import sys
from antsim.model.job import Sweep
from antsim.model.rates import Model
from antsim.theory import curves
from antsim.theory.ring import observables
sweep = Sweep((Model("tasep", q=1.0),), (10,), (0.5,))
curves.exact_columns(sweep), observables.observable_columns(sweep, "correlation")
print(sorted({"scipy", "numba"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
