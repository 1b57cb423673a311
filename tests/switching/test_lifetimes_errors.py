"""Over many seeds, the errors of `antsim lifetimes` cover the truth as they should."""

import math

import numpy as np
import pytest
from running import PARALLEL
from scipy.stats import binom
from switching_tools import SMALL, SMALL_GAPS, STATES, STICKY, exact_for, lifetimes, method

from antsim.switching import schedule

pytestmark = pytest.mark.verify

LOG_LIFETIMES = [f"log10_lifetime_{state}" for state in STATES]
SEEDS, COVERAGE, LEVEL = range(100), 0.9545, 1e-3


def over_seeds(path, model, **keys):
    results = [dict(lifetimes(path, model, seed=seed, **keys)) for seed in SEEDS]
    return {name: np.concatenate([each[name] for each in results]) for name in results[0]}


def covers(rows, name, truth):
    """Neither too many values lie outside their intervals, nor are the errors far too wide."""
    distances = (rows[name] - truth) / rows[f"{name}_error"]
    outside = np.count_nonzero(abs(distances) > 2)
    is_few = binom.sf(outside - 1, len(distances), 1 - COVERAGE) > LEVEL
    return is_few and np.mean(distances**2) > 0.6**2


def is_unbiased(rows, name, truth, truth_error=0.0):
    """The mean over the seeds lies within 3.5 of its own errors."""
    error = math.hypot(rows[name].std(ddof=1) / math.sqrt(len(SEEDS)), truth_error)
    return abs(rows[name].mean() - truth) < 3.5 * error


@pytest.mark.parametrize("way", ["direct", "splitting"])
def test_errors_cover_the_values_of_the_master_equation(way, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule, "_SURVEY_HOPS", (2e4, 1))
    path, keys = tmp_path / "a.h5", {"gaps": SMALL_GAPS, **SMALL}
    with method(way):
        rows = over_seeds(path, STICKY, **keys)
        exact = exact_for(lifetimes(path, STICKY, **keys))
    assert all(len(set(rows[f"look_interval_{state}"])) == 1 for state in STATES)
    assert rows["precision_met"].all()
    for name, truth in exact.items():
        assert covers(rows, name, truth), name
        assert is_unbiased(rows, name, truth), name
    for name in LOG_LIFETIMES:
        assert not covers(rows, name, exact[name] + 0.04)
    assert not is_unbiased(rows, "current", 1.02 * exact["current"])


def test_errors_of_splitting_cover_a_long_count_on_a_ring_with_two_states(tmp_path):
    path, model = tmp_path / "a.h5", PARALLEL | {"f": 0.002}
    ring = {"length": 256, "ants": 80, "gaps": (15, 120)}
    with method("direct"):
        counted = {
            name: values[0]
            for name, values in lifetimes(path, model, error=0.03, seed=100, **ring).items()
        }
    with method("splitting"):
        rows = over_seeds(path, model, **ring)
    assert counted["method"] == "direct"
    assert rows["precision_met"].mean() > 0.95
    for name in (*LOG_LIFETIMES, "current_from_even", "current_from_jam", "current"):
        assert covers(rows, name, counted[name]), name
        assert is_unbiased(rows, name, counted[name], counted[f"{name}_error"]), name
    for name in LOG_LIFETIMES:
        assert not covers(rows, name, counted[name] + 0.15)
    assert not is_unbiased(rows, "current", 1.04 * counted["current"], counted["current_error"])
