"""The open TASEP under the parallel update."""

import math

import pytest

import antsim
from antsim.model.lattice import HopFactors, Lattice
from antsim.model.rates import Model
from antsim.theory.master_equation.lattice_solution import LatticeSolution
from antsim.theory.trail import parallel_tasep
from antsim.theory.trail.known import lattice_current

ENDS = [(0.2, 0.7), (0.9, 0.1), (0.8, 0.9), (0.3, 0.3), (1.0, 1.0), (0.6, 0.375)]


def parallel(q, Q, f):
    return Model("chowdhury-parallel", q, Q, f)


def exact(p, entry, exit, **options):
    model = {"name": "chowdhury-parallel", "q": p, "Q": p, "f": 0.3}
    lattice = {"boundary": "open", "entry": entry, "exit": exit}
    return antsim.exact({"model": model, "lattice": lattice}, **options)


@pytest.mark.parametrize(
    "model", [parallel(0.75, 0.75, 0.3), parallel(0.2, 1.0, 0.0), parallel(0.3, 0.9, 1.0)]
)
@pytest.mark.parametrize("length", [2, 5])
def test_the_current_is_that_of_the_master_equation(model, length):
    for ends in ENDS:
        point = model, length, 0, Lattice(*ends)
        assert lattice_current(*point) == pytest.approx(LatticeSolution(*point).current, rel=1e-11)


def test_equal_factors_scale_the_hops_and_the_exit():
    point = parallel(0.8, 0.8, 0.3), 4, 0, Lattice(0.6, 0.7, hop_factors=HopFactors((0.5,) * 4))
    assert lattice_current(*point) == pytest.approx(LatticeSolution(*point).current, rel=1e-11)


def test_it_is_unknown_where_marks_matter():
    assert math.isnan(lattice_current(parallel(0.25, 0.75, 0.3), 5, 0, Lattice(0.6, 0.4)))


@pytest.mark.parametrize("p", [0.01, 0.75, 1.0])
def test_a_long_trail_tends_to_the_published_limit(p):
    """The correction is of order 1/L in the maximal-current phase and at coexistence."""
    critical = 1 - math.sqrt(1 - p)
    for entry, exit in [*ENDS, (1e-9, 0.5)]:
        m = min(entry, exit)
        limit = m * (p - m) / (p - m**2) if m < critical else critical / 2
        assert exact(p, entry, exit)["current"] == pytest.approx([limit], rel=1e-9)
        assert parallel_tasep.current(p, entry, exit, 1000) == pytest.approx(limit, rel=2e-3)


def test_the_phases_are_named_and_exact():
    columns = exact(0.75, [0.2, 0.9], [0.2, 0.8])
    assert columns["phase"].tolist() == [
        *("coexistence", "low-density", "high-density", "maximal-current")
    ]
    assert columns["bulk_density"][1:] == pytest.approx([0.16 / 0.71, 0.55 / 0.71, 0.5])
    assert not columns["approximation"].any()


def test_a_trail_too_long_for_the_sum_is_called_a_prediction():
    assert exact(0.75, 0.2, 0.9, length=[50, 10**6])["approximation"].tolist() == [False, True]
