"""Find the one column, or the one row, of numbers in a table.

It may stand below a header, and beside labels and a running index. What has only one reading is
taken. What has two is refused, since a misread would go unseen.
"""

import re
from collections.abc import Sequence
from itertools import dropwhile, islice, pairwise, zip_longest
from typing import NoReturn

from antsim.config.limits import MAX_LISTED_VALUES, MAX_TABLE_FIELDS, MAX_TOML_ITEMS
from antsim.config.text import fields as tables
from antsim.config.text.fields import DECIMAL_COMMA, SPACES, SPREADSHEET_ERROR, Row
from antsim.config.values.setting import Setting, either, refuse, show

_DIGITS = r"[+-]?(?:[0-9][0-9_]*(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_NUMBER = re.compile(_DIGITS)
# What stands where a number was meant: a mark for a missing one, or one with a slip in it.
_GAP = re.compile(
    rf"|[-?.]|--|[+-]?(?:na|n/a|<na>|nan|null|none|missing|inf|infinity)|{SPREADSHEET_ERROR}"
    r"|[<>~=+-]*[0-9.,]*[0-9][0-9.,]*(?:e[+-]?|/[0-9]+| ?%|[a-z*][0-9]*)?|[oli][.,][0-9]+"
    r"|[\d\uff0e]+",  # full-width digits
    re.IGNORECASE,
)
_NAME_AND_NUMBER = re.compile(rf"(.*[\s=:\[(])({_DIGITS})")
_NUMBERED_NAME = re.compile(r".*[^\s=:\[(] [0-9]+")
_NAME_OF_INDEX = re.compile(r"(?i)|[inx]|(cell|site|pos|position|index|idx|codon)s?")
_NAME_OF_TOTAL = re.compile(r"(?i)(total|sum|mean|average):?")
_FRACTION = re.compile(r"(^|[\s,;|])([0-9]+,|[0-9]*\.)[0-9]+($|[\s,;|])")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_COMMA_ADVICE = "Write decimals with a point, as in 0.25, and one number on each line."
_MOST_NAMED = 5  # rows or columns, in one message

Found = list[tuple[Row, str]]  # each field with its row


def read_numbers(origin: str, text: str, *, knows_count: bool) -> list[Setting]:
    """The numbers, still as text, each ready to be refused with its line.

    A caller that `knows_count` checks it, and so would notice a number taken for a header, or the
    reverse. For any other, a file that leaves room for that is refused here.
    """
    rows, separator = tables.split_table(origin, text)
    with_numbers = (row for row in reversed(rows) if any(map(_NUMBER.fullmatch, row.fields)))
    if (last := next(with_numbers, None)) is None:
        refuse(origin, "holds no numbers. Write one on each line, or all in one row.")
    body = list(dropwhile(lambda row: _is_header(row, len(last.fields)), rows))
    height, width = len(body), max(len(row.fields) for row in body)
    if width > MAX_TOML_ITEMS or height * width > MAX_TABLE_FIELDS:
        tables.refuse_size(origin)
    found = _only_column(origin, body, separator) or _only_row(origin, body, separator)
    if len(found) > MAX_LISTED_VALUES:
        tables.refuse_size(origin)
    if not knows_count:
        header = rows[: len(rows) - len(body)]
        _check_ends(origin, header, found)
        _check_empty_fields(origin, text, header, found)
    has_points = any("." in field and "," not in field for _, field in found)
    return [_number(origin, row, field, has_points) for row, field in found]


def _is_text(field: str) -> bool:
    return not (_NUMBER.fullmatch(field) or _GAP.fullmatch(field))


def _is_header(row: Row, width: int) -> bool:
    """Names of columns, or a title, which may have a number among its words."""
    filled = [field for field in row.fields if field]
    words = sum(map(_is_text, filled))
    if words == len(filled) or row.fields == ["", "0"]:  # the second is pandas' nameless column
        return True
    is_prose = 2 * words >= len(filled) and _is_text(filled[0])
    return is_prose and len(row.fields) != width


def _holds_numbers(fields: Sequence[str]) -> bool:
    numbers = sum(1 for field in fields if _NUMBER.fullmatch(field))
    return numbers > 0 and (2 * numbers >= len(fields) or numbers >= sum(map(_is_text, fields)))


def _is_index(fields: Sequence[str]) -> bool:
    """Whether they count up from 0 or from 1."""
    try:
        first = float(fields[0])
        return first in (0, 1) and all(float(text) == first + n for n, text in enumerate(fields))
    except ValueError:
        return False


def _value_columns(body: list[Row]) -> dict[int, tuple[str, ...]]:
    """By their numbers from 1. A running index is none, unless it stands alone."""
    columns = enumerate(zip_longest(*(row.fields for row in body), fillvalue=""), 1)
    filled = ((number, column) for number, column in columns if any(column))
    is_alone = all(sum(map(bool, row.fields)) == 1 for row in body)
    with_values = (
        (number, column)
        for number, column in filled
        if _holds_numbers(column) and (is_alone or not _is_index(column))
    )
    return dict(islice(with_values, _MOST_NAMED + 1))


def _only_column(origin: str, body: list[Row], separator: str) -> Found:
    columns = _value_columns(body) if len(body) > 1 else {}
    if len(columns) != 1:
        return []
    (column,) = columns.values()
    if separator == SPACES:  # then a field that is missing moves the others
        for row in body:
            if len(row.fields) != len(body[0].fields):
                row.refuse(origin, f"has other columns than line {body[0].line}. Make them alike.")
    if all(map(DECIMAL_COMMA.fullmatch, column)):
        before, after = zip(*(field.split(",") for field in column), strict=True)
        rises = all(float(f"{low}.0") < float(f"{high}.0") for low, high in pairwise(before))
        if rises or _is_index(after):
            body[0].refuse(origin, f"may be one number or two columns. {_COMMA_ADVICE}")
    return list(zip(body, column, strict=True))


