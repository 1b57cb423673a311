from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import OBSERVABLES
from theory_oracle import enumerated_observables, rational_correlation, rational_partition_sum

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.model.rates import Model
from antsim.theory.ring.observables import (
    AXES,
    exact_observable,
    infinite_observable,
    observable_columns,
)
from antsim.theory.ring.product_form import ProductForm

RATIONAL_Y = [Fraction(y) for y in ("1e-6", "0.3", "1", "1.5", "2", "2.1", "5", "100", "1e6")]


def form(y):
    return ProductForm(float(y), 1.0, 1.0, float(y))


@pytest.mark.parametrize("y", [1e-6, 0.3, 1.0, 2.0, 7.0, 1e6])
@pytest.mark.parametrize("length", [2, 3, 7, 8])
def test_small_rings_match_enumeration(y, length):
    for ants in range(length + 1):
        for name, expected in enumerated_observables(y, length, ants).items():
            actual = exact_observable(name, form(y), length, ants)
            assert actual.shape == expected.shape
            assert_allclose(actual, expected, rtol=1e-11, atol=1e-14, err_msg=f"{name} {ants}")


@pytest.mark.parametrize("y", RATIONAL_Y, ids=str)
@pytest.mark.parametrize(("free", "ants"), [(2, 150), (150, 2), (20, 120), (60, 60), (90, 40)])
def test_longer_rings_match_rational_arithmetic(y, free, ants):
    length, total = free + ants, rational_partition_sum(y, free, ants)
    headway = [
        float((y if r else 1) * rational_partition_sum(y, free - 1, ants - r) / total)
        for r in range(ants + 1)
    ]
    actual = exact_observable("headway", form(y), length, ants)
    assert_allclose(actual, headway, rtol=1e-11, atol=1e-300)
    actual = exact_observable("correlation", form(y), length, ants)
    assert_allclose(actual, rational_correlation(y, length, ants), rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("y", [1e-6, 1e6])
@pytest.mark.parametrize("ants", [30_000, 50_000, 70_000])
def test_long_rings_keep_the_sum_rules(y, ants):
    length = 100_000
    headway = exact_observable("headway", form(y), length, ants)
    assert headway @ np.arange(ants + 1) == pytest.approx(ants / (length - ants), rel=1e-11)
    variance = ants / length * (1 - ants / length)
    correlation = exact_observable("correlation", form(y), length, ants)
    assert correlation[0] == pytest.approx(variance, rel=1e-11)


@pytest.mark.parametrize("y", [0.2, 1.0, 9.0])
@pytest.mark.parametrize("name", OBSERVABLES)
def test_the_infinite_ring_is_the_limit_of_finite_ones(name, y):
    _, values = infinite_observable(name, y, 0.3)

    def finite(length):
        found = exact_observable(name, form(y), length, 3 * length // 10)
        stride = length // 200
        return found[stride - 1 :: stride] if name == "structure_factor" else found[:101]

    # Extrapolation removes the correction of order 1/L.
    assert_allclose(2 * finite(20_000) - finite(10_000), values, atol=1e-7)


@pytest.mark.parametrize("name", OBSERVABLES)
@pytest.mark.parametrize("lengths", [(), (8,)])
def test_columns_are_in_long_format(name, lengths):
    model = Model("antal-schutz", Q=1.0, Q01=-0.75)
    columns = observable_columns(Sweep((model,), lengths, (0.0, 0.25, 1.0)), name)
    ring = ["length", "ants"] if lengths else []
    assert list(columns) == ["Q", "Q01", *ring, "density", AXES[name], name]
    if lengths:
        expected = enumerated_observables(4.0, 8, 2)[name]
    else:
        expected = infinite_observable(name, 4.0, 0.25)[1]
    assert_allclose(columns[name][columns["density"] == 0.25], expected, atol=1e-14)
    undefined = set(columns["density"][np.isnan(columns[name])])
    assert undefined == {"headway": {1.0}, "ant_gap": {0.0}}.get(name, set())


def test_impossible_requests_are_refused():
    tasep, chowdhury = Model("tasep", q=1.0), Model("chowdhury", q=0.25, Q=1.0, f=0.1)
    with pytest.raises(InputError, match="antsim run"):
        observable_columns(Sweep((chowdhury,), (), (0.5,)), "headway")
    with pytest.raises(InputError, match="1,000,000,000 cells"):
        observable_columns(Sweep((tasep,), (10**9,), (0.5,)), "headway")
