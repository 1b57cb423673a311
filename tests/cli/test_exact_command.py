"""`antsim exact` and `antsim.exact`."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from click.testing import CliRunner

from antsim import InputError, exact
from antsim.cli.main import cli

FILE = """\
[model]
q = 0.5
Q = 0.25
f = 0.1
[lattice]
length = 10
density = 0.3
[run]
time = 1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text(FILE)


def invoke(line):
    return CliRunner().invoke(cli, ["exact", *line.split()], catch_exceptions=False)


def rows(line):
    result = invoke(f"{line} --format json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def pick(row, names):
    return [row[name] for name in names.split()]


@pytest.mark.parametrize("line", ["", "--rho-grid"])
def test_the_default_curve(line):
    curve = rows(line)
    assert [row["density"] for row in curve] == [n / 100 for n in range(101)]
    assert pick(curve[50], "model q Q f q01 Q01") == ["solvable", 0.25, 1, 0.0005, 0, 0]
    assert "length" not in curve[50]
    mean_hop_rate = (0.0005 * 0.25 + 0.25 * 1) / (0.0005 + 0.25)
    assert curve[50]["current"] == pytest.approx(mean_hop_rate / 4, rel=1e-13)


def test_options_keep_their_case():
    (row,) = rows("--Q 2 --q 3 --Q01 -0.5 --q01 −0.25 --f 1 --rho-grid 0")
    assert pick(row, "q Q q01 Q01") == [3, 2, -0.25, -0.5]
    assert row["velocity"] == pytest.approx((1 * 3 * 0.75 + 3 * 2 * 0.5) / 4)


def test_tasep_keeps_its_unit_rate_on_finite_rings():
    curve = rows("--model tasep --length 10 --ants 0:10:6")
    assert [row["current"] for row in curve] == pytest.approx(
        [ants * (10 - ants) / 90 for ants in range(0, 11, 2)]
    )
    assert curve[0]["velocity"] is None


def test_options_replace_the_values_of_a_file():
    assert pick(*rows("a.toml"), "q Q f length ants") == [0.5, 0.25, 0.1, 10, 3]
    assert pick(*rows("a.toml --q 2 --ants 4 --set f=3"), "q Q f ants") == [2, 0.25, 3, 4]
    assert "length" not in rows("a.toml --length inf")[0]
    assert rows("--rho-grid a.toml") == rows("a.toml --rho-grid 0:1:101")


def test_a_file_gets_no_default_rates():
    Path("a.toml").write_text(FILE.replace("Q = 0.25\n", ""))
    assert "a.toml: model.Q is missing" in invoke("a.toml").stderr


def test_the_master_equation_agrees_with_the_closed_form():
    ring = "--length 5 --ants 2 --Q01 -0.8 --f 0.3"
    (solved,), (closed,) = rows(f"{ring} --method Master_Equation"), rows(ring)
    assert solved["method"] == "master-equation"
    assert solved["current"] == pytest.approx(closed["current"], rel=1e-9)


def test_an_observable_has_a_row_for_each_value():
    sizes = rows("--model tasep --length 4 --ants 2 --observable headway")
    assert [row["size"] for row in sizes] == [0, 1, 2]
    assert [row["headway"] for row in sizes] == pytest.approx([1 / 3] * 3)


def test_changed_rates_are_told_once_and_recorded():
    result = invoke("--Q 1,2,3 --format csv")
    (notice,) = result.stderr.splitlines()
    assert "reverse" in notice
    table = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [row["negative_rates"] for row in table] == ["reverse"] * 303
    assert invoke("--Q 0.25").stderr == ""


def test_collapsed_densities_are_told():
    assert "collapse" in invoke("--model tasep --length 10").stderr


@pytest.mark.parametrize(
    ("name", "format"), [("a.csv", "csv"), ("a.JSON", "json"), ("a.txt", "table")]
)
def test_a_text_file_holds_what_would_be_printed(name, format):
    assert invoke(f"-o {name}").stdout == ""
    assert Path(name).read_text() == invoke(f"--format {format}").stdout


def test_hdf5_holds_every_digit():
    assert invoke("--Q01 -0.8 -o a.h5").exit_code == 0
    with h5py.File("a.h5") as file:
        assert np.array_equal(file["summary/current"], exact(Q01=-0.8)["current"])


def test_a_file_is_replaced_only_on_request():
    Path("a.dat").write_text("precious")
    refused = invoke("-o a.dat --format csv")
    assert (refused.exit_code, Path("a.dat").read_text()) == (2, "precious")
    assert "--overwrite" in refused.stderr
    assert invoke("-o a.dat --format csv --overwrite").exit_code == 0
    assert Path("a.dat").read_text().startswith("q,Q,f,")


@pytest.mark.parametrize(
    ("line", "fragment"),
    [
        ("--rho-grid 0,5", "decimal comma"),
        ("--rho-grid 0:1:0.01", "start:stop:count"),
        ("--rho-grid 1.5", '--rho-grid = "1.5"'),
        ("--f nan", '--f = "nan"'),
        ("--q 1 --q 2", "duplicate"),
        ("--q 1 --set q=2", "duplicate"),
        ("--model tasep --Q 1", "has no Q"),
        ("--model chowdhury", "--method master-equation"),
        ("--negative-rates clamp", "no closed form"),
        ("--negative-rates error", "behind = 0"),
        ("--ants 3", "needs lattice.length"),
        ("--length 10 --ants 3 --rho-grid 0.3", "together"),
        ("--method master", "master-equation"),
        ("--method mean-field --observable headway", "only the method closed-form"),
        ("absent.toml", "absent.toml: no such file"),
        ("-o a.xlsx", ".csv"),
        ("-o a.csv --format json", "disagrees"),
        ("--observable gap", "ant_gap"),
        ("--plot a.jpg", ".png"),
        # The model has no closed form either, but the path is looked at first.
        ("--model chowdhury -o absent/a.csv", "no folder"),
        ("--model chowdhury --plot absent/a.png", "no folder"),
    ],
)
def test_refusals(line, fragment):
    result = invoke(line)
    (message,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert fragment in message
    assert [path.name for path in Path().iterdir()] == ["a.toml"]


def test_a_foreign_file_at_the_plot_path_is_refused_before_any_work():
    Path("paper.pdf").write_text("%PDF a manuscript")
    result = invoke("--model chowdhury --plot paper.pdf")  # the work itself would be refused
    assert result.exit_code == 2
    assert "not a plot that antsim drew" in result.stderr


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("--q01 -0.5,0 --Q01 -0.5,0 --f 0.1:0.5:13", "12 panels, not 13"),
        ("--q 0.1:0.9:40 --f 0.1:0.5:30 --rho-grid 0:1:50", "1,200 curves"),
        ("--observable headway --length 20 --ants 1:11:11 --f 0.1:0.5:100", "1,100 curves"),
    ],
)
def test_a_plot_without_room_is_refused_before_any_work(monkeypatch, sweep, message):
    monkeypatch.setattr("antsim.cli.exact.answer", None)
    result = invoke(f"{sweep} --plot a.png -o a.csv")
    assert result.exit_code == 2 and message in result.stderr and not Path("a.csv").exists()


