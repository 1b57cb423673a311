"""Columns as text."""

import csv
import io
import json
import math

import numpy as np
import pytest

from antsim.cli.tables import render_pieces
from antsim.results.human_table import with_error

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
        ["Q01", "density", "current"],
        ["-0.99999999", "0.1", "0.15435(12)"],
        ["-1", "0.333333", "0.3", "*"],
    ]
    assert "not reliable" in footnote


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
