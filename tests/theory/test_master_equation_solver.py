import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from theory_oracle import (
    PLOTTED,
    custom,
    dense_chain,
    dense_solution,
    model_of,
    reference,
    rna_polymerase,
)

from antsim.errors import AntsimError, InputError
from antsim.model.job import Sweep
from antsim.model.rates import PARALLEL, Model
from antsim.theory.curves import exact_columns, notices
from antsim.theory.master_equation import averages, slowest_mode, solve
from antsim.theory.ring.currents import exact_current

NAN = math.nan
TASEP = Model("tasep", q=1.0)
CHOWDHURY = Model("chowdhury", q=0.25, Q=1.0, f=0.0005)
PARALLEL_MODEL = Model(PARALLEL, q=0.25, Q=0.75, f=0.0005)
MODELS = {
    "reverse": PLOTTED[3],
    "clamp": replace(PLOTTED[11], negative_rates="clamp"),
    "f=0": replace(PLOTTED[0], f=0.0),
    "tasep": TASEP,
    "chowdhury": CHOWDHURY,
    "slow-bare": replace(CHOWDHURY, q=0.05),
    "Q=0": replace(CHOWDHURY, Q=0.0),
    "rna": custom(**rna_polymerase()),
    "random": custom(*np.random.default_rng(1).random((4, 3, 3))),
    "parallel": PARALLEL_MODEL,
    "parallel-Q=1": replace(PARALLEL_MODEL, Q=1.0, f=0.1),
    "parallel-f=0": replace(PARALLEL_MODEL, f=0.0),
    "parallel-f=1": replace(PARALLEL_MODEL, f=1.0),
}


@pytest.mark.parametrize("row", reference("master_equation"), ids=lambda row: row["model"])
def test_matches_the_reference(row):
    solution = solve(model_of(row), int(row["length"]), int(row["ants"]))
    for key in ("current", "pheromone_fraction", "hop_variance"):
        if row[key]:
            assert_allclose(getattr(solution, key), float(row[key]), rtol=1e-9)


@pytest.mark.parametrize(("length", "ants"), [(2, 1), (5, 1), (8, 4), (11, 5), (12, 6), (40, 38)])
def test_tasep_variance(length, ants):
    ratio = math.comb(2 * length, 2 * ants) / math.comb(length, ants) ** 2
    expected = ants * (length - ants) / (length - 1) * length / (2 * length - 1) * ratio
    assert_allclose(solve(TASEP, length, ants).hop_variance, expected, rtol=1e-9)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("length", "ants"), [(2, 1), (4, 2), (5, 1), (5, 4), (6, 3)])