def test_the_function_gives_the_columns_of_the_command():
    columns = exact("a.toml", Q01=np.array([-0.8, -0.9]), rho_grid="0.1:0.9:5", length=100)
    printed = rows("a.toml --Q01 -0.8,-0.9 --rho-grid 0.1:0.9:5 --length 100")
    assert list(columns) == list(printed[0])
    assert columns["current"].tolist() == [row["current"] for row in printed]


def test_the_function_takes_a_mapping_and_names_its_keywords():
    assert exact({"model": {"name": "tasep"}}, density=0.5)["current"].tolist() == [0.25]
    with pytest.raises(InputError, match=r"^rho_grid = 0\.2: a duplicate of density = 0\.1"):
        exact(density=0.1, rho_grid=0.2)


def test_a_curve_needs_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "antsim", "exact", "--rho-grid"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "scipy", "h5py", "matplotlib", "rich", "ruamel.yaml"}


@pytest.mark.parametrize(("q01", "is_noted"), [("-1.0,0.0", True), ("-0.99", False)])
def test_rings_that_can_get_stuck_are_noted(q01, is_noted):
    result = invoke(f"--q01 {q01} --length 6 --ants 3")
    assert ("stuck for good" in result.stderr) == is_noted


def test_an_infinite_ring_takes_no_ants():
    with pytest.raises(InputError, match="no number of ants"):
        exact(length="inf", ants=3)
