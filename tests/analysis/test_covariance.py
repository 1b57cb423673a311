"""A covariance is fit for a fit, or says why not."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from running import parameters, simulate


def packed(replicas, model=None, **keys):
    keys = {"length": 20, "time": 10, "sample_interval": 10, "engine": "multispin"} | keys
    config = parameters({"name": "tasep"} | (model or {}), replicas=replicas, **keys)
    return simulate(Path("a.h5"), config)


def advised_replicas(result):
    with pytest.warns(UserWarning, match="do not invert") as caught:
        result.covariance("current")
    return int(re.search(r"use about (\d+) replicas", str(caught[0].message))[1])


@pytest.mark.verify
def test_too_few_packs_get_a_warning_and_the_advised_replicas_do_not():
    result = packed(advised_replicas(packed(416, ants="1:19:19")), ants="1:19:19")
    with warnings.catch_warnings(action="error"):
        assert np.linalg.matrix_rank(result.covariance("current")) == 19


def test_a_point_without_an_error_is_named():
    with pytest.warns(UserWarning, match="0 or unknown at point 0, 2"):
        packed(8, ants=[0, 5, 20], engine="random-sequential").covariance("current")


@pytest.mark.verify
@pytest.mark.filterwarnings("ignore:.*do not invert")
def test_the_advised_replicas_give_honest_fits():
    """Fit the factor between each of 100 curves and its exact one. The rms of z is 1.1 ± 0.08.

    Its bound is 1.35. With 16 groups for the 10 points, it is near 2.7.
    """

    def rms_z(result):
        covariance, z = result.covariance("current"), []
        for rows in np.arange(len(result["q"])).reshape(-1, 10):
            exact = result["current_exact"][rows]
            weights = np.linalg.solve(covariance[np.ix_(rows, rows)], exact)
            z.append(weights @ (result["current"][rows] - exact) / np.sqrt(weights @ exact))
        return np.sqrt(np.mean(np.square(z)))

    curves = {"q": "1:1.001:100"}
    few = packed(416, curves, ants="5:14:10")
    advised = advised_replicas(few)
    assert rms_z(few) > 1.35
    assert rms_z(packed(advised, curves, ants="5:14:10")) < 1.35
