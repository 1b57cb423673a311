"""Past a limit, the refusal comes before anything large is built."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from running import parameters

from antsim.config import dump_job, limits, load_config, parse_job
from antsim.config.extension import extended, extension_obstacles
from antsim.config.sections import hop_factors
from antsim.errors import InputError

TASEP = {"name": "tasep"}
TOML = '[model]\nname = "tasep"\n[lattice]\nlength = 100\ndensity = 0.5\n[run]\ntime = 1\n'
ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{level}: &a{level} [*a{level - 1}, *a{level - 1}]\n" for level in range(1, 60)
)


def refusal_and_peak_memory(path, overrides=()):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            load_config(path, overrides)
        return str(refusal.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "text", "fragment"),
    [
        ("a.yaml", "#" * (limits.MAX_YAML_BYTES + 1), "too large"),
        ("a.yaml", ALIAS_BOMB, "counting what aliases stand for"),
        ("a.yaml", "a: &a [*a]", "no finished anchor"),
        ("a.yaml", "a: " + "[" * 50, "nested more than"),
        ("a.toml", "a = " + "[" * 5000, "nested more than"),
        ("a.toml", "a" + ".a" * 5000 + " = 1", "nested more than"),
        ("a.toml", "a = [" + "1, " * 200_000 + "]", "listed values"),
        ("a.toml", TOML + "seed = " + "9" * 5000, "at most 400 digits"),
    ],
    ids=lambda value: value[:20],
)
def test_size_and_nesting(tmp_path, name, text, fragment):
    (tmp_path / name).write_text(text)
    message, peak = refusal_and_peak_memory(tmp_path / name)
    assert fragment in message
    assert len(message) < 600
    assert peak < 20e6


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "a.toml").open("wb") as file:
        file.truncate(10**9)
    message, peak = refusal_and_peak_memory(tmp_path / "a.toml")
    assert f"at most {limits.MAX_TOML_BYTES} bytes" in message
    assert peak < 20e6


@pytest.mark.parametrize(
    ("overrides", "fragment"),
    [
        (["density=0:1:1e12"], "at most 1000000 points"),
        (["density=0:1:1e6", "q=1:2:1e6"], "1000000 of model.q x 1000000 of lattice.density"),
        (["length=1e9"], "from 2 to 100000000"),
        (["replicas=1e8"], "from 1 to 10000000"),
        (["sample_interval=1e-9"], "1e+09 samples"),
        (["time=1e300"], "run.time"),
        (["time=1e16"], "events"),
        (["q=1e13"], "to 1e+12"),
        ([f"seed={2**63}"], f"to {2**63 - 1}"),
    ],
)
def test_size_of_the_job(tmp_path, overrides, fragment):
    (tmp_path / "a.toml").write_text(TOML)
    message, peak = refusal_and_peak_memory(tmp_path / "a.toml", overrides)
    assert fragment in message
    assert peak < 20e6


def test_the_limits_themselves_are_allowed(tmp_path):
    (tmp_path / "a.toml").write_text(TOML)
    overrides = ["length=1e8", "replicas=1e7", "sample_interval=1e-8", f"seed={2**63 - 1}"]
    job = load_config(tmp_path / "a.toml", overrides).job
    assert (job.points[0].length, job.replicas, job.intervals) == (10**8, 10**7, 10**8)
    assert job.seed == 2**63 - 1


@pytest.mark.parametrize(
    "row", ["1\n", "1 ", pytest.param("1 " * 9 + "1\n", marks=pytest.mark.verify)]
)
def test_a_factor_file_of_two_million_numbers(tmp_path, row):
    (tmp_path / "f.txt").write_text(row * (4 * 10**6 // len(row)))
    (tmp_path / "a.toml").write_text(TOML)
    message, peak = refusal_and_peak_memory(tmp_path / "a.toml", ["hop_factors=f.txt"])
    assert "at most 100000 factors" in message
    assert peak < 50e6


@pytest.mark.parametrize("key", ["density", "hop_factors"])
def test_one_listed_value_too_many(tmp_path, key):
    values = [0.5] * (limits.MAX_LISTED_VALUES + 1)
    (tmp_path / "a.toml").write_text(f'[model]\nname = "tasep"\n[lattice]\n{key} = {values}\n')
    with pytest.raises(InputError, match="at most 100000 values"):
        load_config(tmp_path / "a.toml", need_run=False)
    with pytest.raises(InputError, match="at most 100000 values"):
        load_config(
            parameters(TASEP, **{"length": len(values), "density": 0.5, key: values}, time=1)
        )


@pytest.mark.parametrize("key", ["sample_times", "lags"])
@pytest.mark.parametrize("count", ["10001", "2e6"])
def test_a_long_range_of_times_meets_its_own_limit(key, count):
    with pytest.raises(InputError, match=f"{key} .*at most 10000 values"):
        load_config(parameters(TASEP, length=4, ants=2, time=1, **{key: f"0:1:{count}"}))


def extended_often(config, times):
    job = load_config(config).job
    for _ in range(times):
        job = extended(job, replace(job, replicas=job.replicas + 1, history=()))
    return job


@pytest.mark.verify
def test_the_largest_job_is_read_back_after_forty_extensions(tmp_path, monkeypatch):
    factors, times = np.random.default_rng(1).random(10**5), np.sqrt(np.arange(1, 10**4 + 1))
    config = parameters(TASEP, density=0.5, hop_factors=factors, sample_times=times)
    job = extended_often(config, limits.MAX_EXTENSIONS)
    assert extension_obstacles(job.history[-1], job) == []
    (tmp_path / "a.toml").write_text(text := dump_job(job))
    assert load_config(tmp_path / "a.toml").job == job

    reads, read = [], hop_factors._factor
    monkeypatch.setattr(hop_factors, "_factor", lambda setting: reads.append(1) or read(setting))
    assert parse_job(text) == job
    assert len(reads) == len(factors)


def test_an_extension_past_a_limit_is_told_the_true_cause(monkeypatch):
    config = parameters(TASEP, length=4, ants=2, sample_times=np.sqrt(np.arange(1, 200)))
    job = extended_often(config, limits.MAX_EXTENSIONS + 1)
    assert "extended 40 times" in extension_obstacles(job.history[-1], job)[0]
    job = extended_often(config, 2)
    assert parse_job(dump_job(job)) == job and not extension_obstacles(job.history[-1], job)
    monkeypatch.setattr(limits, "MAX_TOML_ITEMS", 200)
    assert "outgrow a parameter file" in extension_obstacles(job.history[-1], job)[0]
