"""`lattice.hop_factors`: a list, a table of named cells, or a file."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from antsim.config.keys import plain
from antsim.config.limits import (
    MAX_HOP_FACTOR,
    MAX_LISTED_VALUES,
    MAX_NAMED_CELLS,
    MAX_TOML_BYTES,
    MIN_HOP_FACTOR,
)
from antsim.config.text.files import decode
from antsim.config.text.number_file import read_numbers
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import file_path, real
from antsim.config.values.setting import Setting, printable, refuse
from antsim.model.lattice import HopFactors

_FORMS = "a list with one factor for each cell, some cells as in {500 = 0.2}, or a file name"
_NAMED_CELLS = "name only the cells that differ from 1, as in hop_factors = {500 = 0.2}"
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_hop_factors(
    setting: Setting, lengths: Sequence[int], find_file: Callable[[Path], Path | None]
) -> HopFactors:
    value = setting.value
    if not lengths:
        setting.refuse("needs lattice.length. Add the number of cells.")
    if isinstance(value, Mapping):
        return _named_cells(setting, value, min(lengths))
    if len(set(lengths)) > 1:
        setting.refuse(f"cannot fit several lengths. Use one length, or {_NAMED_CELLS}.")
    if isinstance(value, list | tuple) or (
        isinstance(value, str) and re.fullmatch(r"[0-9eE.+\s-]+(,[0-9eE.+\s-]+)+", value)
    ):
        factors = Axis(setting, _factor).values()
        if len(factors) != lengths[0]:
            setting.refuse(
                f"has {len(factors)} factors, but the lattice has {lengths[0]} cells. "
                f"Give one for each, or {_NAMED_CELLS}."
            )
        return HopFactors(factors)
    if not isinstance(value, str | os.PathLike):
        setting.refuse(f"must be {_FORMS}.")
    if (path := find_file(file_path(setting))) is None:
        setting.refuse(
            f"no such file in the working directory or beside the parameter file. Give {_FORMS}."
        )
    return _from_file(setting, path, lengths[0])


def as_written(factors: HopFactors) -> list[float] | dict[str, float]:
    """The value of the key that gives these factors back, without any file."""
    if factors.cells is None:
        return list(factors.values)
    return dict(zip(map(str, factors.cells), factors.values, strict=True))


def _factor(setting: Setting) -> float:
    factor = real(setting)
    if factor < 0:
        setting.refuse("a hop factor cannot be negative. Use 0 for a cell that no ant can leave.")
    if factor and not MIN_HOP_FACTOR <= factor <= MAX_HOP_FACTOR:
        setting.refuse(f"a hop factor must be 0, or from {MIN_HOP_FACTOR:g} to {MAX_HOP_FACTOR:g}.")
    return factor


def _named_cells(setting: Setting, table: Mapping[object, object], length: int) -> HopFactors:
    if len(table) > MAX_NAMED_CELLS:
        setting.refuse(f"may name at most {MAX_NAMED_CELLS} cells. Give a list or a file.")
    factors: dict[int, float] = {}
    for name, value in table.items():
        entry = Setting(setting.origin, f"{setting.key}.{printable(str(name)[:40])}", plain(value))
        if not re.fullmatch("[0-9]{1,18}", str(name).strip()) or int(str(name)) >= length:
            entry.refuse(f"not a cell. The cells are numbered from 0 to {length - 1}.")
        if (cell := int(str(name))) in factors:
            entry.refuse(f"cell {cell} is named twice. Keep one of them.")
        factors[cell] = _factor(entry)
    cells = tuple(sorted(factors))
    return HopFactors(tuple(factors[cell] for cell in cells), cells) if cells else HopFactors()


def _from_file(setting: Setting, path: Path, length: int) -> HopFactors:
    origin = f"{setting.origin}: " * bool(setting.origin) + f"{setting.key}: {printable(str(path))}"
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TOML_BYTES + 1)
    except OSError as error:
        setting.refuse(f"cannot be read ({error.strerror}). Check the path and its permissions.")
    if length > MAX_LISTED_VALUES or len(data) > MAX_TOML_BYTES:
        setting.refuse(
            f"a file may hold {MAX_LISTED_VALUES} factors in {MAX_TOML_BYTES} bytes. "
            f"On a longer lattice, {_NAMED_CELLS}."
        )
    if data.startswith(_SPREADSHEETS) or "\0" in (text := decode(data)):
        refuse(origin, "this is not a text file. Save the factors as CSV or as plain text.")
    numbers = read_numbers(origin, text)
    factors = tuple(map(_factor, numbers[: length + 1]))
    if len(numbers) != length:
        first_line = numbers[0].origin.rpartition(", ")[2]
        refuse(
            numbers[min(length, len(numbers) - 1)].origin,
            f"the file has {len(numbers)} numbers, but the lattice has {length} cells. "
            f"Give one for each cell. Anything before {first_line} was taken as a header.",
        )
    return HopFactors(factors)
