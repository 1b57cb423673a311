"""Who passes the cells of `output.detectors`, and when.

A *passage* is a hop out of a detector's cell. A *stream* is the passages of one replica at one
detector. Ants are numbered from cell 0 upwards at time 0, and those that enter a trail get the
next numbers. They cannot overtake, so a stream needs only its times and its first ant.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from antsim.model.rates import ANT
from antsim.observers.base import Arrays

if TYPE_CHECKING:
    from antsim.engines.common.sampling import Engine


class Passages(NamedTuple):
    """Some streams, or a stretch of time of each."""

    first_ants: np.ndarray  # [replica, detector]: the ants in lower cells at time 0
    counts: np.ndarray  # [replica, detector]
    times: Any  # of one stream after another; an array, or a dataset that is read in parts

    @classmethod
    def joined(cls, stretches: Sequence["Passages"]) -> "Passages":
        """From consecutive stretches of time of the same streams."""
        if len(stretches) == 1:
            return stretches[0]
        counts = np.sum([each.counts for each in stretches], axis=0)
        whole = cls(stretches[0].first_ants, counts, np.empty(counts.sum()))
        ends = whole.offsets()[:-1]
        for each in stretches:
            shifts = np.repeat(ends - each.offsets()[:-1], each.counts.ravel())
            whole.times[shifts + np.arange(len(shifts))] = each.times
            ends += each.counts.ravel()
        return whole

    def until(self, time: float) -> "Passages":
        """Without those that come later."""
        is_kept = np.asarray(self.times) <= time
        counts = np.diff(np.append(0, np.cumsum(is_kept))[self.offsets()])
        return Passages(self.first_ants, counts.reshape(self.counts.shape), self.times[is_kept])

    def offsets(self) -> np.ndarray:
        """Where each stream begins in `times`, and where the last one ends."""
        return np.append(0, np.cumsum(self.counts))

    def locate(self, offsets: np.ndarray, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """For times[first:end]: the stream of each passage, and its place in that stream."""
        places = np.arange(first, end)
        streams = np.searchsorted(offsets, places, "right") - 1
        return streams, places - offsets[streams]


class Detectors:
    """Watches the rings of one engine, and hands over their passages in blocks of bounded size."""

    def __init__(
        self, detectors: Sequence[int], engine: "Engine", cells: np.ndarray, burn_in: float
    ) -> None:
        """The engine must still hold cells[ring, cell]."""
        from antsim.engines.common import passages  # only a run needs the kernels

        self._cells, self._full = np.array(detectors), passages.FULL
        self._log = passages.start_log(engine, cells, self._cells, -burn_in)
        self._first_ants = np.zeros((len(cells), len(self._cells)), dtype=np.int64)

    def arrays(self) -> Arrays:
        """All that a snapshot must keep."""
        return self._log._asdict() | {"first_ants": self._first_ants}

    def begin(self, cells: np.ndarray) -> None:
        """See cells[ring, cell] at the frame where measuring starts."""
        is_ant = cells == ANT
        up_to_detector = np.cumsum(is_ant, axis=1, dtype=np.int32)[:, self._cells]
        self._first_ants[:] = up_to_detector - is_ant[:, self._cells]

    @property
    def is_full(self) -> bool:
        """Then the engine stands still until `take` is called."""
        return bool(self._log.filled[0] >= self._full)

    def take(self, start_time: float) -> Passages:
        """Empty the log. Measuring began at `start_time`, and the burn-in before it is dropped."""
        from antsim.engines.common.passages import sort_by_stream

        log, first_ants = self._log, self._first_ants
        streams, times = log.streams[: log.filled[0]], log.times[: log.filled[0]]
        log.filled[0] = 0
        bounds, ordered = np.zeros(first_ants.size + 2, dtype=np.int64), np.empty(len(times))
        sort_by_stream(streams, times, start_time, bounds, ordered)
        counts = np.diff(bounds[:-1]).reshape(first_ants.shape)
        return Passages(first_ants, counts, ordered[: bounds[-1]])
