"""The lattice apart from its length: a ring or an open trail, and its slow cells.

A trail has cells 0 … L − 1. Ants enter at cell L − 1 and leave from cell 0.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

BOUNDARIES = ("ring", "open")
PLAIN_ENDS = ("entry", "exit")
RESERVOIRS = ("entry_density", "exit_density")
END_PARAMETERS = PLAIN_ENDS + RESERVOIRS


def swept_cell_column(cell: int) -> str:
    return f"hop_factor_{cell}"


def swept_cell_columns(names: Iterable[str]) -> list[str]:
    """Those of the names that are the factor of a swept cell."""
    return [name for name in names if re.fullmatch("hop_factor_[0-9]+", name)]


@dataclass(frozen=True)
class HopFactors:
    """What multiplies the rate of a hop out of each cell. It is 1 where nothing is given."""

    values: tuple[float, ...] = ()
    cells: tuple[int, ...] | None = None  # ascending; None if the values are those of 0, 1, 2, …
    # The cells that have a column in tables. A point is the same whether or not they do.
    swept: tuple[int, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return bool(self.values)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Every point of a sweep shares one list, which may be long.
        return hash((self.values, self.cells))

    @cached_property
    def _range(self) -> tuple[float, float]:
        return min(self.values, default=1.0), max(self.values, default=1.0)

    def extremes(self, length: int | None = None) -> tuple[float, float]:
        """The smallest and the largest factor. Without a length, 1 always counts among them."""
        low, high = self._range
        return (low, high) if len(self.values) == length else (min(low, 1.0), max(high, 1.0))

    def common(self, length: int) -> float | None:
        """The factor that all cells share, or None if they differ."""
        low, high = self.extremes(length)
        return low if low == high else None

    @property
    def by_cell(self) -> dict[int, float]:
        return dict(zip(self.cells or range(len(self.values)), self.values, strict=True))

    @cached_property
    def swept_values(self) -> tuple[float, ...]:
        return tuple(self.by_cell[cell] for cell in self.swept)

    def with_swept(self, factors: Mapping[int, float]) -> "HopFactors":
        """With other values at some of the named cells."""
        return HopFactors(
            tuple((self.by_cell | dict(factors)).values()), self.cells, tuple(factors)
        )

    @cached_property
    def description(self) -> str:
        """A few words for a table or a title, which are the same for all points of a sweep."""
        fixed = {cell: value for cell, value in self.by_cell.items() if cell not in self.swept}
        if self.cells is not None and len(fixed) <= 3:
            parts = [f"{value:g} at cell {cell}" for cell, value in fixed.items()]
        else:
            low, high = min(fixed.values(), default=1.0), max(fixed.values(), default=1.0)
            values = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            parts = [f"{values} at {len(fixed)} cells"]
        if self.swept:
            cells = "cells" if len(self.swept) > 1 else "cell"
            parts.append(f"swept at {cells} {', '.join(map(str, self.swept))}")
        return " and ".join(parts)

    @property
    def columns(self) -> dict[str, float | str]:
        swept = dict(zip(map(swept_cell_column, self.swept), self.swept_values, strict=True))
        return {"hop_factors": self.description, **swept} if self else {}

    def array(self, length: int) -> np.ndarray:
        factors = np.ones(length)
        factors[np.s_[: len(self.values)] if self.cells is None else list(self.cells)] = self.values
        return factors


@dataclass(frozen=True)
class Lattice:
    """A ring by default. A trail has either both plain ends or both reservoirs."""

    entry: float | None = None
    exit: float | None = None
    entry_density: float | None = None
    exit_density: float | None = None
    hop_factors: HopFactors = field(default_factory=HopFactors)

    @property
    def has_reservoirs(self) -> bool:
        return self.entry_density is not None

    @property
    def is_open(self) -> bool:
        return self.entry is not None or self.has_reservoirs

    @property
    def is_plain_ring(self) -> bool:
        """Whether all cells are alike, which the ring's engines and closed forms assume."""
        return not self.is_open and self.hop_factors.extremes() == (1, 1)

    @property
    def ends(self) -> dict[str, float]:
        """The two parameters of a trail by name, the entry's first. Empty for a ring."""
        return {key: value for key in END_PARAMETERS if (value := getattr(self, key)) is not None}

    @property
    def columns(self) -> dict[str, float | str]:
        """What a table says about the lattice. Empty for a ring without hop factors."""
        return {**self.ends, **self.hop_factors.columns}

    def bonds(self, length: int) -> int:
        """The number of places where an ant can hop, entry and exit included."""
        return length + self.is_open


RING = Lattice()
