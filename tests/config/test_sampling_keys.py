"""`output.series`, `sample_times` and `lags`: their defaults, their refusals, and transients."""

import tomllib

import pytest
from running import LIVELY, PARALLEL, assert_same_datasets, command, parameters, simulate, write

import antsim
from antsim.config import dump_job, load_config, parse_job
from antsim.errors import InputError

RING = {"length": 20, "ants": 8, "time": 100}
LAGGED = {"observables": ["dynamic_correlation"]}
TRANSIENT = RING | {"initial": "jam", "series": ["gap_scale"], "sample_times": "1:100:5:log"}


def job_of(model=LIVELY, overrides=(), **keys):
    job = load_config(parameters(model, **RING | keys), overrides).job
    assert parse_job(dump_job(job)) == job
    return job


@pytest.mark.parametrize(
    ("model", "keys", "frames"),
    [
        (LIVELY, {"sample_times": "1:100:3:log"}, [0, 1, 10, 100]),
        (LIVELY, {"sample_times": [0, 0.5, 7]}, [0, 0.5, 7, 100]),
        (LIVELY, {"sample_times": 100}, [0, 100]),
        (LIVELY, {"sample_times": [2, 30], "time": None}, [0, 2, 30]),
        (PARALLEL, {"sample_times": "1:10:11:log"}, [0, 1, 2, 3, 4, 5, 6, 8, 10, 100]),
    ],
)
def test_frames_are_at_the_sample_times_and_at_both_ends(tmp_path, model, keys, frames):
    job_of(model, **keys)
    result = simulate(tmp_path / "a.h5", parameters(model, **RING | keys))
    assert result.points[0].time.tolist() == frames


def test_either_way_of_sampling_replaces_the_other_on_the_command_line():
    assert not job_of(sample_times=[5], overrides=["sample_interval=2"]).sample_times
    assert job_of(sample_interval=2, overrides=["sample_times=5"]).sample_times == (5,)


