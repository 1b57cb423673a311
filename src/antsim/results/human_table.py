"""Result columns laid out for people to read."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from antsim.model.lattice import END_PARAMETERS, swept_cell_columns
from antsim.model.rates import PARAMETERS

WIDTH = 100

_INPUTS = (
    "model",
    "method",
    "negative_rates",
    *PARAMETERS,
    "length",
    *END_PARAMETERS,
    "hop_factors",
)
_SIZES = ("replicas", "burn_in", "time")  # which `precision` chooses for each point
_BY_START = ("current_from_jam", "current_from_even")
# These go above the table if they are the same in every row.
_STATED_ONCE = (
    *_INPUTS,
    *_SIZES,
    "engine",
    "approximation",
    "stationary_states",
    "velocity_max_density",
    "velocity_max",
)
_RUN_RESULTS = ("density", "current", "current_exact", "velocity", "pheromone_fraction", "engine")
_ROW_LABELS = (*_INPUTS, "ants", "density", "time", "lag")
# Left out of a run's table in this order, until it fits.
_DISPENSABLE = (
    *("engine", "burn_in", "replicas", "time", "pheromone_fraction", "precision_met"),
    *("velocity", "current_exact", "j_even", "j_jam"),
)
# A row is marked where one of these columns is false.
_MARKS = {
    "error_reliable": (
        "*",
        "The error bar is not reliable: the run is too short or not stationary, or replicas "
        "disagree.",
    ),
    "finished": ("~", "Not finished: these are the value and the error so far."),
}
# A note with one of these phrases is about that column, and is shown only with it.
_SUBJECTS = {"hop_variance": "hop_variance", "share multispin packs": "shares_packs"}
_SCREENFUL, _ROWS_AT_EACH_END = 24, 8


class View(NamedTuple):
    """How to show the summary of a run."""

    wanted: Sequence[str] = ()  # further columns, each with its exact value
    points: Sequence[int] | None = None  # the index of each row, if not all points have one
    command_for_all: str | None = None  # if given, a long table is cut in the middle


class Layout(NamedTuple):
    statements: list[str]  # such as "length = 100", for what all rows share
    cells: dict[str, list[str]]  # by column
    marks: list[str]  # for each row, such as " *" or nothing
    footnotes: list[str]  # one for each kind of mark


def lay_out(
    columns: Mapping[str, np.ndarray],
    rows: np.ndarray | slice = np.s_[:],
    wanted: Sequence[str] = (),
) -> Layout:
    constant = [name for name in _STATED_ONCE if name in columns and _is_constant(columns[name])]
    stated = [name for name in constant if not _is_undefined(columns[name])]
    statements = [f"{name} = {column_cells(name, columns[name][:1])[0]}" for name in stated]

    cells = {}
    for name in _run_names(columns, wanted) if _is_run(columns) else _names(columns):
        if name not in constant:
            errors = columns.get(f"{name}_error")
            own = columns[name][rows]
            cells[name] = (
                column_cells(name, own) if errors is None else _with_errors(own, errors[rows])
            )
    marks, footnotes = np.full(_height(columns), "")[rows], []
    if "bistable" in columns:
        cells = _with_lifetimes(cells, columns, rows)
    for name, (mark, meaning) in _MARKS.items():
        if name in columns and not columns[name][rows].all():
            marks = np.char.add(marks, np.where(columns[name][rows], "", f" {mark}"))
            footnotes.append(f"{mark} {meaning}")
    return Layout(statements, cells, marks.tolist(), footnotes)


def human_table(columns: Mapping[str, np.ndarray], view: View | None = None) -> Iterator[str]:
    """The lines of the table, each with its newline."""
    wanted, points, command_for_all = view or View()
    rows = np.arange(count := _height(columns))
    if is_cut := command_for_all and count > _SCREENFUL:
        rows = np.r_[:_ROWS_AT_EACH_END, count - _ROWS_AT_EACH_END : count]
    statements, cells, marks, footnotes = lay_out(columns, rows, wanted)
    if _is_run(columns):
        indices = rows if points is None else np.asarray(points)[rows]
        cells = {"point": column_cells("point", indices)} | cells
        if left_out := _trim(cells, WIDTH - max(map(len, marks), default=0)):
            footnotes.append(f"--format csv has {', '.join(left_out)}, and more.")

    yield from _wrap(statements)
    template = "  ".join(f"%{_width(name, column)}s" for name, column in cells.items())
    yield template % tuple(cells) + "\n"
    for number, (mark, *row) in enumerate(zip(marks, *cells.values(), strict=True)):
        if is_cut and number == _ROWS_AT_EACH_END:
            yield f"  ... {_describe_cut(columns)}. For all: {command_for_all}\n"
        yield template % tuple(row) + mark + "\n"
    yield from (f"{line}\n" for line in footnotes)


def _with_lifetimes(
    cells: dict[str, list[str]], columns: Mapping[str, np.ndarray], rows: np.ndarray | slice
) -> dict[str, list[str]]:
    """The columns of `antsim lifetimes` go before the current, under headings that fit."""
    current = cells.pop("current")
    for state in ("even", "jam"):
        name, is_bound = f"log10_lifetime_{state}", columns[f"lifetime_{state}_is_bound"][rows]
        texts = _with_errors(columns[name][rows], columns[f"{name}_error"][rows])
        bounds = [f"> {value:.1f}" for value in np.floor(10 * columns[name][rows]) / 10]
        cells[f"log10_T_{state}"] = np.where(is_bound, bounds, texts).tolist()
    for state in ("even", "jam"):
        name = f"current_from_{state}"
        cells[f"j_{state}"] = _with_errors(columns[name][rows], columns[f"{name}_error"][rows])
    cells["jam_fraction"] = [_number(value, 3) for value in columns["jam_fraction"][rows].tolist()]
    return cells | {"current": current}


def notes_beside_table(notes: Iterable[str], wanted: Sequence[str]) -> list[str]:
    """Without those about a column that the table does not show."""
    phrases = [phrase for phrase, column in _SUBJECTS.items() if column not in wanted]
    return [note for note in notes if not any(phrase in note for phrase in phrases)]


def _trim(cells: dict[str, list[str]], room: int) -> list[str]:
    """Remove columns until the rest fit, and return their names."""
    widths = {name: _width(name, column) + 2 for name, column in cells.items()}
    left_out = []
    for name in _DISPENSABLE:
        if name in cells and sum(widths[kept] for kept in cells) - 2 > room:
            del cells[name]
            left_out.append(name)
    return left_out


def _describe_cut(columns: Mapping[str, np.ndarray]) -> str:
    hidden = np.s_[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END]
    words = f"{_height(columns) - 2 * _ROWS_AT_EACH_END} more rows"
    for name, state in (("error_reliable", "not reliable"), ("finished", "not finished")):
        if name in columns and (marked := np.count_nonzero(~columns[name][hidden])):
            words += f", {marked} {state}"
    return words


def _is_run(columns: Mapping[str, np.ndarray]) -> bool:
    return "current_error" in columns


def _height(columns: Mapping[str, np.ndarray]) -> int:
    return len(next(iter(columns.values())))


def _names(columns: Mapping[str, np.ndarray]) -> list[str]:
    errors = {f"{name}_error" for name in columns}
    return [name for name in columns if name not in errors]


def _run_names(columns: Mapping[str, np.ndarray], wanted: Sequence[str]) -> list[str]:
    further = [each for name in wanted for each in (name, f"{name}_exact")]
    known = (*_INPUTS, *swept_cell_columns(columns), *_RUN_RESULTS, *further)
    names = [name for name in known if name in columns]
    names += [name for name in _SIZES if name in columns and not _is_constant(columns[name])]
    if "bistable" in columns:
        return [name for name in names if name != "method"]
    if starts_differ(columns).any():
        after = names.index("current") + 1
        names[after:after] = _BY_START
    if np.any(columns.get("finished", True) & ~columns.get("precision_met", np.True_)):
        names.append("precision_met")
    return [
        name for name in names if not (name.endswith("_exact") and _is_undefined(columns[name]))
    ]


def starts_differ(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """The rows of a run at which the two halves of a mixed start gave different results."""
    reasons = columns.get("unreliable_because", np.full(len(columns["current"]), ""))
    return np.char.find(reasons, "starts_differ") >= 0


def _is_undefined(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool(np.isnan(values).all())


def _is_constant(values: np.ndarray) -> bool:
    return len(values) > 0 and (bool((values == values[0]).all()) or _is_undefined(values))


def _wrap(statements: Iterable[str]) -> Iterator[str]:
    line = ""
    for statement in statements:
        if line and len(line) + len(statement) + 3 > WIDTH:
            yield line + ",\n"
            line = ""
        line += f", {statement}" if line else statement
    if line:
        yield line + "\n"


def _width(name: str, cells: list[str]) -> int:
    return max(len(name), max(map(len, cells), default=0))


def column_cells(name: str, values: np.ndarray) -> list[str]:
    if values.dtype.kind == "b":
        return np.where(values, "yes", "no").tolist()
    if values.dtype.kind != "f":
        return list(map(str, values.tolist()))
    distinct, where = np.unique(values, return_inverse=True)
    numbers = distinct.tolist()
    is_label = name in _ROW_LABELS or swept_cell_columns([name])
    for digits in range(6, 18):
        texts = [_number(number, digits) for number in numbers]
        # Different inputs must not look alike, nor Q01 = -0.9999999 like -1.
        if not is_label or (
            len(set(texts)) == len(texts)
            and all(
                text not in ("1", "-1") or abs(number) == 1
                for text, number in zip(texts, numbers, strict=True)
            )
        ):
            break
    return np.array(texts, dtype=object)[where].tolist()


def _number(value: float, digits: int = 6) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def _with_errors(values: np.ndarray, errors: np.ndarray) -> list[str]:
    return list(map(with_error, values.tolist(), errors.tolist()))


def with_error(value: float, error: float) -> str:
    """0.15435(12) for 0.15435 ± 0.00012: two digits of the error, in the value's last places."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return _number(value)
    mantissa, _, exponent = f"{error:.1e}".partition("e")
    last_place = int(exponent) - 1
    magnitude = math.floor(math.log10(max(abs(value), error)))
    if magnitude - last_place > 15:  # the error is only rounding
        return _number(value)
    power = 0 if last_place <= 0 and magnitude >= -4 else max(magnitude, last_place + 1)
    decimals = power - last_place
    # An error that straddles the decimal point keeps it: 12.3(1.2).
    digits = mantissa if decimals == 1 else mantissa.replace(".", "")
    return f"{value / 10.0**power:.{decimals}f}({digits})" + (f"e{power:+03d}" if power else "")
