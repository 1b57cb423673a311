"""Single runs that are easily given the wrong verdict, in either direction."""

import pytest
from running import PARALLEL
from statistics_tools import is_outside, repeats

TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75}
TASEP = {"name": "tasep"}
OPEN = {"boundary": "open"}
CERTAIN = {"name": PARALLEL["name"], "q": 1, "Q": 1, "f": 0.1}
BISTABLE = PARALLEL | {"f": 0.0005}  # at this density, a jam has 0.097 and even traffic 0.177
BISTABLE_RING = {"length": 1000, "density": 0.27, "burn_in": 6e4, "time": 1e4}


def reasons(result):
    return result["unreliable_because"][0].split()


def test_one_replica_near_a_crossover_is_flagged_whatever_it_saw(run):
    model = TRAIL | {"Q": 0.8, "f": repeats(0.006, 10)}
    result = run(model, length=200, ants=72, time=1e5, replicas=1)
    assert all("one_start" in why for why in result["unreliable_because"])
    assert any('lattice.initial = "mixed"' in line for line in result.warnings)


def test_one_replica_far_from_a_crossover_is_reliable(run):
    result = run(TRAIL | {"f": [0.006, 0.5]}, length=200, ants=[30, 150], time=1e6, replicas=1)
    assert result["error_reliable"].all()


@pytest.mark.parametrize("first", [1, 2])
def test_added_replicas_get_opposite_starts(run, extend, first):
    assert not run(BISTABLE, **BISTABLE_RING, replicas=first)["error_reliable"][0]
    result = extend(BISTABLE, **BISTABLE_RING, replicas=8)
    assert "starts_differ" in reasons(result)
    assert result["current_from_jam"][0] == pytest.approx(0.097, rel=0.05)
    assert result["current_from_even"][0] == pytest.approx(0.177, rel=0.01)


@pytest.mark.parametrize("keys", [{"initial": "even"}, {"auto_version": 2}])
def test_replicas_that_all_began_alike_are_flagged(run, extend, keys):
    run(BISTABLE, **BISTABLE_RING, **keys, replicas=1)
    assert "one_start" in reasons(extend(BISTABLE, **BISTABLE_RING, **keys, replicas=4))


def test_a_continuation_knows_which_replicas_had_opposite_starts(run, extend):
    run(BISTABLE, **BISTABLE_RING, replicas=1)
    source = extend(BISTABLE, **BISTABLE_RING, replicas=4)
    keys = BISTABLE_RING | {"burn_in": 0, "initial": str(source.path), "replicas": 4}
    assert run(BISTABLE, "b.h5", **keys)["current_from_jam"][0] == pytest.approx(0.097, rel=0.05)


def test_one_replica_has_as_many_blocks_after_extensions_as_in_one_run(run, extend):
    keys = {"length": 20, "ants": 10, "replicas": 1, "sample_interval": 10}
    keys |= {"observables": ["structure_factor"]}
    whole = run(TASEP, "b.h5", **keys, time=20000).points[0].observable("structure_factor")
    run(TASEP, **keys, time=100)
    for time in (200, 400, 20000):
        found = extend(TASEP, **keys, time=time).points[0].observable("structure_factor")
        assert found.error_dof == whole.error_dof == 7


def test_hop_variance_is_not_called_long_time_while_marks_still_matter(run):
    """Its limit is 224.0, by the master equation."""
    model, ring = {"name": "chowdhury", "q": 0.01, "Q": 1, "f": 0.002}, {"length": 8, "ants": 3}
    short = run(model, **ring, burn_in=3000, time=100, replicas=400)
    assert short["hop_variance"][0] < 100 and not short["hop_variance_long_time"][0]
    long = run(model, **ring, burn_in=3000, time=6000, replicas=1000)
    assert long["hop_variance_long_time"][0]
    assert not is_outside(long, 224.0, 0.997, "hop_variance")[0]