def test_lags_are_sorted_and_may_be_decimal_multiples():
    assert job_of(lags=[0.7, 0.3, 0.7], sample_interval=0.1, **LAGGED).lags == (0.3, 0.7)
    assert job_of(lags=6, sample_interval=2, time=None, precision=0.1, **LAGGED).time == 12


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sample_times": [1, 5, 5]}, "must increase, but 5 follows 5"),
        ({"sample_times": "100:1:3:log"}, "must increase"),
        ({"sample_times": [1, 200]}, "past run.time = 100. Raise that to 200"),
        ({"sample_times": [-1, 2]}, "at -1: must be from 0"),
        ({"sample_times": [0]}, "needs a time after 0"),
        ({"sample_times": []}, "the list is empty"),
        ({"sample_times": "0:100:5:log"}, "cannot reach or cross 0"),
        ({"sample_times": "1:100:1000000"}, "at most 10000 values"),
        ({"sample_times": [1], "sample_interval": 1}, "Keep one of them"),
        ({"model": PARALLEL, "sample_times": [1, 2.5]}, "whole number"),
        ({"series": ["gapscale"]}, 'Did you mean "gap_scale"'),
        (LAGGED, "needs output.lags"),
        ({"lags": [2]}, "has no effect unless output.observables"),
        (LAGGED | {"lags": [2, 2.5]}, "2.5 is not a multiple of .* = 1. .*interval = 0.5"),
        (LAGGED | {"lags": [101]}, "longer than run.time = 100"),
        (LAGGED | {"lags": [4, 6], "sample_times": [4]}, "by output.sample_interval = 2"),
        (LAGGED | {"lags": [25, 40], "precision": 0.1}, "Add output.sample_interval = 5"),
        (TRANSIENT | {"time": None, "sample_times": None, "precision": 0.1}, "Add run.time"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        job_of(**keys)


def test_lags_too_long_for_memory_are_refused_before_any_work(tmp_path):
    keys = {"length": 10**7, "time": 1e7, "sample_interval": 1, "lags": [10**7], "replicas": 2}
    config = write(tmp_path / "a.toml", parameters(LIVELY, **RING | keys | LAGGED))
    ran = command("run", config, "-o", tmp_path / "a.h5")
    assert ran.exit_code == 2 and "of memory" in ran.stderr and "output.lags" in ran.stderr
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize(
    ("keys", "burn_in"),
    [
        ({"initial": "jam", "series": ["largest_gap"]}, 0),
        ({"initial": "random", "series": ["current"]}, 0),
        ({"initial": "even", "sample_times": [1]}, 0),
        ({"pheromone": "none", "series": ["pheromone_fraction"]}, 0),
        ({"initial": "jam", "series": ["largest_gap"], "burn_in": 3}, 3),
        ({"initial": "jam"}, 10),
        ({"series": ["largest_gap"]}, 10),
    ],
)
def test_a_series_from_a_chosen_start_gets_no_burn_in(keys, burn_in):
    job = job_of(PARALLEL, **keys)
    assert job.burn_in == burn_in and job.follows_transient == (burn_in == 0)


def test_the_warning_about_a_transient_does_not_advise_to_cut_it(tmp_path):
    config = write(tmp_path / "a.toml", parameters(LIVELY, **TRANSIENT))
    ran = command("run", config, "-o", tmp_path / "a.h5")
    assert "the summary is not stationary" in ran.stderr and "burn" not in ran.stderr
    assert not antsim.load(tmp_path / "a.h5")["error_reliable"][0]


def test_a_transient_keeps_its_times_through_a_precision_and_an_extension(tmp_path):
    def extend(**keys):
        config = parameters(LIVELY, **TRANSIENT | {"precision": 0.01} | keys)
        return antsim.run(config, output=tmp_path / "a.h5", extend=True, quiet=True)

    simulate(tmp_path / "a.h5", parameters(LIVELY, **TRANSIENT))
    finer = extend()
    assert finer["precision_met"][0] and finer["current_error"] < 0.01 * finer["current"]
    assert (finer["burn_in"][0], finer["time"][0]) == (0, 100) and finer["replicas"][0] > 32
    early = finer.points[0].series("gap_scale")
    assert (early.mean[0], early.error[0]) == (12, 0)

    with pytest.raises(InputError, match="sample_times differ before the time 100"):
        extend(time=1000, sample_times="1:1000:5:log")
    with pytest.raises(InputError, match="sample_times is set there alone"):
        extend(time=1000, sample_times=None)
    longer = extend(time=1000, sample_times="1:1000:7:log")
    later = longer.points[0].series("gap_scale")
    assert later.time[5:].tolist() == [100, pytest.approx(10**2.5), 1000]
    assert later.mean[:6].tolist() == early.mean.tolist()
    again = simulate(tmp_path / "b.h5", tomllib.loads(longer.config))
    assert_same_datasets(longer.path, again.path)


def test_a_transient_that_misses_its_precision_says_what_it_would_take(tmp_path, monkeypatch):
    monkeypatch.setattr("antsim.planning.sizing._MOST_REPLICAS", 64)
    result = simulate(tmp_path / "a.h5", parameters(LIVELY, precision=1e-3, **TRANSIENT))
    assert not result["precision_met"][0] and result["replicas"][0] == 64
    asked = float(result.warnings[-1].partition("run.replicas = ")[2].partition(";")[0])
    needed = 64 * (result["current_error"][0] / result["current"][0] / 1e-3) ** 2
    assert needed < asked < 1.3 * needed


def test_sample_times_leave_the_burn_in_of_a_precision_as_it_is(tmp_path):
    keys = RING | {"precision": 0.02}
    plain = simulate(tmp_path / "a.h5", parameters(PARALLEL, **keys))
    listed = simulate(tmp_path / "b.h5", parameters(PARALLEL, sample_times=[1, 2], **keys))
    assert listed["burn_in"] == plain["burn_in"] > 0 and listed["precision_met"]
    assert listed.points[0].time[:3].tolist() == [0, 1, 2]