def _only_row(origin: str, body: list[Row], separator: str) -> Found:
    rows = [row for row in body if any(map(_NUMBER.fullmatch, row.fields))]
    first_place = 0
    if len(rows) == 2:
        for index, other in (rows, rows[::-1]):
            names = index.fields[: _first_value(index)]
            is_index = all(map(_NAME_OF_INDEX.fullmatch, names)) and _is_index(_values(index))
            if is_index and len(index.fields) == len(other.fields) > 2:
                rows, first_place = [other], len(names)
    if len(rows) > 1:
        _refuse_several(origin, body, rows)
    (row,) = rows
    if separator == "," and _may_hold_decimal_commas(re.sub('"[^"]*"', "", row.text)):
        row.refuse(origin, f"a comma here may be a decimal comma. {_COMMA_ADVICE}")
    values = row.fields[first_place:] if first_place else _values(row)
    # In "rates = 0.5, 0.6" the first value has no separator of its own.
    name = row.fields[max(_first_value(row) - 1, 0)]
    if (joined := _NAME_AND_NUMBER.fullmatch(name)) and not _NUMBERED_NAME.fullmatch(name):
        values.insert(0, joined[2])
    return [(row, field) for field in values]


def _first_value(row: Row) -> int:
    return next(n for n, field in enumerate(row.fields) if field and not _is_text(field))


def _values(row: Row) -> list[str]:
    """Without the names before them and after them."""
    values = row.fields[_first_value(row) :]
    while _is_text(values[-1]):
        values.pop()
    return values


def _may_hold_decimal_commas(text: str) -> bool:
    """1,0,5,1 may be 1, 0.5, 1; and in 1, 2,5, 1 only the spacing tells what was meant."""
    if "." not in text and re.search(r"(^|[\s,])0,[0-9]|,0[0-9]", text):
        return True
    groups = re.split(r",\s+", text)
    return len(groups) > 1 and any(map(DECIMAL_COMMA.fullmatch, groups))


def _refuse_several(origin: str, body: list[Row], rows: list[Row]) -> NoReturn:
    columns = _value_columns(body)
    if not columns:
        problem = "its only numbers count the lines. Add the factors, or remove the other columns."
        refuse(origin, problem)
    if len(rows) > max(len(_values(row)) for row in rows[:_MOST_NAMED]):
        names = [f"{number} (from {show(column[0])})" for number, column in columns.items()]
        kind, advice = "columns", "Keep one. Labels may stay, and so may an index 0, 1, 2, …"
    else:
        names = [f"line {row.line} ({show(row.fields[0][:30])})" for row in rows]
        kind, advice = "rows", "Keep one of them."
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = ["more"]
    refuse(origin, f"has several {kind} of numbers: {either(names, 'and')}. {advice}")


def _check_ends(origin: str, header: list[Row], found: Found) -> None:
    """Refuse a file whose first or last number is in doubt."""
    advice = "Give lattice.length, or put # before what is not a factor."
    (first_row, first), (last_row, _) = found[0], found[-1]
    if header and _FRACTION.search(header[-1].text):
        header[-1].refuse(origin, f"may be a header, or may hold a factor. {advice}")
    if first_row is last_row:
        if _NUMBERED_NAME.fullmatch(first_row.fields[0]):
            first_row.refuse(origin, f"the name may end in the first factor. {advice}")
        return
    has_fractions = any(not field.isdigit() for _, field in found)
    is_column_name = first == "0" and len(first_row.fields) == 1  # as pandas writes it
    if has_fractions and (is_column_name or first == str(len(found) - 1)):
        first_row.refuse(origin, f"may be a factor, or a header or a count. {advice}")
    if any(map(_NAME_OF_TOTAL.fullmatch, last_row.fields)):
        last_row.refuse(origin, f"may be a factor, or a summary of the others. {advice}")


def _check_empty_fields(origin: str, text: str, header: list[Row], found: Found) -> None:
    """Refuse an empty field that was passed over, and could be a missing factor."""
    problem = "an empty field here may be a missing factor. Fill it in, or give lattice.length."
    (row, first), (last_row, last) = found[0], found[-1]
    if row is last_row:
        if not all(row.fields[: _first_value(row)][-1:]):
            row.refuse(origin, problem)
    elif header and sum(map(bool, row.fields)) > 1:
        above = header[-1]
        place = list(zip_longest(row.fields, last_row.fields, fillvalue="")).index((first, last))
        if place < above.width and not any(above.fields[place : place + 1]):
            above.refuse(origin, problem)
    else:  # a CSV file of one column puts quotes around an empty field
        lines, start = text.split("\n"), header[-1].line if header else 0
        if '""' in lines[start:]:
            refuse(origin, problem, lines.index('""', start) + 1)


def _number(origin: str, row: Row, text: str, has_points: bool) -> Setting:
    if DECIMAL_COMMA.fullmatch(text):
        if has_points or _THOUSANDS.fullmatch(text) or text.startswith(","):
            row.refuse(origin, f"the comma is ambiguous in {text[:30]}. {_COMMA_ADVICE}")
        text = text.replace(",", ".")
    text = re.sub("(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", text)  # Fortran's 1.5D-2
    return Setting(origin, "value", text, line=row.line)