@pytest.mark.parametrize("keys", [{"initial": "empty", "replicas": 4}, {"replicas": 3}])
def test_a_long_trail_that_still_fills_is_flagged(run, keys):
    result = run(TASEP, length=2000, **OPEN, entry=1, exit=1, burn_in=18000, time=2000, **keys)
    assert not result["error_reliable"][0]


def test_a_jam_that_still_drains_between_two_slow_cells_is_flagged(run):
    ring = {"length": 1000, "density": 0.5, "hop_factors": {"250": 0.2, "750": 0.21}}
    result = run(TASEP, **ring, burn_in=4e4, time=1e3, replicas=2)
    assert "burn_in" in reasons(result)


@pytest.mark.parametrize(
    "lattice",
    [
        {"length": 500, "density": 0.5, "hop_factors": {"0": 0.001}},
        {"length": 500, **OPEN, "entry": 1, "exit": 1, "hop_factors": {"250": 0.001}},
        {"length": 500, **OPEN, "entry": 1, "exit": 0.001},
    ],
)
def test_a_settled_bottleneck_is_reliable(run, lattice):
    result = run(TASEP, **lattice, burn_in=2e4, time=1e5)
    assert result["error_reliable"][0] and not is_outside(result, 0.0009985, 0.997)[0]


@pytest.mark.parametrize(
    ("model", "lattice", "current"),
    [
        (TASEP, {"length": 10, **OPEN, "entry": 0, "exit": 0.5}, 0),
        (TRAIL | {"f": 0.01}, {"length": 10, **OPEN, "entry": 0, "exit": 0.5}, 0),
        (PARALLEL, {"length": 10, **OPEN, "entry": 0.5, "exit": 0}, 0),
        (TASEP, {"length": 10, "ants": 3, "hop_factors": {"5": 0}}, 0),
        (TRAIL | {"f": 0.01}, {"length": 20, "ants": 5, "hop_factors": {"3": 0}}, 0),
        (CERTAIN, {"length": 20, "density": 0.2}, 0.2),
        (CERTAIN | {"q": 0.5, "f": 0}, {"length": 20, "density": 0.7}, 0.3),
        (CERTAIN, {"length": 20, **OPEN, "entry": 1, "exit": 1}, 0.5),
    ],
)
def test_a_certain_current_is_reliable_and_ends_at_once(run, model, lattice, current):
    result = run(model, **lattice, precision=1e-2)
    assert result["current"][0] == pytest.approx(current, abs=1e-15)
    assert result["current_error"][0] == 0 and result["age"][0] < 1e4
    assert result["error_reliable"][0] and result["precision_met"][0] and not result.warnings


def test_a_run_to_a_precision_outlasts_its_rare_jams(run):
    """A jam lasts about 4000, and the target alone would be met in less."""
    result = run(TRAIL | {"Q": 1, "f": 0.005}, length=200, ants=83, precision=0.05)
    assert result["precision_met"][0] and result["time"][0] > 4 * result["correlation_time"][0]
    assert not is_outside(result, 0.20499, 0.997)[0]


def test_a_reported_run_that_narrowly_fails_a_check_grows_and_is_not_dropped(run, monkeypatch):
    keys = {"length": 30, "ants": 10, "precision": 0.01}
    plain = run(TRAIL | {"f": 0.3}, **keys)
    time = plain["time"][0]

    def fails_the_reported_run(traces):
        return traces.durations.sum() == pytest.approx(time)

    monkeypatch.setattr("antsim.analysis.settling.drifts", fails_the_reported_run)
    result = run(TRAIL | {"f": 0.3}, **keys)
    assert result["burn_in"] == plain["burn_in"] and result["time"][0] >= 2 * time
    assert result["precision_met"][0]


@pytest.mark.verify
def test_a_run_that_ends_at_two_branches_does_not_blame_max_time(run):
    result = run(BISTABLE, length=1000, density=0.3, precision=0.01)
    assert "two steady branches" in result.warnings[-1] and not result["precision_met"][0]
    assert not any("max_time" in line for line in result.warnings)
