"""What a point's series and observables are read into."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from antsim.results.equality import is_same


class Observable(NamedTuple):
    """Means with their errors. `mean`, `error` and `exact` have one value for each grid point."""

    axis: Any  # what the grid holds, such as "distance"; a tuple of names if there are several
    grid: Any  # the coordinates; with several axes, a tuple of one array each
    mean: np.ndarray
    error: np.ndarray  # one standard error
    error_dof: int
    exact: np.ndarray | None  # on the same ring, where it is known

    def __eq__(self, other: object) -> bool:
        return is_same(self, other)

    def __ne__(self, other: object) -> bool:
        return not is_same(self, other)

    @classmethod
    def on(cls, axes: Mapping[str, np.ndarray], *values: Any) -> Self:
        names, grids = tuple(axes), tuple(axes.values())
        return cls(*((names, grids) if len(axes) > 1 else names + grids), *values)

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The coordinates along each axis, by its name."""
        if isinstance(self.axis, str):
            return {self.axis: self.grid}
        return dict(zip(self.axis, self.grid, strict=True))


class Series(Observable):
    """A mean over the replicas at each sample time. Its axes are "time", and perhaps "cell"."""

    __slots__ = ()

    @property
    def time(self) -> np.ndarray:
        """Counted from the end of the burn-in. For the current, the end of each interval."""
        return self.axes["time"]
