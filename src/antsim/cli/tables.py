"""Result columns as a table for people, or as CSV or JSON with every digit."""

import csv
import io
import json
import math
import sys
from collections.abc import Iterator, Mapping

import numpy as np

from antsim.results.human_table import human_table

FORMATS = ("table", "csv", "json")

Columns = Mapping[str, np.ndarray]

_ROWS_AT_ONCE = 10_000


def print_columns(columns: Columns, format: str = "table") -> None:
    sys.stdout.writelines(render_pieces(columns, format))
    sys.stdout.flush()


def render_pieces(columns: Columns, format: str) -> Iterator[str]:
    return {"table": human_table, "csv": _csv, "json": _json}[format](columns)


def _blocks(columns: Columns) -> Iterator[list[np.ndarray]]:
    for first in range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE):
        yield [values[first : first + _ROWS_AT_ONCE] for values in columns.values()]


def _csv(columns: Columns) -> Iterator[str]:
    yield ",".join(map(_csv_text, columns)) + "\n"
    for block in _blocks(columns):
        cells = [_cells(values, is_json=False) for values in block]
        yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _json(columns: Columns) -> Iterator[str]:
    fields = ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in columns)
    template, separator = "  {" + fields + "}", "\n"
    yield "["
    for block in _blocks(columns):
        cells = [_cells(values, is_json=True) for values in block]
        yield separator + ",\n".join(template % row for row in zip(*cells, strict=True))
        separator = ",\n"
    yield "\n]\n"


def _cells(values: np.ndarray, *, is_json: bool) -> list[str]:
    def cell(value: object) -> str:
        if isinstance(value, str):
            return json.dumps(value) if is_json else _csv_text(value)
        if isinstance(value, float) and not math.isfinite(value):
            # JSON has no infinity.
            return "null" if is_json else "" if math.isnan(value) else repr(value)
        return repr(value).lower()

    # Parameter columns repeat a few values, and formatting is most of the work.
    distinct, where = np.unique(values, return_inverse=True)
    return np.array([cell(value) for value in distinct.tolist()], dtype=object)[where].tolist()


def _csv_text(text: str) -> str:
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = "'" + text  # a spreadsheet would run it as a formula
    line = io.StringIO()
    csv.writer(line).writerow([text])
    return line.getvalue().removesuffix("\r\n")
