"""Result columns as a table for people, or as CSV or JSON with every digit."""

import csv
import io
import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice

import numpy as np

from antsim.results.human_table import View, column_cells, human_table

FORMATS = ("table", "csv", "json")

Columns = Mapping[str, np.ndarray]

_ROWS_AT_ONCE = 10_000
_CELL_WIDTH = 12  # of -1.23457e-05


def print_columns(columns: Columns, format: str = "table", view: View | None = None) -> None:
    sys.stdout.writelines(render_pieces(columns, format, view))
    sys.stdout.flush()


def print_blocks(blocks: Iterable[Columns], format: str) -> None:
    """One table that comes some rows at a time, and need not fit in memory."""
    blocks = _gathered(blocks)
    opening = list(islice(blocks, 2))  # a refusal comes before any output
    if len(opening) == 1:
        print_columns(opening[0], format)
        return
    render = {"table": _long_table, "csv": _csv, "json": _json}[format]
    sys.stdout.writelines(render(list(opening[0]), chain(opening, blocks)))
    sys.stdout.flush()


def render_pieces(columns: Columns, format: str, view: View | None = None) -> Iterator[str]:
    if format == "table":
        return human_table(columns, view)
    starts = range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE)
    blocks = (
        {name: values[first : first + _ROWS_AT_ONCE] for name, values in columns.items()}
        for first in starts
    )
    return {"csv": _csv, "json": _json}[format](list(columns), blocks)


def _gathered(blocks: Iterable[Columns]) -> Iterator[Columns]:
    """Short blocks are joined. Only the first can be empty, if all are."""
    held: list[Columns] = []
    rows = 0
    for block in blocks:
        size = len(next(iter(block.values())))
        if rows >= _ROWS_AT_ONCE and size:
            yield _joined(held)
            held, rows = [], 0
        held.append(block)
        rows += size
    yield _joined(held)


def _joined(blocks: list[Columns]) -> Columns:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _long_table(names: list[str], blocks: Iterable[Columns]) -> Iterator[str]:
    """Its widths are fixed, since the first rows are printed before the last are known."""
    template = "  ".join(f"%{max(len(name), _CELL_WIDTH)}s" for name in names) + "\n"
    yield template % tuple(names)
    for block in blocks:
        cells = [column_cells(name, values) for name, values in block.items()]
        yield "".join(template % row for row in zip(*cells, strict=True))


def _csv(names: list[str], blocks: Iterable[Columns]) -> Iterator[str]:
    yield ",".join(map(_csv_text, names)) + "\n"
    for block in blocks:
        cells = [_cells(values, is_json=False) for values in block.values()]
        yield "".join(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _json(names: list[str], blocks: Iterable[Columns]) -> Iterator[str]:
    fields = ", ".join(json.dumps(name).replace("%", "%%") + ": %s" for name in names)
    template, separator = "  {" + fields + "}", "\n"
    yield "["
    for block in blocks:
        cells = [_cells(values, is_json=True) for values in block.values()]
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
