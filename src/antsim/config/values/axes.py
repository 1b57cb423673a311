"""Sweep axes: one number, a list, or a range start:stop:count[:log]."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

from antsim.config.limits import MAX_POINTS
from antsim.config.text import commas
from antsim.config.values.scalars import COMMA_ADVICE, exact_number
from antsim.config.values.setting import Setting, Unquoted

Number = TypeVar("Number", int, float)

_TOO_MANY_POINTS = f"a sweep may have at most {MAX_POINTS} points"
_RANGE_ADVICE = (
    "A range is start:stop:count, where count is the number of values and not a step: "
    "0:1:101 gives 0, 0.01, ..., 1. Add :log for equal ratios."
)


class Axis(Generic[Number]):
    """Its size is known at once, so that a sweep can be refused before it is expanded."""

    def __init__(
        self,
        setting: Setting,
        read: Callable[[Setting], Number],
        *,
        whole: bool = False,
        most: int | None = None,
    ) -> None:
        self.setting = setting
        self._read: Callable[[Setting], Number] = read
        self._whole = whole
        self._range: list[str] = []
        self._items: Sequence[object] | None = None
        value = setting.value
        if isinstance(value, str) and ":" in value:
            self._range = [part.strip() for part in value.split(":", 4)]
            self.size = _range_size(setting, self._range, most)
            return
        if isinstance(value, str) and "," in value:
            commas.check_text(setting, whole=whole)
            self._items = [Unquoted(item.strip()) for item in value.split(",", MAX_POINTS)]
        elif isinstance(value, list | tuple):
            self._items = value
        self.size = 1 if self._items is None else len(self._items)
        if not self.size:
            setting.refuse("the list is empty. Give at least one value.")
        if most and self.size > most:
            setting.refuse(f"may have at most {most} values. Use fewer.")

    @property
    def is_range(self) -> bool:
        return bool(self._range)

    @property
    def is_swept(self) -> bool:
        """Whether it was written as a range or a list, if only of one value."""
        return self.is_range or self._items is not None

    def values(self) -> tuple[Number, ...]:
        if self.is_range:
            return self._expand()
        if self._items is None:
            return (self._read(self.setting),)
        return tuple(self._read(self.setting.part(item)) for item in self._items)

    def _expand(self) -> tuple[Number, ...]:
        start, stop = (self._read(self.setting.part(end)) for end in self._range[:2])
        log = len(self._range) == 4
        if log and not (min(start, stop) > 0 or max(start, stop) < 0):
            self.setting.refuse("a log range cannot reach or cross 0. Move its start or stop.")
        if self._whole and (start == stop or (not log and (stop - start) % (self.size - 1))):
            self.setting.refuse(f"does not give distinct whole numbers. {_RANGE_ADVICE}")
        values = spaced(start, stop, self.size, log)
        # Both ends are in range, which leaves only the gap between 0 and the least rate.
        for inner in (values[1], values[-2]):
            self._read(self.setting.part(inner))
        return values


def spaced(start: Number, stop: Number, count: int, log: bool) -> tuple[Number, ...]:
    """Evenly spaced values, each the double nearest to the decimal that a person would write."""
    steps = count - 1
    inner: list[float]
    if log:
        sign, first, last = math.copysign(1, start), math.log10(abs(start)), math.log10(abs(stop))
        # Rounding to 12 digits removes the error of the power, so 1:8:4:log gives 2 and 4.
        inner = [
            sign * float(f"{10 ** (first + (last - first) * step / steps):.12g}")
            for step in range(1, steps)
        ]
    else:
        ends = Fraction(repr(start)), Fraction(repr(stop))
        scale = math.lcm(ends[0].denominator, ends[1].denominator)
        low, high = (int(end * scale) for end in ends)
        inner = [(low * steps + (high - low) * step) / (scale * steps) for step in range(1, steps)]
    if isinstance(start, int):
        return (start, *map(round, inner), stop)
    return (start, *inner, stop)


def _range_size(setting: Setting, parts: list[str], most: int | None) -> int:
    if any("," in part for part in parts):
        setting.refuse(f"{COMMA_ADVICE}. A range cannot be part of a list.")
    if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["log"]):
        setting.refuse(f"not a range. {_RANGE_ADVICE}")
    count = exact_number(setting.part(parts[2]))
    if count > (most or MAX_POINTS):
        limit = f"may have at most {most} values" if most else _TOO_MANY_POINTS
        setting.refuse(f"{limit}. Lower the count.")
    if count < 2 or count != count.to_integral_value():
        setting.refuse(f"the count must be a whole number, at least 2. {_RANGE_ADVICE}")
    return int(count)
