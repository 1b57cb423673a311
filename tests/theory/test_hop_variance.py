"""The closed form of the ring TASEP's hop variance."""

import math
from fractions import Fraction

import pytest
from running import command

import antsim
from antsim.model.lattice import HopFactors, Lattice
from antsim.model.rates import Model
from antsim.theory.master_equation import solve
from antsim.theory.ring.hop_variance import exact_hop_variance

TASEP = Model("tasep", 1.0)


@pytest.mark.parametrize("model", [Model("tasep", 0.7), Model("chowdhury", 0.4, 0.4, 0.3)])
@pytest.mark.parametrize(("length", "ants"), [(2, 1), (5, 0), (5, 1), (6, 2), (7, 4), (5, 5)])
def test_it_is_that_of_the_master_equation(model, length, ants):
    expected = solve(model, length, ants).hop_variance
    assert exact_hop_variance(model, length, ants) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("length", "ants"), [(64, 32), (1000, 1), (2001, 1000), (5000, 1200)])
def test_long_rings_keep_every_digit(length, ants):
    binomials = Fraction(math.comb(2 * length, 2 * ants), math.comb(length, ants) ** 2)
    expected = binomials * ants * (length - ants) * length / ((length - 1) * (2 * length - 1))
    assert exact_hop_variance(TASEP, length, ants) == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize(
    "point",
    [
        (Model("chowdhury", 0.25, 0.75, 0.1), 8, 4),
        (Model("chowdhury-parallel", 0.5, 0.5, 0.1), 8, 4),
        (TASEP, 8, 0, Lattice(0.5, 0.5)),
        (TASEP, 8, 4, Lattice(hop_factors=HopFactors((0.5,), (0,)))),
    ],
)
def test_it_is_unknown_elsewhere(point):
    assert math.isnan(exact_hop_variance(*point))


def test_exact_gives_it_in_its_last_column():
    columns = antsim.exact(model="tasep", length=8, ants=4)
    assert list(columns)[-1] == "hop_variance"
    assert columns["hop_variance"] == pytest.approx([3.20187], abs=1e-5)


def test_a_run_meets_it_and_shows_it_when_asked(tmp_path):
    """Within 3.3 errors at each of three fillings; a rate that is 15% off is not."""
    run = {"time": 300, "replicas": 2000, "seed": 1, "engine": "random-sequential"}
    config = {"model": {"name": "tasep"}, "lattice": {"length": 8, "ants": [1, 2, 4]}, "run": run}
    config["output"] = {"observables": ["hop_variance"]}
    result = antsim.run(config, output=tmp_path / "a.h5", workers=1, quiet=True)
    found, error, exact = (result[f"hop_variance{end}"] for end in ("", "_error", "_exact"))
    assert exact[2] == pytest.approx(3.20187, abs=1e-5)
    assert max(abs(found - exact) / error) < 3.3 < max(abs(found - 1.15 * exact) / error)

    assert '"hop_variance"' in result.config and "hop_variance_exact" in result._repr_html_()
    assert "hop_variance  hop_variance_exact" in command("show", result.path).stdout
    for kind, panel in (("diagram", 2), ("hop_variance", 0)):
        axes = antsim.plot(result, kind=kind).axes[panel]
        drawn = {line.get_label(): line.get_ydata() for line in axes.lines}
        assert list(drawn["points"]) == list(found) and set(exact) <= set(drawn["closed-form"])
