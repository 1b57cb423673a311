"""Runs whose error bars are easily false, and how often the verdict on them is wrong."""

import math
from math import comb

import numpy as np
import pytest
from running import LIVELY, PARALLEL, master_equation_currents
from statistics_tools import is_outside

from antsim.ledger.summary import summarize
from antsim.planning.next_work import new_ledger
from antsim.results.stored_sums import StoredSums

TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75}
TASEP = {"name": "tasep"}


@pytest.mark.parametrize(
    ("model", "density", "burn_in", "jammed"),
    [(PARALLEL, 0.27, 6e4, 0.0964), (TRAIL, 0.2, 1.8e5, 0.0680)],
)
def test_a_metastable_state_is_flagged_and_both_values_are_given(
    run, model, density, burn_in, jammed
):
    result = run(model | {"f": 0.0005}, length=1000, density=density, burn_in=burn_in, time=1e4)
    assert "starts_differ" in result["unreliable_because"][0].split()
    assert result["current_from_jam"][0] == pytest.approx(jammed, rel=0.05)
    assert result["current_from_even"][0] > 1.5 * jammed
    assert any("current_from_jam" in line for line in result.warnings)


def test_clusters_that_still_merge_are_flagged_although_the_current_has_settled(run):
    keys = {"length": 1000, "density": 0.05, "burn_in": 1.8e5, "time": 1e4, "replicas": 128}
    result = run(TRAIL | {"f": 0.005}, **keys)
    assert result["current_from_jam"] == pytest.approx(result["current_from_even"], rel=0.01)
    assert "starts_differ" in result["unreliable_because"][0].split()


@pytest.mark.parametrize(
    ("initial", "reason"), [("auto", "starts_differ"), ("random", "rare_events")]
)
def test_an_event_that_the_run_is_unlikely_to_have_seen_is_flagged(run, initial, reason):
    model = {"name": "chowdhury", "q": "1e-3:1.0001e-3:40", "Q": 1, "f": 1e-5}
    result = run(model, length=8, ants=3, time=2000, initial=initial)
    assert (abs(result["current"] / 0.254632 - 1) > 0.02).sum() > 10
    assert not result["error_reliable"].any()
    assert sum(reason in why for why in result["unreliable_because"]) > 10


@pytest.mark.parametrize("points", [100, pytest.param(600, marks=pytest.mark.verify)])
def test_a_single_run_is_blocked_by_its_measured_correlation_time(run, points):
    """At most 5% are reliable and outside their 95% interval, give or take three errors of that."""
    model = TRAIL | {"f": f"0.005:0.0050001:{points}"}
    result = run(model, length=200, ants=65, time=1e5, replicas=1)
    is_wrong = is_outside(result, 0.1145, 0.95) & result["error_reliable"]
    assert is_wrong.mean() < 0.05 + 3 * math.sqrt(0.05 * 0.95 / points)


@pytest.mark.verify
def test_points_that_share_packs_have_a_note_and_a_covariance(run):
    """The rms of z over 60 curves is 1 ± 0.09; its bound is three times that."""
    keys = {"length": 100, "density": "0.3:0.7:5", "replicas": 1632, "time": 100}
    result = run(TASEP | {"q": "1:1.001:60"}, **keys, engine="multispin", sample_interval=100)
    assert any("result.covariance" in line for line in result.notes)
    covariance = result.covariance("current")
    assert np.diag(covariance) == pytest.approx(result["current_error"] ** 2)
    curves = (result["q"] == np.unique(result["q"])[:, None]).astype(float)
    misses = curves @ (result["current"] - result["current_exact"])
    between = curves @ covariance @ curves.T
    assert (between == np.diag(np.diag(between))).all()
    assert 0.75 < math.sqrt(np.mean(misses**2 / np.diag(between))) < 1.35
    assert math.sqrt(np.mean(misses**2 / (curves @ result["current_error"] ** 2))) > 1.35


def test_independent_points_have_no_covariance(run):
    result = run(LIVELY, length=10, ants=[3, 4], time=100, engine="random-sequential")
    assert result.covariance("velocity") == pytest.approx(np.diag(result["velocity_error"] ** 2))
    assert not any("covariance" in line for line in result.notes)


def test_a_hop_variance_short_of_its_long_time_value_has_a_note(run):
    short = run(TASEP, length=1000, density=0.5, time=1000, replicas=416)
    assert not short["hop_variance_long_time"][0] and short["error_reliable"][0]
    assert any("hop_variance is short" in line for line in short.notes)
    long = run(TASEP, length=20, density=0.5, time=1000)
    assert long["hop_variance_long_time"][0] and not long.notes


