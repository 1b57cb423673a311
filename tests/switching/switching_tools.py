"""Run `antsim lifetimes` from a test, and solve a small ring for what it should find."""

import contextlib
import math

import brute_force
import numpy as np
import pytest
from running import parameters
from scipy.linalg import expm

import antsim
from antsim.switching import schedule

STATES = ("even", "jam")
# With marks that matter, and two states that are left seldom for so small a ring.
SMALL = {"length": 7, "ants": 3}
SMALL_GAPS = (2, 4)
STICKY = {"name": "chowdhury-parallel", "q": 0.05, "Q": 0.95, "f": 0.01}


def lifetimes(path, model, *, error=None, gaps=None, workers=1, **keys):
    options = {"error": error, "gaps": gaps, "workers": workers, "quiet": True, "overwrite": True}
    return antsim.lifetimes(parameters(model, **keys), output=path, **options)


@contextlib.contextmanager
def method(name):
    """Split even where switches are frequent enough to count, or count even where they are rare."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_FREQUENT_EXITS", math.inf if name == "splitting" else 1)
        yield


def largest_gap(ring):
    ants = [cell for cell, value in enumerate(ring) if value == brute_force.ANT]
    return max(
        (ant - ahead - 1) % len(ring) for ahead, ant in zip(np.roll(ants, 1), ants, strict=True)
    )


def exact_values(model, length, ants, gaps, intervals):
    """By the master equation of a ring together with its state, which changes only at a look.

    While the ring is even it is looked at after intervals[0], and in a jam after intervals[1].
    """
    rings = brute_force.states(length, ants)
    count, index = len(rings), {ring: number for number, ring in enumerate(rings)}
    # [from, to], with a last column that gathers the hops.
    flow = np.zeros((count + 1, count + 1))
    for ring in rings:
        for after, weight, hops in brute_force.transitions(model, ring):
            flow[index[ring], index[after]] += weight
            flow[index[ring], count] += weight * hops
    if model.is_parallel:
        flow[count, count] = 1
        looks = [np.linalg.matrix_power(flow, int(steps)) for steps in intervals]
    else:
        flow -= np.diag(flow[:, :count].sum(axis=1))
        looks = [expm(flow * time) for time in intervals]

    largest = np.array([largest_gap(ring) for ring in rings])
    leaves = [largest >= gaps[1], largest <= gaps[0]]
    even, jam = (look[:count, :count] for look in looks)
    chain = np.block([[even * ~leaves[0], even * leaves[0]], [jam * leaves[1], jam * ~leaves[1]]])
    balance = chain.T - np.eye(2 * count)
    balance[0] = 1
    weights = np.linalg.solve(balance, np.eye(2 * count)[0]).reshape(2, count)

    values, times, all_hops = {}, weights.sum(axis=1) * intervals, 0.0
    for state, name in enumerate(STATES):
        after = weights[state] @ looks[state][:count]
        exits, hops = after[:count] @ leaves[state], after[count]
        values[f"log10_lifetime_{name}"] = math.log10(times[state] / exits)
        values[f"current_from_{name}"] = hops / times[state] / length
        all_hops += hops
    total = times.sum()
    return values | {"jam_fraction": times[1] / total, "current": all_hops / total / length}


def exact_for(result, model=None):
    """For the first row of a result, or for that row with another model."""
    point = result.job.points[0]
    gaps = result["gap_low"][0], result["gap_high"][0]
    intervals = [result[f"look_interval_{name}"][0] for name in STATES]
    return exact_values(model or point.model, point.length, point.ants, gaps, intervals)


def deviations(result, truth):
    """In standard errors, for the first row."""
    return {
        name: float((result[name][0] - value) / result[f"{name}_error"][0])
        for name, value in truth.items()
    }