def test_matches_the_dense_chain(name, length, ants):
    solution, expected = (
        solve(MODELS[name], length, ants),
        dense_solution(MODELS[name], length, ants),
    )
    assert solution.stationary_states == 1
    assert_allclose(solution[:3], expected[:3], rtol=1e-9, atol=1e-13)
    assert_allclose(solution.relaxation_rate, expected[3], rtol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_iterative_methods_match_the_direct_ones(name, monkeypatch):
    direct = solve(MODELS[name], 8, 4)
    monkeypatch.setattr(slowest_mode, "LARGEST_DENSE", 40)
    monkeypatch.setattr(averages, "ALWAYS_FACTORISE", 1)
    monkeypatch.setattr(averages, "NEVER_FACTORISE", 1)
    assert_allclose(solve(MODELS[name], 8, 4), direct, rtol=1e-9)


def test_a_ring_beyond_direct_methods_matches_the_closed_form():
    model = PLOTTED[0]
    solution = solve(model, 11, 2)
    assert_allclose(solution.current, exact_current(model, 11, 2), rtol=1e-11)
    assert_allclose(solution.pheromone_fraction, model.q / (model.q + model.f), rtol=1e-11)
    assert solution.relaxation_rate > 0


def test_the_gap_covers_modes_with_momentum():
    # A lone ant on marks that it ignores is a Poisson walker. Its position relaxes slowest.
    solution = solve(custom(1.0, 1.0, evaporate=0.5), 10, 1)
    assert_allclose(solution.relaxation_rate, 1 - math.cos(2 * math.pi / 10), rtol=1e-9)


def test_a_travelling_wave_is_found_behind_many_nearer_eigenvalues():
    wave, nearer = -0.01 + 0.1j, -np.linspace(0.011, 0.05, 300)
    block = slowest_mode.Block(csr_array(np.diag([*nearer, wave, -1.0])))
    assert_allclose(slowest_mode.ModeFinder(False).decay_rate(block), 0.01, rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_stationary_states_are_counted_on_the_whole_ring(seed):
    random = np.random.default_rng(seed)
    for length, ants in [(3, 0), (4, 2), (6, 3), (6, 4)]:
        table = custom(*(random.random((4, 3, 3)) < 0.4))
        parallel = Model(PARALLEL, *random.choice([0.0, 0.5, 1.0], 3).tolist())
        for model in (table, parallel):
            weights = dense_chain(model, length, ants)[1][0]
            count, label = connected_components(weights > 0, connection="strong")
            source, target = (label[ends] for ends in np.nonzero(weights))
            closed = count - len(set(source[source != target]))
            assert solve(model, length, ants).stationary_states == closed


@pytest.mark.parametrize(
    ("model", "length", "ants", "expected"),
    [
        (CHOWDHURY, 10**9, 10**9, (0, NAN, 0, NAN, 1)),
        (CHOWDHURY, 12, 0, (0, 0, 0, 0.0005, 1)),
        (custom(evaporate=1.0, deposit=3.0), 6, 0, (0, 0.75, 0, 4, 1)),
        (PARALLEL_MODEL, 5, 0, (0, 0, 0, -math.log(0.9995), 1)),
        (replace(PARALLEL_MODEL, f=1.0), 5, 0, (0, 0, 0, math.inf, 1)),
        (TASEP, 5, 0, (0, NAN, 0, 0, 32)),
        (custom(), 6, 2, (0, NAN, 0, 0, 240)),
        (custom(evaporate=1.0), 6, 2, (0, 0, 0, 0, 15)),
        (Model("antal-schutz", Q=1.0, Q01=-1.0), 4, 2, (0, NAN, 0, 0, 8)),
        (Model(PARALLEL, q=1.0, Q=1.0, f=0.5), 5, 1, (0.2, 15 / 64, 0, 0, 1)),
    ],
)
def test_edge_cases(model, length, ants, expected):
    assert_allclose(solve(model, length, ants), expected, rtol=1e-9, atol=1e-20)


def test_tiny_values_keep_their_digits_or_are_left_undefined():
    model = Model("solvable", q=1.0, Q=0.0, f=1e-11, q01=-0.5, Q01=0.0)
    columns = exact_columns(Sweep((model,), (6,), ants=(3,)), "master-equation")
    assert_allclose(columns["current"], exact_current(model, 6, 3), rtol=1e-11)
    assert np.isnan(columns["relaxation_rate"]).all()
    assert "relaxation_rate is left undefined" in notices(columns)[0]


def test_a_defective_zero_eigenvalue_is_not_mistaken_for_a_rate():
    assert not math.isfinite(solve(Model(PARALLEL, q=1.0, Q=0.0, f=0.5), 2, 1).relaxation_rate)


def test_a_failed_linear_solver_gives_no_number(monkeypatch):
    monkeypatch.setattr(averages.Averages, "_factors", staticmethod(np.sin))
    with pytest.raises(AntsimError, match="did not converge"):
        solve(CHOWDHURY, 6, 3)


def test_columns_and_notices():
    columns = exact_columns(Sweep((TASEP,), (4,), (0.0, 0.5, 1.0)), "master-equation")
    assert_allclose(columns["velocity"], [NAN, 2 / 3, 0])
    assert columns["stationary_states"].tolist() == [16, 1, 1]
    (notice,) = notices(columns)
    assert "point 0" in notice and "several stationary states (16)" in notice


@pytest.mark.parametrize(
    ("model", "lengths", "message"),
    [
        (TASEP, (), "finite ring"),
        (TASEP, (4, 20), "189,190,144 states"),
        (PARALLEL_MODEL, (14,), "439,296 states.*length = 12"),
        (TASEP, (10**9,), r"about 10\^451544989 states"),
    ],
)
def test_large_rings_are_refused(model, lengths, message):
    with pytest.raises(InputError, match=message):
        exact_columns(Sweep((model,), lengths, (0.5,)), "master-equation")
