"""`antsim plot` and `antsim exact --plot`, as typed."""

import shlex
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from running import command

from antsim.plots.saving import save


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, recorded, clamped):
    monkeypatch.chdir(tmp_path)
    shutil.copy(recorded.path, "a.h5")
    shutil.copy(clamped.path, "clamp.h5")


def antsim(line):
    return command(*shlex.split(line))


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_the_extension_picks_the_format_and_an_older_plot_is_replaced(suffix, start):
    path = Path(f"plot.{suffix}")
    save(Figure(figsize=(1, 1)), path)
    first = path.read_bytes()
    assert antsim(f"plot a.h5 --kind series -o {path}").stderr == f"Wrote {path}\n"
    assert path.read_bytes().startswith(start)
    assert path.read_bytes() != first


@pytest.mark.parametrize("start", ["plot a.h5 -o", "exact --plot"])
def test_no_other_file_is_replaced(start):
    Path("paper.pdf").write_bytes(b"%PDF-1.5 a manuscript")
    Path("link.png").symlink_to("a.h5")
    for path in (Path("paper.pdf"), Path("link.png")):
        before, result = path.read_bytes(), antsim(f"{start} {path}")
        assert (result.exit_code, path.read_bytes()) == (2, before)
        assert "not a plot that antsim drew" in result.stderr


@pytest.mark.parametrize(
    ("name", "opening"),
    [("poster.svg", b'<?xml version="1.0"?><svg><text>mine</text>'), ("paper.pdf", b"%PDF-1.5\n")],
)
def test_a_document_that_includes_a_plot_is_not_replaced(name, opening):
    save(Figure(figsize=(1, 1)), Path(name))
    document = opening + Path(name).read_bytes()
    Path(name).write_bytes(document)
    assert antsim(f"plot a.h5 -o {name}").exit_code == 2
    assert Path(name).read_bytes() == document


def test_a_plot_that_fails_late_keeps_the_calculation(monkeypatch):
    monkeypatch.setattr("antsim.plots.exact_figure.check_sweep", lambda *arguments: None)
    axes = "--q01 -0.9,-0.2 --Q01 -0.8,-0.3 --f 0.1:1:13 --rho-grid 0.5"
    assert antsim(f"exact {axes} --plot p.png -o kept.csv").exit_code == 2
    assert len(Path("kept.csv").read_text().splitlines()) == 1 + 2 * 2 * 13


def test_names_and_titles_are_never_read_as_formulas():
    shutil.copy("a.h5", r"$\nonsense{$.h5")
    line = r"plot a.h5 '$\nonsense{$.h5' --kind spacetime --title '$\oops$ 5%' -o p.svg"
    assert antsim(line).exit_code == 0
    assert "nonsense{" in Path("p.svg").read_text()


def test_an_option_of_another_kind_is_pointed_out():
    result = antsim("plot a.h5 --kind regime --replica 1 -o p.svg")
    assert result.exit_code == 0
    assert "--replica has no effect" in result.stderr


def test_exact_draws_and_its_tables_overlay_a_run():
    assert antsim("exact --rho-grid --plot p.svg").exit_code == 0
    assert "velocity" in Path("p.svg").read_text()
    assert antsim("exact --observable headway --length 40 --ants 10 -o t.h5").exit_code == 0
    assert antsim("plot a.h5 t.h5 --kind headway -o p.svg").exit_code == 0
    assert "Add --kind headway" in antsim("plot t.h5 --kind diagram -o p.svg").stderr
    assert "holds theory" in antsim("plot t.h5 --kind series -o p.svg").stderr
    antsim("exact --observable dynamic_correlation --lags 1 --length 4 --ants 2 -o d.h5")
    assert "Add --kind dynamic_correlation" in antsim("plot d.h5 --kind diagram -o p.svg").stderr


@pytest.mark.parametrize(
    ("line", "fragment"),
    [
        ("absent.h5", "absent.h5: No such file"),
        ("a.h5 -o p.jpg", ".png, .pdf or .svg"),
        ("a.h5 -o a.h5", ".png, .pdf or .svg"),
        ("a.h5 -o absent/p.png", "no folder"),
        ("a.h5 --kind spactime", 'Did you mean "spacetime"?'),
        ("a.h5 --kind series --point 6", "points 0 to 5"),
        ("a.h5 --kind headway --point -1", "points 0 to 5"),
        ("a.h5 --kind spacetime --replica 2", "output.trajectories = 2"),
        ("a.h5 --kind spacetime --time 300:", "from 0 to 200"),
        ("a.h5 --kind spacetime --time 1:2", "3 apart"),
        ("a.h5 --kind spacetime --time 9:3", "Swap"),
        ("a.h5 --kind spacetime --time 9", "two ends"),
        ("a.h5 --kind spacetime --cells 40:50", "cells 0 to 39"),
        ("a.h5 --kind spacetime --cells x:", "--cells"),
        ("a.h5 --approximation mean-field", "only for chowdhury"),
        ("clamp.h5 --kind spacetime", "output.trajectories = 1"),
        ("clamp.h5 --kind ant-gap", 'output.observables = ["ant_gap"]'),
        ("clamp.h5 --kind regime", "clamp"),
    ],
)
def test_refusals(line, fragment):
    result = antsim(f"plot -o p.png {line}")
    (message,) = result.stderr.splitlines()
    assert result.exit_code == 2
    assert fragment in message
    assert sorted(path.name for path in Path().iterdir()) == ["a.h5", "clamp.h5"]
