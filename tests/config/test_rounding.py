"""Grids that differ only by rounding are the same grid."""

from pathlib import Path

import numpy as np
import pytest
from running import LIVELY, parameters, simulate

import antsim
from antsim.config import dump_job, job_differences, load_config, parse_job
from antsim.config.extension import adopt, extended, extension_obstacles

COARSE, FINE = np.linspace(0.1, 0.9, 5), np.linspace(0.1, 0.9, 13)
TRAIL = {"boundary": "open", "density": None, "exit": 0.5}


def job(model=None, **keys):
    keys = {"length": 10, "density": 0.5, "time": 1} | keys
    return load_config(parameters(LIVELY | (model or {}), **keys)).job


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"model": {"f": COARSE}}, {"model": {"f": FINE}}),
        ({"model": {"f": COARSE}}, {"model": {"f": "0.1:0.9:9"}}),
        ({"model": {"f": "1e-3:1:7:log"}}, {"model": {"f": np.geomspace(1e-3, 1, 13)}}),
        ({"model": {"q01": [0, 0.1]}}, {"model": {"q01": np.arange(-0.3, 0.35, 0.1)}}),
        (TRAIL | {"entry": COARSE}, TRAIL | {"entry": FINE}),
        ({"hop_factors": {3: COARSE}}, {"hop_factors": {3: FINE}}),
        ({"hop_factors": {3: 0.3}}, {"hop_factors": {3: [0.1 * 3, 1]}}),
        ({"hop_factors": [0.3] * 10}, {"hop_factors": [0.1 * 3] * 10, "replicas": 9}),
        ({"time": 0.1 * 3, "burn_in": 0.1 * 3}, {"time": 0.3, "burn_in": 0.3, "replicas": 9}),
        (
            {"time": None, "sample_times": COARSE},
            {"time": None, "sample_times": "0.1:1.3:7"},
        ),
    ],
)
def test_an_extension_keeps_the_stored_values(old, new):
    old, new = job(**old), job(**new)
    longer = extended(old, new)
    assert extension_obstacles(old, new)  # as they stand, they differ
    assert extension_obstacles(old, longer) == []
    assert len(longer.points) == len(new.points) and set(old.points) <= set(longer.points)
    assert parse_job(dump_job(longer)) == longer


def test_a_run_is_resumed_by_the_same_grid_in_another_spelling():
    old, new = job({"f": COARSE}, density=COARSE), job({"f": "0.1:0.9:5"}, density="0.1:0.9:5")
    assert job_differences(old, new) and not job_differences(old, adopt(new, old))


def test_values_that_were_meant_to_differ_still_do():
    old = job({"f": 0.3})
    assert extension_obstacles(old, extended(old, job({"f": [0.3000000001, 0.5]})))
    both = extended(old, job({"f": [0.3, 0.1 * 3]}))
    assert [point.model.f for point in both.points] == [0.3, 0.1 * 3]


def test_a_result_is_extended_to_a_finer_grid():
    keys = {"length": 10, "ants": 5, "time": 1, "engine": "random-sequential"}
    old = simulate(Path("a.h5"), parameters(LIVELY | {"f": COARSE}, **keys))
    finer = parameters(LIVELY | {"f": FINE}, **keys)
    new = antsim.run(finer, output="a.h5", extend=True, quiet=True, workers=1)
    np.testing.assert_array_equal(new["hops"][::3], old["hops"])
    assert antsim.run(finer, output="a.h5", extend=True, quiet=True) == new
