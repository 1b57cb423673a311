"""`antsim check`."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from antsim.cli.main import cli

MODEL = "[model]\nq = 0.25\nQ = 1\nf = 0.25\nq01 = -0.75\nQ01 = -0.75\n"
RUN = '[lattice]\nlength = 100\ndensity = "0.1:0.9:9"\n[run]\ntime = 10\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(text, *overrides):
    Path("a.toml").write_text(text)
    arguments = ["check", "a.toml", *(f"--set={override}" for override in overrides)]
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


def report(text, *overrides):
    result = check(text, *overrides)
    assert result.exit_code == 0, result.stderr
    assert result.stdout.endswith("a.toml is valid.\n")
    return " ".join(result.stdout.split())


def test_the_solvable_model_without_a_run():
    text = report(MODEL)
    assert "x = 1, y = 4" in text
    assert "f1* = -2.5, f*1 = 1.5, f10* = -1.875, f*01 = 1.125" in text
    assert "from 0.15625 to a maximum of 0.208333 at density 0.5" in text
    assert "hop_bare any behind 0 0.0625 0.25 hop_marked any behind 0 0.25 1" in text
    assert "deposit behind = 0 0 0.09375 0.375 behind = 1 0 0 0.21875" in text
    assert "no run.time" in text


def test_the_threshold_has_no_maximum():
    assert "y = 2 velocity falls monotonically" in report(MODEL, "q01=-0.5", "Q01=-0.5")


def test_x_keeps_its_digits_at_slow_evaporation():
    assert "x = 2.5e+14," in report(MODEL, "f=1e-15")


def test_the_notice_on_negative_rates_goes_to_standard_error():
    (notice,) = check(MODEL).stderr.splitlines()
    assert "reverse" in notice


@pytest.mark.parametrize(
    ("override", "fragment"),
    [
        ("name=tasep", "y = 1"),
        ("name=antal-schutz", "y = 4"),
        ("name=chowdhury", "no known weight"),
        ("name=chowdhury-parallel", "with probability 0.25"),
        ("negative_rates=clamp", "no known weight"),
    ],
)
def test_every_model(override, fragment):
    assert fragment in report(MODEL + RUN, override)


def test_a_custom_table_is_searched_for_the_papers_weight():
    custom = '[model]\nname = "custom"\nhop_bare = 6\nevaporate = 3\n'
    assert "has no weight" in report(custom)
    polymerase = "evaporate=[[0, 2, 2], [1, 3, 3], [1, 3, 3]]"
    assert "x = 2, y = 1" in report(custom, polymerase)


def test_the_size_of_the_job():
    text = report(MODEL + RUN, "f=0.1,0.2", "engine=rejection-free")
    assert "18 points (2 models x 1 length x 9 densities)" in text
    assert "rejection-free at 18 points" in text
    for label in ("memory about", "disk about", "run time"):
        assert label in text
    assert [path.name for path in Path().iterdir()] == ["a.toml"]


def test_a_long_sweep_gives_a_short_report():
    result = check(MODEL, "f=0.1:1:1000", "Q=1:2:1000", "density=0.5")
    assert "1000000 points" in result.stdout
    assert "Model 1000000 of 1000000: solvable, q = 0.25, Q = 2, f = 1," in result.stdout
    assert len(result.stdout.splitlines()) < 50


def test_an_unwritable_output_is_pointed_out():
    assert "no folder absent" in check(MODEL + RUN, "path=absent/a.h5").stderr


@pytest.mark.parametrize(
    ("overrides", "fragment"),
    [
        (["lenght=5"], "Did you mean lattice.length?"),
        (["length=1e7", "trajectories=8", "sample_interval=1e-7"], "the job needs about"),
        (["initial=a.toml"], "a.toml"),
    ],
)
def test_a_refusal_is_the_only_output(overrides, fragment):
    result = check(MODEL + RUN, *overrides)
    (message,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert fragment in message.removeprefix("Error: a.toml")