@pytest.mark.verify
def test_the_interval_of_hop_variance_covers(run):
    """Of 1000 intervals, 5% ± 0.7% should miss. The bound is three times that."""
    result = run(TASEP | {"q": "1:1.0001:1000"}, length=8, ants=4, time=2000, sample_interval=2000)
    exact = 16 / 7 * 8 / 15 * comb(16, 8) / comb(8, 4) ** 2

    def misses(truth):
        return np.mean((truth < result["hop_variance_low"]) | (truth > result["hop_variance_high"]))

    assert misses(exact) < 0.071 < misses(2 * exact)
    assert is_outside(result, exact, 0.95, "hop_variance").mean() < 0.071


@pytest.mark.verify
def test_a_continuation_inherits_the_groups_of_its_source(run):
    """The rms of z over 100 points is 1.07 ± 0.08 at 15 degrees of freedom."""
    model, keys = TASEP | {"q": "1:1.001:100"}, {"length": 64, "density": 0.5}
    packs = {"time": 100, "replicas": 2048, "sample_interval": 100, "engine": "multispin"}
    source = run(model, "b.h5", **keys, **packs)
    keys |= {"time": 5, "sample_interval": 5, "replicas": 512, "initial": str(source.path)}
    result = run(model, **keys, observables=["structure_factor"], engine="random-sequential")
    assert (result["error_dof"] <= source["error_dof"]).all()
    found = [point.observable("structure_factor") for point in result.points]
    index = np.flatnonzero(found[0].grid > 0)[0]
    z = np.array([((each.mean - each.exact) / each.error)[index] for each in found])
    assert 0.8 < math.sqrt(np.mean(z**2)) < 1.3


def test_poisson_counts_are_not_two_branches(run):
    result = run(TASEP, initial="0222222222", time=0.5, burn_in=0, replicas=8000)
    assert "two_branches" not in result["unreliable_because"][0]


STIFF = {"name": "chowdhury", "Q": 1, "q": "1e-4:0.03:6:log", "f": "1e-6:0.03:14:log"}
SETTLED = TRAIL | {"q": [0.1, 0.25, 0.5], "f": "0.02:1:12:log"}


def cases(first, *others):
    return [first, *(pytest.param(*case, marks=pytest.mark.verify) for case in others)]


@pytest.mark.parametrize(
    ("model", "keys"),
    cases(
        (STIFF, {"time": 2000, "burn_in": 1000}),
        (STIFF, {"time": 3e4, "burn_in": 1e4}),
        (STIFF, {"time": 2000, "burn_in": 500, "initial": "random"}),
        (STIFF, {"time": 5e4, "burn_in": 2000, "replicas": 1}),
        (STIFF, {"time": 1000, "burn_in": 500, "replicas": 64}),
        (STIFF | {"name": PARALLEL["name"], "Q": 0.75}, {"time": 5000, "burn_in": 2000}),
        (STIFF | {"name": "solvable", "q01": -0.5, "Q01": -0.7}, {"time": 2000}),
    ),
)
@pytest.mark.verify
def test_at_most_1_in_100_stiff_points_is_reliable_and_wrong(run, model, keys):
    result = run(model, length=[6, 8], ants=[2, 3, 5], **keys)
    exact, is_reliable = master_equation_currents(result), result["error_reliable"]
    assert len(exact) == 504 and is_reliable.mean() > 0.15
    assert (is_reliable & is_outside(result, exact, 0.997)).mean() <= 0.01
    assert (is_reliable & is_outside(result, 1.05 * exact, 0.997)).mean() > 0.01


@pytest.mark.parametrize(
    ("model", "keys"),
    cases(
        (SETTLED, {}),
        (SETTLED, {"replicas": 4}),
        (SETTLED, {"replicas": 64, "time": 500}),
        (SETTLED, {"replicas": 1, "time": 4e4}),
        (SETTLED | {"name": PARALLEL["name"]}, {}),
    ),
)
@pytest.mark.verify
def test_at_most_2_in_100_settled_points_are_flagged(run, model, keys):
    keys = {"length": [6, 8, 9], "density": [0.25, 0.5, 0.7], "time": 2000, "burn_in": 500} | keys
    result = run(model, **keys)
    assert len(result["current"]) == 324 and (~result["error_reliable"]).mean() <= 0.02
    assert is_outside(result, master_equation_currents(result), 0.997).mean() <= 0.015


@pytest.mark.parametrize("model", [LIVELY, TRAIL | {"f": 0.01}, PARALLEL])
@pytest.mark.parametrize("replicas", [1, 40])
def test_the_summary_follows_from_the_stored_sums_alone(run, model, replicas):
    result = run(model, length=30, ants=[0, 7, 20], time=300, replicas=replicas)
    ledger = new_ledger(result.job, StoredSums(result))
    assert ledger.is_complete and result == summarize(ledger, range(3)).columns
