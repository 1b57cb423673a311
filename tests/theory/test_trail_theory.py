"""Trails and slow cells in theory: the master equation, the open TASEP and the reservoirs."""

import math
from fractions import Fraction

import numpy as np
import pytest
from trail_reference import PARALLEL, REFERENCES, SOLVABLE, TASEP, custom, factors, reservoirs

from antsim.errors import InputError
from antsim.model.lattice import RING, HopFactors, Lattice
from antsim.model.rates import Model
from antsim.theory.master_equation import solve
from antsim.theory.master_equation.lattice_solution import LatticeSolution
from antsim.theory.ring import infinite as infinite_ring
from antsim.theory.ring.product_form import product_form
from antsim.theory.trail import open_tasep
from antsim.theory.trail.extremal_current import PHASES, predict, reservoir_diagram
from antsim.theory.trail.known import lattice_current, lattice_profiles, long_trail
from antsim.theory.trail.reservoirs import bulk_current, stationary_weight

POLYMERASE = custom(
    [[0, 1.69, 2.08], [0, 0.91, 1.3], [0, 0.91, 1.3]],
    np.zeros((3, 3)),
    [[0, 0.5915, 0.728], [0.3185, 0.49, 0.6265], [0.392, 0.5635, 0.7]],
    np.zeros((3, 3)),
)
REPELLING = Model("antal-schutz", Q=1.0, Q01=-0.8)  # y = 5
CHOWDHURY = Model("chowdhury", 0.25, 0.75, 0.1)


@pytest.mark.parametrize("reference", REFERENCES)
def test_the_solver_matches_the_reference(reference):
    solution = LatticeSolution(*reference[:4])
    for name in ("current", "profile", "pheromone_profile"):
        np.testing.assert_allclose(getattr(solution, name), getattr(reference, name), rtol=2e-12)
    free = reference.length - reference.profile.sum()
    assert solution.density == pytest.approx(reference.profile.mean(), rel=1e-11)
    assert solution.pheromone_fraction == pytest.approx(reference.pheromone_profile.sum() / free)


@pytest.mark.parametrize("model", [SOLVABLE, PARALLEL])
@pytest.mark.parametrize(("length", "ants"), [(2, 1), (3, 2), (6, 3)])
def test_without_slow_cells_it_agrees_with_the_solver_for_rings(model, length, ants):
    ours, theirs = LatticeSolution(model, length, ants, RING), solve(model, length, ants)
    for name, value in theirs._asdict().items():
        assert getattr(ours, name) == pytest.approx(value, rel=1e-8)


def test_a_trail_that_is_closed_at_both_ends_has_no_one_density():
    solution = LatticeSolution(TASEP, 3, 0, Lattice(0.0, 0.0))
    assert solution.current == 0 and solution.stationary_states > 1
    assert math.isnan(solution.density)


def test_large_lattices_are_refused():
    with pytest.raises(InputError, match="up to length = 10"):
        LatticeSolution(TASEP, 11, 0, Lattice(0.5, 0.5))
    with pytest.raises(InputError, match="up to length = 11"):
        LatticeSolution(TASEP, 12, 4, Lattice(hop_factors=HopFactors((0.5,), (0,))))


@pytest.mark.verify
def test_the_longest_trail_is_solved():
    model = Model("solvable", 0.25, 1.0, 0.0005, -0.7, -0.8)
    solution = LatticeSolution(model, 10, 0, reservoirs(0.6, 0.6))
    assert solution.current == pytest.approx(0.6 * infinite_ring.velocity(product_form(model), 0.6))
    assert solution.density == pytest.approx(0.6, rel=1e-12)


KNOWN = [
    (TASEP, 6, 0, Lattice(0.3, 0.6)),
    (TASEP, 2, 0, Lattice(2.0, 0.2)),
    (TASEP, 5, 0, Lattice(1e-9, 1e9)),
    (TASEP, 4, 0, Lattice(0.5, 0.0)),
    (Model("tasep", q=3.0), 5, 0, Lattice(1.0, 1.0, hop_factors=factors(*[0.4] * 5))),
    (Model("tasep", q=3.0), 5, 0, reservoirs(0.9, 0.2, [0.4] * 5)),
    (REPELLING, 5, 2, Lattice(hop_factors=factors(*[0.4] * 5))),
    (SOLVABLE, 5, 2, Lattice(hop_factors=factors(*[1] * 5))),
    *[(SOLVABLE, length, 0, reservoirs(0.7, 0.7)) for length in (2, 3, 4, 6)],
    (REPELLING, 5, 0, reservoirs(0.2, 0.2)),
    (POLYMERASE, 5, 0, reservoirs(0.4, 0.4)),
]


@pytest.mark.parametrize("case", KNOWN)
def test_closed_forms_agree_with_the_master_equation(case):
    solution = LatticeSolution(*case)
    assert lattice_current(*case) == pytest.approx(solution.current, rel=1e-11, abs=0)
    expected = solution.profile, solution.pheromone_profile
    np.testing.assert_allclose(lattice_profiles(*case), expected, rtol=1e-11, atol=1e-15)


