"""Columns as text."""

import csv
import io
import json
import math
from pathlib import Path

import numpy as np
import pytest
from running import command

import antsim
from antsim.cli.tables import render_pieces
from antsim.results.human_table import View, with_error

COLUMNS = {
    "q": np.array([0.25, 0.25]),
    "Q01": np.array([-0.99999999, -1.0]),
    "density": np.array([0.1, 1 / 3]),
    "current": np.array([0.154351, 0.1 + 0.2]),
    "current_error": np.array([0.000123, math.nan]),
    "error_reliable": np.array([True, False]),
    "hops": np.array([2**60 + 1, 0]),
    "engine": np.array(["multispin", "multispin"]),
}


def render_columns(columns, format="table"):
    return "".join(render_pieces(columns, format))


def test_json_keeps_every_digit_and_has_null_for_undefined():
    first, second = json.loads(render_columns(COLUMNS, "json"))
    assert (first["hops"], first["engine"]) == (2**60 + 1, "multispin")
    assert (second["current"], second["current_error"]) == (0.1 + 0.2, None)
    assert second["error_reliable"] is False


def test_csv_keeps_every_digit_and_leaves_undefined_empty():
    first, second = csv.DictReader(io.StringIO(render_columns(COLUMNS, "csv")))
    assert list(first) == list(COLUMNS)
    assert (int(first["hops"]), float(first["Q01"])) == (2**60 + 1, -0.99999999)
    assert (float(second["current"]), second["current_error"]) == (0.1 + 0.2, "")


def test_long_output_stays_whole_and_in_order():
    columns = {"ants": np.arange(10_003)[::-1]}
    expected = columns["ants"].tolist()
    assert [row["ants"] for row in json.loads(render_columns(columns, "json"))] == expected
    assert list(map(int, render_columns(columns, "csv").split()[1:])) == expected


def test_the_table_states_constants_once_and_marks_unreliable_rows():
    constants, *table, footnote = render_columns(COLUMNS).splitlines()
    assert constants == "q = 0.25, engine = multispin"
    assert [line.split() for line in table] == [
        ["point", "Q01", "density", "current"],
        ["0", "-0.99999999", "0.1", "0.15435(12)"],
        ["1", "-1", "0.333333", "0.3", "*"],
    ]
    assert "not reliable" in footnote


def test_unfinished_rows_are_marked():
    columns = COLUMNS | dict.fromkeys(["precision_met", "finished"], np.array([False, True]))
    *_, first, second, _, footnote = render_columns(columns).splitlines()
    assert first.endswith("0.15435(12) ~") and second.endswith("0.3 *")
    assert footnote.startswith("~ Not finished")
    assert "~" not in render_columns(COLUMNS | {"finished": np.array([True, True])})


def test_a_wide_table_keeps_its_parameters_and_its_current():
    varied = ["q", "Q", "f", "q01", "Q01", "velocity", "pheromone_fraction", "time", "burn_in"]
    columns = COLUMNS | dict.fromkeys(varied, np.array([1 / 3, 1e-4 / 7]))
    lines = render_columns(columns).splitlines()
    assert max(map(len, lines)) <= 100
    assert lines[1].split() == ["point", *varied[:5], "density", "current"]
    assert lines[-1] == "--format csv has burn_in, time, pheromone_fraction, velocity, and more."


def test_rows_of_some_points_have_the_indices_of_those_points():
    lines = list(render_pieces(COLUMNS, "table", View(points=[3, 7])))
    assert [line.split()[0] for line in lines[1:4]] == ["point", "3", "7"]


def test_run_prints_a_screenful_and_show_prints_all():
    keys = 'length = 40\nants = "1:39:39"\n[run]\ntime = 1\nseed = 1\nengine = "multispin"\n'
    Path("my job.toml").write_text(f'[model]\nname = "tasep"\n[lattice]\n{keys}')
    ran, shown = command("run", "my job.toml", "--workers", 1), command("show", "my job.h5")
    whole, result = shown.stdout.splitlines(), antsim.load("my job.h5")
    assert [line.split()[0] for line in whole[2:41]] == list(map(str, range(39)))
    (cut,) = (line for line in ran.stdout.splitlines() if line not in whole)
    flagged = np.count_nonzero(~result["error_reliable"][8:-8])
    assert cut == f"  ... 23 more rows, {flagged} not reliable. For all: antsim show 'my job.h5'"
    assert len(ran.stdout.splitlines()) <= 24

    # Both notes are about columns that only the other formats have.
    assert len(result.notes) == 2 and "Note" not in shown.stderr
    as_csv = command("run", "my job.toml", "--format", "csv")
    assert all(note in as_csv.stderr for note in result.notes)
    assert len(as_csv.stdout.splitlines()) == 40 and as_csv.stdout.startswith("model,")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.154351, 0.000996, "0.1544(10)"),
        (12.34, 1.23, "12.3(1.2)"),
        (1234.4, 56, "1234(56)"),
        (123456, 780, "1.2346(78)e+05"),
        (1.234e-7, 5.6e-9, "1.234(56)e-07"),
        (0.001, 0.023, "0.001(23)"),
        (0.25, 0, "0.25"),
        (math.nan, math.nan, "-"),
    ],
)
def test_errors_stand_in_the_last_digits(value, error, text):
    assert with_error(value, error) == text
