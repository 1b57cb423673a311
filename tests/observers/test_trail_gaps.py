"""`ant_gap` on trails, where the number of gaps varies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import CHOWDHURY, parameters, simulate
from time_evolution import exact_states

from antsim.model.rates import Model

TRAIL = {"boundary": "open", "observables": ["ant_gap"], "engine": "rejection-free"}


def gap_counts(cells):
    return np.bincount(np.diff(np.flatnonzero(cells == 0)) - 1, minlength=len(cells) - 1)


@pytest.mark.parametrize("length", [2, 9, 70])
def test_it_is_the_ratio_of_counts_in_the_stored_frames(tmp_path, length):
    keys = {"length": length, "entry": [0, 0.3], "exit": 0.4, "initial": "empty", "time": 300}
    config = parameters(CHOWDHURY, **TRAIL, **keys, replicas=5, trajectories=5)
    empty, point = simulate(tmp_path / "a.h5", config).points
    assert np.isnan(empty.observable("ant_gap").mean).all()
    counts = np.array([sum(map(gap_counts, frames[1:])) for frames in point.trajectory])
    found, mean = point.observable("ant_gap"), counts.sum(axis=0) / counts.sum()
    misses = counts - np.outer(counts.sum(axis=1), mean)
    assert found.grid.tolist() == list(range(length - 1)) and found.exact is None
    assert_allclose(found.mean, mean)
    assert_allclose(found.error, np.sqrt((misses**2).sum(axis=0) * 5 / 4) / counts.sum())


@pytest.mark.parametrize("points", [10, pytest.param(200, marks=pytest.mark.verify)])
def test_against_the_master_equation(tmp_path, points):
    """Each replica sees few gaps. The bounds are four deviations."""
    entries = 0.05 + 1e-9 * np.arange(points)
    keys = {"length": 5, "entry": entries, "exit": 0.1, "burn_in": 500, "time": 400}
    result = simulate(tmp_path / "a.h5", parameters(CHOWDHURY, **TRAIL, **keys, replicas=64))
    found = [point.observable("ant_gap") for point in result.points]

    def z(exit):
        states, (chances,) = exact_states(Model(**CHOWDHURY), "11111", [5000], (0.05, exit))
        counts = chances @ np.array(list(map(gap_counts, states)))
        return np.array([(each.mean - counts / counts.sum()) / each.error for each in found])

    assert abs(np.log(np.sqrt(np.mean(z(0.1) ** 2)))) < 4 / np.sqrt(2 * 2 * points)
    assert np.abs(z(0.1).mean(axis=0)).max() < 4 / np.sqrt(points) < abs(z(0.14)[:, 0].mean())
