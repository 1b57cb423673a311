"""`lattice.hop_factors`: a list, a file, or a table of named cells, which may be swept."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from antsim.config import limits
from antsim.config.keys import plain
from antsim.config.limits import MAX_HOP_FACTOR, MAX_LISTED_VALUES, MIN_HOP_FACTOR
from antsim.config.sections.model import distinct_values
from antsim.config.text.files import decode
from antsim.config.text.number_file import read_numbers
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import file_path, real
from antsim.config.values.setting import Setting, printable, refuse
from antsim.model.lattice import HopFactors

_FORMS = "a list with one factor for each cell, some cells as in {500 = 0.2}, or a file name"
_NAMED_CELLS = "name only the cells that differ from 1, as in hop_factors = {500 = 0.2}"
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class GivenFactors(NamedTuple):
    """The key as it was read, before the lengths are known. It has `listed` or `named` cells."""

    setting: Setting
    listed: HopFactors = HopFactors()
    named: Mapping[int, Axis[float]] = {}
    from_file: Sequence[Setting] = ()  # each listed factor with its line

    @property
    def axes(self) -> list[Axis[float]]:
        return [axis for axis in self.named.values() if axis.is_swept]

    def swept_cells(self) -> tuple[tuple[int, tuple[float, ...]], ...]:
        named = sorted(self.named.items())
        return tuple((cell, distinct_values(axis)) for cell, axis in named if axis.is_swept)

    def on(self, lengths: Sequence[int]) -> HopFactors:
        """The factors, with each swept cell at its first value."""
        if not lengths:
            self.setting.refuse("needs lattice.length. Add the number of cells.")
        if self.listed:
            self._check_count(lengths)
            return self.listed
        cells, shortest = tuple(sorted(self.named)), min(lengths)
        if cells and cells[-1] >= shortest:
            last = self.named[cells[-1]]
            last.setting.refuse(f"not a cell. The cells are numbered from 0 to {shortest - 1}.")
        values = tuple(self.named[cell].values()[0] for cell in cells)
        return HopFactors(values, cells) if cells else HopFactors()

    def _check_count(self, lengths: Sequence[int]) -> None:
        count, length = len(self.listed.values), lengths[0]
        if len(set(lengths)) > 1:
            self.setting.refuse(f"cannot fit several lengths. Use one length, or {_NAMED_CELLS}.")
        if count == length:
            return
        problem = f"but the lattice has {length} cells. Give one for each cell"
        if not self.from_file:
            self.setting.refuse(f"has {count} factors, {problem}, or {_NAMED_CELLS}.")
        first, culprit = self.from_file[0], self.from_file[min(length, count - 1)]
        header = "" if first.line == 1 else f" All before line {first.line} was taken as a header."
        refuse(
            first.origin,
            f"the file has {count} numbers, {problem}, or remove lattice.length.{header}",
            culprit.line,
        )


def read_hop_factors(
    setting: Setting, find_file: Callable[[Path], Path | None], *, has_length: bool
) -> GivenFactors:
    value = setting.value
    if isinstance(value, HopFactors):  # already read, for a later entry of the history
        return GivenFactors(setting, value)
    if isinstance(value, Mapping):
        return GivenFactors(setting, named=_named_cells(setting, value))
    if isinstance(value, list | tuple) or (
        isinstance(value, str) and re.fullmatch(r"[0-9eE.+\s-]+(,[0-9eE.+\s-]+)+", value)
    ):
        return GivenFactors(setting, HopFactors(Axis(setting, _factor).values()))
    if not isinstance(value, str | os.PathLike):
        setting.refuse(f"must be {_FORMS}.")
    if (path := find_file(file_path(setting))) is None:
        setting.refuse(
            f"no such file in the working directory or beside the parameter file. Give {_FORMS}."
        )
    numbers = _numbers_in(setting, path, has_length)
    return GivenFactors(setting, HopFactors(tuple(map(_factor, numbers))), from_file=numbers)


def check_list_size(setting: Setting | None) -> None:
    if setting and isinstance(setting.value, list) and len(setting.value) > MAX_LISTED_VALUES:
        setting.refuse(
            f"a list may have at most {MAX_LISTED_VALUES} values. Instead, {_NAMED_CELLS}."
        )


def _factor(setting: Setting) -> float:
    factor = real(setting)
    if factor < 0:
        setting.refuse("a hop factor cannot be negative. Use 0 for a cell that no ant can leave.")
    if factor and not MIN_HOP_FACTOR <= factor <= MAX_HOP_FACTOR:
        setting.refuse(f"a hop factor must be 0, or from {MIN_HOP_FACTOR:g} to {MAX_HOP_FACTOR:g}.")
    return factor


def _named_cells(setting: Setting, table: Mapping[object, object]) -> dict[int, Axis[float]]:
    if len(table) > limits.MAX_NAMED_CELLS:
        setting.refuse(f"may name at most {limits.MAX_NAMED_CELLS} cells. Give a list or a file.")
    axes: dict[int, Axis[float]] = {}
    for name, value in table.items():
        entry = Setting(setting.origin, f"{setting.key}.{printable(str(name)[:40])}", plain(value))
        if not re.fullmatch("[0-9]{1,18}", str(name).strip()):
            entry.refuse("not a cell. The cells are numbered from 0.")
        if (cell := int(str(name))) in axes:
            entry.refuse(f"cell {cell} is named twice. Keep one of them.")
        axes[cell] = Axis(entry, _factor)
    if sum(axis.is_swept for axis in axes.values()) > limits.MAX_SWEPT_CELLS:
        setting.refuse(f"may sweep at most {limits.MAX_SWEPT_CELLS} cells. Give others one value.")
    return axes


def _numbers_in(setting: Setting, path: Path, has_length: bool) -> list[Setting]:
    origin = ": ".join(filter(None, [setting.origin, setting.key, printable(str(path))]))
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_TOML_BYTES + 1)
    except OSError as error:
        setting.refuse(f"cannot be read ({error.strerror}). Check the path and its permissions.")
    if len(data) > limits.MAX_TOML_BYTES:
        setting.refuse(
            f"a file may hold {MAX_LISTED_VALUES} factors in {limits.MAX_TOML_BYTES} bytes. "
            f"On a longer lattice, {_NAMED_CELLS}."
        )
    if data.startswith(_SPREADSHEETS) or "\0" in (text := decode(data)):
        refuse(origin, "this is not a text file. Save the factors as CSV or as plain text.")
    numbers = read_numbers(origin, text, knows_count=has_length)
    if len(numbers) == 1:
        numbers[0].refuse("is the file's only number. Give one for each cell.")
    return numbers
