import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from theory_oracle import PLOTTED, adjacent_free_pairs, custom, dense_chain, rna_polymerase

from antsim.model.rates import MARKED, PARALLEL, Model, printed_evaporation
from antsim.theory.ring.diagnosis import fit_product_form, paper_coefficients

PAPER_SETS = [
    Model("solvable", q=0.25, Q=1.0, f=f, q01=q01, Q01=Q01)
    for f, q01, Q01 in [
        *((0.0005, -0.7, Q01) for Q01 in (-0.8, -0.85, -0.9, -0.99)),
        *((0.0005, -0.2, Q01) for Q01 in (-0.3, -0.7, -0.9, -0.99)),
        *((0.5, q01, -0.6) for q01 in (-0.7, -0.8, -0.9, -0.99)),
        *((f, -0.8, -0.4) for f in (0.3, 0.7, 0.8, 0.9)),
        *((f, -0.2, -0.99) for f in (0.005, 0.05, 0.5)),
    ]
]


def paper_x_and_y(m):
    return m.q / m.f, (1 + m.Q / m.f) / (1 + m.q01 + m.Q / m.f * (1 + m.Q01))


def imbalance(model, x, y, length, ants):
    """The largest relative difference between the flows into and out of a ring."""
    rings, (rates, _, _) = dense_chain(model, length, ants)
    weight = np.array([x ** ring.count(MARKED) / y ** adjacent_free_pairs(ring) for ring in rings])
    return np.abs(weight @ rates / (weight * rates.sum(axis=1)) - 1).max()


def test_the_reference_tables_hold_the_same_19_sets():
    assert len(PAPER_SETS) == 19
    assert set(PAPER_SETS) == set(PLOTTED)


@pytest.mark.parametrize("model", PAPER_SETS)
def test_the_papers_weight_is_stationary_unless_rates_are_clamped(model):
    x, y = paper_x_and_y(model)
    clamped = replace(model, negative_rates="clamp")
    assert model.has_negative_rates
    assert min(rates.min() for rates in model.table) >= 0
    assert imbalance(model, x, y, 7, 3) < 1e-13
    assert imbalance(clamped, x, y, 5, 2) > 0.01
    assert_allclose(fit_product_form(model), (x, y), rtol=1e-11)
    assert fit_product_form(clamped) is None


@pytest.mark.parametrize("model", PAPER_SETS)
def test_the_papers_coefficients_give_its_evaporation_rate(model):
    c, (behind, ahead) = paper_coefficients(model), np.indices((3, 3))
    touching = c["f1*"] * (behind == 0) + c["f*1"] * (ahead == 0)
    nearby = c["f10*"] * (behind == 1) + c["f*01"] * (ahead == 1)
    assert_allclose(model.f * (1 + touching + nearby), printed_evaporation(model), atol=1e-14)


def test_rna_polymerase_has_the_weight():
    assert_allclose(fit_product_form(custom(**rna_polymerase())), (1.3 / 0.7, 1.6 / 0.7), 1e-11)


@pytest.mark.parametrize("key", ["hop_bare", "evaporate"])
@pytest.mark.parametrize("behind", range(3))
@pytest.mark.parametrize("ahead", range(3))
def test_one_perturbed_rate_destroys_it(key, behind, ahead):
    rates = rna_polymerase()
    rates[key][behind, ahead] += 1e-6
    is_impossible_hop = key == "hop_bare" and ahead == 0
    assert (fit_product_form(custom(**rates)) is None) != is_impossible_hop


def test_one_ring_is_not_enough():
    # Two free cells among three ants never see behind = ahead = 2.
    rates = rna_polymerase()
    rates["hop_bare"][2, 2] *= 2
    assert imbalance(custom(**rates), 1.3 / 0.7, 1.6 / 0.7, 5, 3) < 1e-13
    assert fit_product_form(custom(**rates)) is None


def test_fast_flips_do_not_hide_unbalanced_hops():
    hop = np.full((3, 3), 1e-11)
    hop[2, 2] *= 2
    assert fit_product_form(custom(hop, hop, 1.0, 1.0)) is None


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (custom(1.0, 1.0), (math.inf, 1)),
        (custom(0.0, [0.0, 0.25, 1.0]), (math.inf, 4)),
        (custom(1.0, 0.0), (math.inf, math.nan)),
        (custom(evaporate=2.0, deposit=1.0), (0.5, math.nan)),
        (custom(evaporate=2.0), (0, math.nan)),
        (custom(), (math.nan, math.nan)),
    ],
)
def test_limiting_weights(model, expected):
    assert_allclose(fit_product_form(model), expected, rtol=1e-11)


@pytest.mark.parametrize("name", ["chowdhury", PARALLEL])
def test_chowdhurys_models_have_no_such_weight(name):
    model = Model(name, q=0.25, Q=0.75, f=0.005)
    assert fit_product_form(model) is None
    assert paper_coefficients(model) == {}