@pytest.mark.parametrize(
    "case",
    [
        (SOLVABLE, 5, 0, Lattice(0.3, 0.6)),
        (SOLVABLE, 5, 0, reservoirs(0.8, 0.2)),
        (SOLVABLE, 5, 0, reservoirs(0.3, 0.3, [0.5] * 5)),
        (SOLVABLE, 5, 2, Lattice(hop_factors=factors(*[0.5] * 5))),
        (TASEP, 5, 2, Lattice(hop_factors=HopFactors((0.5,), (2,)))),
        (TASEP, 5, 0, Lattice(0.3, 0.6, hop_factors=HopFactors((0.5,), (2,)))),
    ],
)
def test_nothing_is_called_exact_that_is_not(case):
    assert math.isnan(lattice_current(*case))
    assert np.isnan(lattice_profiles(*case)).all()


def test_equal_factors_do_not_just_rescale_time_where_marks_matter():
    halved = LatticeSolution(SOLVABLE, 5, 2, Lattice(hop_factors=factors(*[0.5] * 5)))
    assert abs(2 * halved.current / solve(SOLVABLE, 5, 2).current - 1) > 0.01


def rational_tasep(a, b, length):
    """The formulas of Derrida, Evans, Hakim and Pasquier, in exact arithmetic."""
    f = math.factorial

    def ballot(n, p):
        return Fraction(p * f(2 * n - 1 - p), f(n) * f(n - p))

    inner = [sum(a**-k * b ** (k - p) for k in range(p + 1)) for p in range(length + 1)]
    z = [sum(ballot(n, p) * inner[p] for p in range(1, n + 1)) or 1 for n in range(length + 1)]
    profile = [z[-2] / b] + [
        sum(math.comb(2 * p, p) // (p + 1) * z[length - 1 - p] for p in range(n))
        + z[length - n - 1] * sum(ballot(n, p) * b ** (-p - 1) for p in range(1, n + 1))
        for n in range(1, length)
    ]
    return float(z[-2] / z[-1]), [float(value / z[-1]) for value in profile]


@pytest.mark.parametrize(("a", "b"), [(2, 7), (7, 2), (8, 9), (3, 3), (5, 5), (40, 1)])
def test_the_open_tasep_against_exact_arithmetic(a, b):
    current, profile = rational_tasep(Fraction(a, 10), Fraction(b, 10), 60)
    assert open_tasep.current(a / 10, b / 10, 60) == pytest.approx(current, rel=1e-13)
    np.testing.assert_allclose(open_tasep.profile(a / 10, b / 10, 60), profile, rtol=1e-12)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (0.2, 0.7), (0.3, 0.3), (1e-100, 1e12), (0.5, 0.5)])
def test_the_long_open_tasep_neither_overflows_nor_loses_digits(a, b):
    length = 10**4
    current, profile = open_tasep.current(a, b, length), open_tasep.profile(a, b, length)
    assert b * profile[0] == pytest.approx(current, rel=1e-11)
    # Exchanging ants and free cells reverses the trail and swaps its ends.
    np.testing.assert_allclose(profile + open_tasep.profile(b, a, length)[::-1], 1, rtol=1e-11)
    if a == b == 1:
        assert current == pytest.approx((length + 2) / (4 * length + 2), rel=1e-13)
    limit = long_trail(TASEP, length, Lattice(a, b)).current
    assert current == pytest.approx(limit, rel=2e-4)


@pytest.mark.parametrize("model", [SOLVABLE, REPELLING, TASEP])
def test_the_reservoirs_current_is_the_infinite_rings(model):
    densities = np.linspace(0, 1, 11)
    expected = [rho * infinite_ring.velocity(product_form(model), rho) for rho in densities]
    np.testing.assert_allclose(bulk_current(model, densities), expected, rtol=1e-13, atol=1e-16)


def test_only_models_with_the_papers_weight_have_reservoirs():
    assert stationary_weight(POLYMERASE) == pytest.approx((1.6 / 0.7, 1.3 / 2))
    assert stationary_weight(CHOWDHURY) is None
    assert stationary_weight(custom(*CHOWDHURY.table)) is None


@pytest.mark.parametrize(
    ("entry", "exit", "phase", "bulk"),
    [
        (0.2, 0.7, "low-density", 0.2),
        (0.2, 0.3, "low-density", 0.2),
        (0.3, 0.2, "high-density", 0.8),
        (0.8, 0.2, "high-density", 0.8),
        (3.0, 0.6, "maximal-current", 0.5),
        (0.3, 0.3, "coexistence", math.nan),
    ],
)
def test_the_phases_of_the_tasep(entry, exit, phase, bulk):
    prediction = long_trail(TASEP, 100, Lattice(entry, exit))
    assert PHASES[prediction.phase] == phase
    assert prediction.bulk_density == pytest.approx(bulk, nan_ok=True)


def test_the_extremal_current_against_a_search():
    entry, exit = np.random.default_rng(0).random((2, 50))
    currents = bulk_current(REPELLING, np.linspace(entry, exit, 20001))
    expected = np.where(entry > exit, currents.max(axis=0), currents.min(axis=0))
    diagram = reservoir_diagram(REPELLING)
    np.testing.assert_allclose(predict(diagram, entry, exit).current, expected, rtol=1e-7)
    (peak,) = diagram.turning_points
    assert abs(infinite_ring.wave_speed(product_form(REPELLING), peak)) < 1e-8
