"""A file of numbers in one column or one row, as editors, spreadsheets and programs save it."""

import csv
import re
from itertools import dropwhile, pairwise
from typing import NamedTuple, NoReturn

from antsim.config.values.scalars import tidy
from antsim.config.values.setting import Setting, refuse, show

_COMMENT = re.compile(r"(?<![,;])#.*|^\s*(%|!|//|```).*")
_BEGINS_AS_NUMBER = re.compile(
    r"""[\s"'\[(,;|]*[+-]?[.,]?[0-9]([0-9.,_]|[eEdD,][+-]?)*($|[\s"';|\])])"""
)
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_COMMA_ADVICE = "Write decimals with a point, as in 0.25, and one number on each line."


class _Line(NamedTuple):
    number: int
    text: str


def read_numbers(origin: str, text: str) -> list[Setting]:
    """The numbers, still as text, each ready to be refused with its line.

    Lines before the first number are a header. A decimal comma is taken where it can be nothing
    else.
    """
    stripped = (tidy(_COMMENT.sub("", line)) for line in text.split("\n"))
    filled = [_Line(n, line) for n, line in enumerate(stripped, 1) if line.strip("\"',;|[]() \t")]
    lines = list(dropwhile(lambda line: not _BEGINS_AS_NUMBER.match(line.text), filled))
    if len(lines) > 1:
        fields = _column(origin, lines)
    else:
        fields = _row(origin, filled[-1], has_label=not lines) if filled else []
    if not fields:
        refuse(origin, "holds no numbers. Write one on each line, or all in one row.")
    has_points = any("." in field.text for field in fields)
    return [_number(origin, field, has_points) for field in fields]


def _column(origin: str, lines: list[_Line]) -> list[_Line]:
    fields = [_Line(number, text.strip("\"';|[]() \t").rstrip("\"',")) for number, text in lines]
    if any("." in field.text for field in fields):  # then a leading comma ends an empty column
        fields = [_Line(number, text.lstrip(",\"'")) for number, text in fields]
    for line, field in zip(lines, fields, strict=True):
        is_several = re.search(r"[\s;|]|,.*[,.]|\..*,", field.text)
        if is_several and _BEGINS_AS_NUMBER.match(field.text):
            _refuse(origin, line, "has several values. Keep just one column, or just one row.")
    before_comma = [re.match("([0-9]{1,9}),", field.text) for field in fields]
    starts = [int(found[1]) for found in before_comma if found]
    if len(starts) == len(fields) and all(low < high for low, high in pairwise(starts)):
        _refuse(origin, lines[0], f"may be one number or two columns. {_COMMA_ADVICE}")
    return fields


def _row(origin: str, line: _Line, has_label: bool) -> list[_Line]:
    text = line.text.strip("[]() ").replace("'", '"')
    separator = next((mark for mark in ";|\t" if mark in text), None)
    if separator is None:
        is_spaced = re.search(r"[^,\s]\s+[^,\s]", text) and not re.search(r",\s|\s,|,.*\.", text)
        separator = " " if is_spaced or "," not in text else ","
    if separator == "," and _may_hold_decimal_commas(re.sub('"[^"]*"', "", text)):
        _refuse(origin, line, f"a comma here may be a decimal comma. {_COMMA_ADVICE}")
    try:
        (fields,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        _refuse(origin, line, "is not a row of numbers. Write one number on each line.")
    fields = list(dropwhile(lambda field: not field, map(str.strip, fields)))[has_label:]
    while fields and not fields[-1]:
        fields.pop()
    return [_Line(line.number, field) for field in fields]


def _may_hold_decimal_commas(text: str) -> bool:
    """1,0,5,1 may be 1, 0.5, 1; and in 1, 2,5, 1 only the spacing tells what was meant."""
    if "." not in text and re.search(r"(^|[\s,])0,[0-9]|,0[0-9]", text):
        return True
    groups = re.split(r",\s+", text)
    return len(groups) > 1 and any(map(_DECIMAL_COMMA.fullmatch, groups))


def _number(origin: str, field: _Line, has_points: bool) -> Setting:
    text = field.text
    if _DECIMAL_COMMA.fullmatch(text):
        if has_points or _THOUSANDS.fullmatch(text) or text.startswith(","):
            _refuse(origin, field, f"the comma is ambiguous. {_COMMA_ADVICE}")
        text = text.replace(",", ".")
    text = re.sub("(?<=[0-9.])[dD](?=[+-]?[0-9]+$)", "e", text)  # Fortran's 1.5D-2
    return Setting(f"{origin}, line {field.number}", "value", text)


def _refuse(origin: str, line: _Line, problem: str) -> NoReturn:
    text = line.text if len(line.text) <= 60 else f"{line.text[:60]}..."
    refuse(f"{origin}, line {line.number}", f"{show(text)}: {problem}")
