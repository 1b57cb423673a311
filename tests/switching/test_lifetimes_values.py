"""Lifetimes and currents against the master equation, and splitting against counting."""

import math
from dataclasses import replace

import numpy as np
import pytest
from running import LIVELY
from switching_tools import (
    SMALL,
    SMALL_GAPS,
    STICKY,
    deviations,
    exact_for,
    exact_values,
    lifetimes,
    method,
)

from antsim.planning import costs
from antsim.switching import schedule

BOUND = 4.5  # standard errors; with 12 repeats, one value in 1100 lies further out
SLOW_MARKS = {"name": "chowdhury", "q": 0.1, "Q": 1.0, "f": 0.1}
SMALL_RING = {"name": "chowdhury", "q": 0.25, "Q": 0.8, "f": 0.006}


def agrees(result, model=None):
    return max(map(abs, deviations(result, exact_for(result, model)).values())) < BOUND


@pytest.mark.parametrize(
    ("way", "model", "engine"),
    [
        ("direct", SLOW_MARKS, None),
        pytest.param("direct", STICKY, None, marks=pytest.mark.verify),
        ("splitting", STICKY, None),
        pytest.param("splitting", LIVELY, "random-sequential", marks=pytest.mark.verify),
        pytest.param("splitting", SLOW_MARKS, "multispin", marks=pytest.mark.verify),
        pytest.param("splitting", SLOW_MARKS, "passage", marks=pytest.mark.verify),
        pytest.param("splitting", LIVELY, "rejection-free", marks=pytest.mark.verify),
    ],
)
def test_a_small_ring_has_the_lifetimes_of_the_master_equation(
    way, model, engine, tmp_path, monkeypatch
):
    if engine:
        specs, names = costs.candidates, (engine, "random-sequential")

        def only(job, point):  # plain rings never run in a pack
            return [s for s in specs(job, point) if s.name in names[: 1 + (engine == "multispin")]]

        monkeypatch.setattr(costs, "candidates", only)
        monkeypatch.setattr(costs, "pack_seconds", lambda *_: -1e9)
    with method(way):
        result = lifetimes(tmp_path / "a.h5", model, gaps=SMALL_GAPS, error=0.02, **SMALL)
    assert result["method"][0] == way
    assert result["log10_lifetime_jam_error"][0] <= 0.02
    assert agrees(result)
    truth = result.job.points[0].model
    assert not agrees(result, replace(truth, q=0.95 * truth.q, Q=0.95 * truth.Q))


@pytest.mark.verify
def test_splitting_agrees_with_counting_on_a_ring_with_two_states(tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "REPEATS", 8)
    ring = {"length": 200, "ants": 72, "gaps": (18, 75)}
    counted = lifetimes(tmp_path / "a.h5", SMALL_RING, **ring)
    with method("splitting"):
        split = lifetimes(tmp_path / "b.h5", SMALL_RING, **ring)
    assert (counted["method"][0], split["method"][0]) == ("direct", "splitting")
    assert counted["precision_met"][0]
    assert split["precision_met"][0]

    def distance(name, other=None):
        error = math.hypot(counted[f"{name}_error"][0], split[f"{other or name}_error"][0])
        return abs(counted[name][0] - split[other or name][0]) / error

    for name in ("log10_lifetime_even", "log10_lifetime_jam", "jam_fraction", "current"):
        assert distance(name) < 4
    assert distance("log10_lifetime_even", "log10_lifetime_jam") > 4


def test_a_ring_with_one_state_gets_its_current_measured(tmp_path):
    result = lifetimes(tmp_path / "a.h5", SLOW_MARKS, length=7, ants=[2, 3, 0, 7])
    assert not result["bistable"].any()
    assert result["error_reliable"].all()
    assert np.isnan([result[name] for name in ("log10_lifetime_jam", "jam_fraction")]).all()
    assert result["current"][2:].tolist() == [0, 0]
    model, errors = result.job.points[0].model, result["current_error"][:2]
    exact = np.array([exact_values(model, 7, ants, (3, 4), (1, 1))["current"] for ants in (2, 3)])
    assert (abs(result["current"][:2] - exact) < BOUND * errors).all()
    assert (abs(result["current"][:2] - 1.02 * exact) > BOUND * errors).all()


def test_a_ring_that_freezes_ends_with_no_current(tmp_path):
    result = lifetimes(tmp_path / "a.h5", STICKY | {"q": 0}, length=30, ants=10)
    assert (result["bistable"][0], result["current"][0]) == (False, 0)
    assert result["error_reliable"][0]
    slow = lifetimes(tmp_path / "b.h5", STICKY | {"q": 1e-12}, length=30, ants=10)
    assert slow["unreliable_because"][0] == "few_hops"


def test_a_state_that_is_never_left_gets_a_bound(tmp_path):
    """Without evaporation, certain hops keep the ants apart for ever."""
    model = STICKY | {"Q": 1, "f": 0}
    result = lifetimes(tmp_path / "a.h5", model, length=12, ants=4, gaps=(5, 8))
    assert result["lifetime_even_is_bound"][0]
    assert result["log10_lifetime_even"][0] > 6
    assert np.isnan(result["log10_lifetime_even_error"][0])
    assert result["current"][0] == pytest.approx(1 / 3, rel=1e-4)
    assert "lower bound at point 0" in result.notes[0]
