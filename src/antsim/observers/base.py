"""What an observer is.

Observers see whole rings as frames[frame, ring, cell], with 0 for an ant, 1 for a bare cell and
2 for a marked one. The runner supplies errors, checkpoints, shards and extension.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from antsim.analysis.averages import WeightedMoments
from antsim.analysis.ratios import RatioMoments
from antsim.analysis.series_errors import SeriesBlock
from antsim.model.job import Job, Point
from antsim.theory.ring.observables import exact_observable, observable_grid
from antsim.theory.trail.known import ring_form

Arrays = dict[str, np.ndarray]

TIME_ROWS = 8  # a single replica's errors come from this many stretches of time


class Observer(ABC):
    """A quantity that is averaged over replicas and frames, for `output.observables`."""

    name: ClassVar[str]
    label: ClassVar[str]  # of its values in a plot
    axes: ClassVar[dict[str, str]]  # the name and the plot label of each axis
    stored_axes: ClassVar[dict[str, str]] = {}  # other names for some axes in the result file
    # Names its sums. Observers that give the same name count the same thing, and share the work.
    sums_name: ClassVar[str]
    cell_nanoseconds: float  # to observe one cell of one frame; for forecasts
    # If true, a frame that ends a shorter interval goes to `begin`, and not to `observe`.
    needs_even_frames: ClassVar[bool] = False
    needs_ring: ClassVar[bool] = True  # whether it has no meaning on an open trail

    def __init__(self, job: Job, point: Point) -> None:
        self.job, self.point = job, point
        self.is_open = point.lattice.is_open

    @abstractmethod
    def grids(self) -> tuple[np.ndarray, ...]:
        """The coordinates along each axis."""

    @property
    def sums_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.grids()))

    @property
    def memory_bytes(self) -> int:
        """What `new_memory` takes for each ring."""
        return 0

    def new_memory(self, rings: int) -> Arrays:
        """Arrays in which to remember earlier frames of so many rings. Snapshots keep them."""
        return {}

    def begin(self, cells: np.ndarray, memory: Arrays) -> None:
        """See cells[ring, cell] at the frame where measuring starts, which is not averaged."""
        return

    @abstractmethod
    def observe(
        self, frames: np.ndarray, rows: np.ndarray, sums: np.ndarray, memory: Arrays
    ) -> None:
        """Add the counts of the next frames of each ring to sums[rows[ring]].

        The sums are int64, so they do not depend on the order of work or on the processor.
        """

    @abstractmethod
    def finish(self, sums: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The values [row, *axes], from sums[row] over samples[row] frames of single rings."""

    def weights(self, sums: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The weight of each row in the mean: [row], or an array that broadcasts to the values."""
        return samples

    def moments(self, sums: np.ndarray, samples: np.ndarray) -> WeightedMoments | RatioMoments:
        """The mean and the scatter of the rows. Those of several batches can be added."""
        return WeightedMoments.of(self.finish(sums, samples), self.weights(sums, samples))

    def exact(self) -> np.ndarray | None:
        """The exact values on the same grids, if they are known."""
        return None


class SolvedObserver(Observer):
    """An observer with one axis, and with a closed form for the solvable family."""

    def grids(self) -> tuple[np.ndarray, ...]:
        return (observable_grid(self.name, self.point.length, self.point.ants),)

    def exact(self) -> np.ndarray | None:
        point = self.point
        form = ring_form(point.model, point.length, point.lattice)
        return exact_observable(self.name, form, point.length, point.ants) if form else None


class SeriesObserver(ABC):
    """One number for each ring, averaged over replicas at every frame, for `output.series`."""

    name: ClassVar[str]
    label: ClassVar[str]
    cell_nanoseconds: ClassVar[float]
    needs_positions: ClassVar[bool] = True  # whether it depends on where the ants stand
    is_scale: ClassVar[bool] = False  # whether it may grow as a power of time, for a plot's axes
    is_by_cell: ClassVar[bool] = False  # whether it is a 0 or a 1 for each cell, not one number

    def __init__(self, job: Job, point: Point) -> None:
        self.job, self.point = job, point
        self.is_open = point.lattice.is_open

    @abstractmethod
    def observe(self, frames: np.ndarray) -> np.ndarray:
        """The values [frame, ring], as floats; or truth values [frame, ring, cell]."""

    def sums(self, frames: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The sums [row, group] over the groups of rings that begin at `starts`.

        A row is a frame or, in a series by cell, one cell of a frame.
        """
        return np.add.reduceat(self.observe(frames), starts, axis=1)

    @classmethod
    def values_in_frame(cls, point: Point) -> int:
        return point.length if cls.is_by_cell else 1

    @abstractmethod
    def change_by_one_event(self, mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        """By how much one event changes a ring's value near each mean; 0 if none can change it.

        It sets the error where all replicas agree. `is_frozen` says that no ant can hop.
        """

    @classmethod
    def parts(cls, job: Job) -> "tuple[type[SeriesObserver], ...]":
        """What to record. A series that is no plain mean over replicas is made of several."""
        return (cls,)

    def combine(self, parts: Sequence[SeriesBlock], replicas: int) -> SeriesBlock:
        """The series, from the same frames of each of its parts."""
        return parts[0]

    def stationary(self) -> float | np.ndarray:
        """The exact mean in the stationary state; NaN if it is not known."""
        return math.nan
