"""Cut the text of a table into rows of fields, whatever program or person saved it."""

import csv
import re
from typing import NamedTuple, NoReturn

from antsim.config.limits import (
    MAX_LISTED_VALUES,
    MAX_TABLE_FIELDS,
    MAX_TABLE_LINES,
    MAX_TOML_ITEMS,
)
from antsim.config.values.scalars import tidy
from antsim.config.values.setting import refuse, show
from antsim.errors import InputError

DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+([eE][+-]?[0-9]+)?")
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)"
SPACES = " "  # as a separator: any run of blanks and tabs

_COMMENT = re.compile(rf"(?<![,;])(?!{SPREADSHEET_ERROR})#.*|^\s*(%|!|//|```).*")
_WRAPPING = "\"'[](){} \t"
_SIZE_ADVICE = "Name only the cells that differ from 1, or shorten the file."


class Row(NamedTuple):
    line: int
    text: str
    fields: list[str]  # without empty ones at the end
    width: int = 0  # with them

    def refuse(self, origin: str, problem: str) -> NoReturn:
        text = self.text if len(self.text) <= 60 else f"{self.text[:60]}..."
        raise InputError(problem, file=origin, line=self.line, value=show(text))


def split_table(origin: str, text: str) -> tuple[list[Row], str]:
    """The rows that hold anything but comments, and the separator of their fields."""
    if text.count("\n") > MAX_TABLE_LINES:
        refuse_size(origin)
    lines, whole_lines = {}, text.split("\n")
    for number, whole_line in enumerate(whole_lines, 1):
        line = tidy(_COMMENT.sub("", whole_line))
        if line.strip(_WRAPPING + ",;|"):
            lines[number] = line
        if len(lines) > MAX_TOML_ITEMS:
            refuse_size(origin)
    separator = _separator(list(lines.values()))
    rows, count = [], 0
    for number, line in lines.items():
        if separator == SPACES:
            line = line.replace("\t", " ")
        elif separator == "\t":  # then a tab at either end sets off an empty field
            whole = whole_lines[number - 1]
            line = "\t" * whole.startswith("\t") + line + "\t" * whole.endswith("\t")
        try:
            (fields,) = csv.reader([line.strip("[] ")], delimiter=separator, skipinitialspace=True)
        except csv.Error:
            Row(number, line, []).refuse(origin, "is too long. Write one number on each line.")
        if (count := count + len(fields)) > MAX_TABLE_FIELDS:
            refuse_size(origin)
        fields = [field.rstrip(",;").strip(_WRAPPING) for field in fields]
        rows.append(Row(number, line, fields, len(fields)))
        while fields and not fields[-1]:
            fields.pop()
    return rows, separator


def refuse_size(origin: str) -> NoReturn:
    refuse(
        origin,
        f"a file may hold at most {MAX_LISTED_VALUES} factors, in {MAX_TABLE_LINES} lines and "
        f"{MAX_TABLE_FIELDS} fields. {_SIZE_ADVICE}",
    )


def _separator(lines: list[str]) -> str:
    """Judged by the last line with a digit, since titles come first and may hold anything."""
    last = next((line for line in reversed(lines) if re.search("[0-9]", line)), "")
    last = re.sub('"[^"]*"', "x", last)
    has_listed_numbers = re.search(r"\.[0-9]*, ?[0-9]|[0-9],[0-9]+[,.]", last)
    for mark in ";|\t":
        # In "name<tab>0.5,0.6,0.7" the tab sets off only the name.
        if mark in last and not (has_listed_numbers and last.count(mark) < last.count(",")):
            return mark
    if "," not in last:
        return SPACES
    # Commas separate unless every one of them, in the whole table, may be a decimal comma.
    if "," in _without_decimal_commas(last):
        return ","
    has_other_commas = any(re.search(r",\S", _without_decimal_commas(line)) for line in lines)
    return "," if has_other_commas else SPACES


def _without_decimal_commas(line: str) -> str:
    return re.sub(rf'"[^"]*"|(?<![^\s\[]){DECIMAL_COMMA.pattern}(?![^\s\]])', "x", line)
