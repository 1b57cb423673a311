"""What Python callers pass in, and what they do with the results."""

import array
import copy
import pickle
from collections import ChainMap, UserDict, UserList, UserString, deque
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas
import pytest
import xarray
from running import LIVELY, PARALLEL, command, parameters, simulate, write

import antsim
from antsim.config import load_config

TASEP = {"name": "tasep"}
SMALL = {"length": 10, "density": 0.5, "time": 10}


def job(model=TASEP, **keys):
    return load_config(parameters(model, **SMALL | keys)).job


@pytest.mark.parametrize(
    "sequence",
    [
        UserList,
        deque,
        pandas.Series,
        xarray.DataArray,
        lambda values: array.array("d", values),
        lambda values: dict.fromkeys(values).keys(),
        lambda values: [Fraction(str(value)) for value in values],
        lambda values: [Decimal(str(value)) for value in values],
        lambda values: np.array(values, dtype=np.longdouble),
    ],
)
def test_any_sequence_of_any_numbers_will_do(sequence):
    assert job(density=sequence([0.2, 0.5])) == job(density=[0.2, 0.5])
    assert antsim.exact(model="tasep", density=sequence([0.5]))["current"].tolist() == [0.25]


@pytest.mark.parametrize("mapping", [UserDict, ChainMap, MappingProxyType])
def test_any_mapping_will_do_with_sequences_at_any_depth(mapping):
    def config(mapping, sequence, text):
        table = sequence([sequence([0, 1, 1])] * 3)
        model = {"name": text("custom"), "hop_marked": table}
        sections = parameters(model, **SMALL, observables=sequence([text("headway")]))
        sections["run"]["history"] = sequence(
            [mapping({"time": 10, "replicas": 4, "length": sequence([10])})]
        )
        return load_config(mapping({name: mapping(keys) for name, keys in sections.items()})).job

    assert config(mapping, UserList, UserString) == config(dict, list, str)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_grid_may_miss_whole_numbers_by_rounding(dtype):
    lengths = np.nextafter(np.array([8, 16, 32, 64], dtype), np.array([0, 0, 99, 99], dtype))
    for grid in (lengths, np.geomspace(8, 64, 4, dtype=dtype)):
        assert job(length=grid).sweep.lengths == (8, 16, 32, 64)


def test_a_grid_may_miss_bounds_by_rounding():
    below, above = 0.3 - 0.1 - 0.2, 0.1 * 3 / 0.3
    assert below < 0 and above > 1
    assert job(density=[below, above]).sweep.densities == (0, 1)
    assert job(PARALLEL | {"f": [below, above]}) == job(PARALLEL | {"f": [0, 1]})
    assert job(LIVELY | {"q01": -above}) == job(LIVELY | {"q01": -1})
    assert job(PARALLEL, time=10 * above, burn_in=above) == job(PARALLEL, time=10, burn_in=1)
    for model in (TASEP, PARALLEL):
        assert job(model, sample_times=[below, 10 * above]) == job(model, sample_times=[0, 10])


@pytest.mark.parametrize(
    "keys",
    [
        {"length": 16.000001},
        {"density": 1.000000001},
        {"density": -1e-17},  # typed, and no remainder of a subtraction
        {"seed": 2.0**45 + 0.5},
        {"density": b"\x00\x01"},
        {"density": {0.2, 0.5}},  # which has no order
    ],
)
def test_what_misses_by_more_is_refused(keys):
    with pytest.raises(antsim.InputError, match=next(iter(keys))):
        job(**keys)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Its first point has no ants, and so some columns hold NaN."""
    keys = {"length": 12, "ants": [0, 3, 6], "time": 500, "trajectories": 1}
    config = parameters(LIVELY, **keys, observables=["headway"], series=["pheromone_fraction"])
    return simulate(tmp_path_factory.mktemp("values") / "a.h5", config)


def test_results_compare_by_their_content(result):
    again = antsim.load(result.path)
    assert np.isnan(result["velocity"][0])
    assert result == again == dict(again) == copy.copy(again) == pickle.loads(pickle.dumps(again))
    assert result in [None, again] and result.points[1] == again.points[1] != again.points[2]
    assert result != dict(result) | {"current": result["current"] + 1e-9} and result != {}
    Path("job.toml").write_text(result.config)
    assert simulate(Path("same.h5"), "job.toml") == result
    assert simulate(Path("other.h5"), "job.toml", overrides=["seed=2"]) != result
    for read in (lambda p: p.observable("headway"), lambda p: p.series("pheromone_fraction")):
        first, same, other = map(read, (result.points[1], again.points[1], again.points[2]))
        assert first == same and first != other and not first != same  # noqa: SIM202


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_both_engines_of_xarray_read_what_antsim_does(result, engine):
    with xarray.open_datatree(result.path, engine=engine) as tree:
        summary, point = tree["summary"], tree["points/1"]
        for name, column in result.items():
            np.testing.assert_array_equal(summary[name].values, column, err_msg=name)
            assert (summary[name].dtype == bool) == (column.dtype == bool), name
        selected = summary.current[summary.error_reliable].values
        assert selected.tolist() == result["current"][result["error_reliable"]].tolist()
        for name in point.data_vars:
            np.testing.assert_array_equal(point[name], result.points[1].read(name), strict=True)
        assert point.trajectory.dims == ("trajectory_replica", "time", "cell")


def test_a_call_without_a_seed_warns_that_nothing_was_run(capsys):
    config = write(Path("job.toml"), parameters(LIVELY, **SMALL, seed=None))
    said = [antsim.run(config, quiet=True) and capsys.readouterr().err for _ in range(2)]
    assert ["Nothing was run" in text for text in said] == [False, True]
    seed = antsim.load("job.h5").attributes["seed"]
    assert "Nothing" not in command("run", config, "--quiet", "--set", f"seed={seed}").stderr


def test_a_call_names_a_numba_setting_that_would_break_it(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with pytest.raises(antsim.InputError, match="NUMBA_DISABLE_JIT=1"):
        antsim.run(parameters(LIVELY, **SMALL))


@pytest.mark.parametrize("name", ["a.h5", "link.h5"])
def test_an_unfinished_run_is_found_and_is_no_start(name):
    Path("store").mkdir()
    Path("link.h5").symlink_to("store/b.h5")
    config = write(Path("job.toml"), parameters(LIVELY, **SMALL))
    command("run", config, "-o", name, "--shard", "0/2")
    assert "not complete" in command("show", name).stdout
    with pytest.raises(antsim.InputError, match="not finished"):
        antsim.load(name)
    assert "not finished" in command("plot", name, "-o", "a.png").stderr
    for words in (["run", config], ["check", config]):
        refused = command(*words, "--set", f"initial={name}")
        assert refused.exit_code == 2 and "not finished" in refused.stderr
