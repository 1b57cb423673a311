"""Past a limit, the refusal comes before anything large is built."""

import tracemalloc

import pytest

from antsim.config import limits, load_config
from antsim.errors import InputError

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
