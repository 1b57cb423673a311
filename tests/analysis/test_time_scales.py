"""The estimates of relaxation times and lifetimes, against exact and measured ones."""

import numpy as np
import pytest
from running import PARALLEL, parameters

from antsim.analysis import bottlenecks
from antsim.analysis.relaxation import relaxation_time, wave_time
from antsim.analysis.two_states import two_states
from antsim.config import load_config
from antsim.theory.master_equation.lattice_solution import LatticeSolution

TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75}


def points(model, **keys):
    return load_config(parameters(model, time=100, **keys)).job.points


@pytest.mark.parametrize(
    ("model", "factors"),
    [
        ({"name": "chowdhury", "q": 1e-3, "Q": 1, "f": 1e-5}, None),  # a bare cell stalls the ants
        (TRAIL | {"f": 0.1}, {"0": 1e-3}),
        (PARALLEL | {"f": 0.1}, {"0": 1e-4}),
        (TRAIL | {"f": 0.1}, {"0": 1e-3, "3": 1.2e-3}),
    ],
)
def test_the_relaxation_time_is_near_that_of_the_master_equation(model, factors):
    for point in points(model, length=6, ants=[2, 4], hop_factors=factors):
        exact = LatticeSolution(*point)
        ratio = relaxation_time(point, exact.current) * exact.relaxation_rate
        assert 0.5 < ratio < 5
        if len(factors or ()) < 2:  # the control: a TASEP with the same current is far off
            assert not 0.1 < wave_time(point, exact.current) * exact.relaxation_rate < 10


@pytest.mark.parametrize(
    ("model", "length", "ants", "log_lifetimes"),
    [
        (TRAIL | {"Q": 0.8, "f": 0.006}, 200, 72, (3.88, 4.38)),  # by direct runs
        (TRAIL | {"f": 0.005}, 400, 180, (6.29, 4.0)),
        (TRAIL | {"f": 0.005}, 1000, 500, (6.6, 9.0)),  # by forward flux sampling
        (TRAIL | {"f": 0.0005}, 1000, 200, (9.3, 16.7)),
        (PARALLEL | {"f": 0.0005}, 1000, 320, (12.2, 10.2)),
        (PARALLEL | {"f": 0.001}, 1000, 400, (9.3, 18.4)),
    ],
)
def test_the_lifetimes_of_two_states_are_within_their_doubt(model, length, ants, log_lifetimes):
    states = two_states(*points(model, length=length, ants=ants))
    misses = np.subtract([states.even.log_lifetime, states.jam.log_lifetime], log_lifetimes)
    assert abs(misses[0] - misses[1]) < states.doubt
    assert (abs(misses) < 0.3 * np.array(log_lifetimes)).all()


@pytest.mark.parametrize("model", [{"name": "tasep"}, TRAIL | {"f": 0}, TRAIL | {"f": 1}])
def test_marks_that_never_fade_or_fade_at_once_give_one_state(model):
    assert not any(map(two_states, points(model, length=1000, density="0.1:0.9:5")))


@pytest.mark.parametrize("lattice", [{"density": 0.4}, {"boundary": "open", "entry": 1, "exit": 1}])
@pytest.mark.parametrize("factors", [{"7": 0.9}, {"0": 0.2, "1": 0.5, "60000": 0.21}])
def test_a_sample_of_a_long_lattice_has_the_times_of_the_whole(monkeypatch, lattice, factors):
    (point,) = points({"name": "tasep"}, length=200_000, hop_factors=factors, **lattice)
    sampled = bottlenecks.bottlenecks(point, 1.0)
    assert len(bottlenecks.sampled_factors(point)[0]) < 3000
    monkeypatch.setattr(bottlenecks, "_EVERY_CELL", point.length)
    assert sampled == pytest.approx(bottlenecks.bottlenecks(point, 1.0), rel=1e-6)
