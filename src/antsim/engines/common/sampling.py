"""The loop that all engines share: run each ring through each interval, within a budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import kernel, subroutine
from antsim.model.rates import ANT

UNFINISHED = -1
MEAN_MARKED, MEAN_ANTS = range(2)  # the rows of the means, for an engine that counts ants too

# The work of one call, in units of one random-sequential attempt. It takes about a tenth of a
# second, even for a ring that does not fit the cache.
BUDGET = 1 << 23


@subroutine
def squared_gaps(cells: np.ndarray) -> float:
    """Σ g² over the gaps g between one ant and the next: large when the ants are clustered."""
    first = 0
    while first < len(cells) and cells[first] != ANT:
        first += 1
    total = gap = 0
    for cell in range(first, len(cells)):
        is_free = int(cells[np.uint64(cell)] != ANT)
        total += is_free * (2 * gap + 1)  # (g + 1)² − g²
        gap = is_free * (gap + 1)
    return float(total + first * (2 * gap + first))  # the gap across the seam


def sampling_kernel(
    begin: Callable[[Any, int, float], None],
    work: Callable[[Any, int, int], int],
    report: Callable[[Any, np.ndarray, np.ndarray], None],
    write_cells: Callable[[Any, Any, np.ndarray], None],
    *,
    writes_many: bool = False,
) -> Callable[..., int]:
    """Build an engine's kernel from its four steps, each of which takes its state first.

    A *system* is what one generator drives: a ring, or a pack of rings.

    - `begin(system, duration)` starts an interval.
    - `work(system, budget)` goes on with it. It returns the budget that is left, or UNFINISHED.
      Where it pauses must not change the result.
    - `report(hops, marked)` hands over each ring's hops, and its mean number of marked free
      cells, in the interval that all have now finished. That mean is the time average, or an
      unbiased estimate of it; in discrete time, the average over the ends of the steps.
      An engine with `counts_ants` gets two rows to fill: MEAN_MARKED and MEAN_ANTS.
    - `write_cells(ring, cells)` writes one ring as 0, 1 and 2. With `writes_many` it takes an
      array of rings instead, and cells[row, cell].
    """

    def write_each(state: Any, rings: np.ndarray, cells: np.ndarray) -> None:
        for row in range(len(rings)):
            write_cells(state, rings[row], cells[row])

    write_rings = write_cells if writes_many else subroutine(write_each)

    def advance(
        state: Any,
        cursor: np.ndarray,
        durations: np.ndarray,
        hops: np.ndarray,
        marked: np.ndarray,
        watched: np.ndarray,
        frames: np.ndarray,
        budget: int,
        is_probed: np.ndarray,
        clustering: np.ndarray,
        probed: np.ndarray,
        scratch: np.ndarray,
    ) -> int:
        for interval in range(len(durations)):
            while cursor[0] < len(state.generators):
                if not cursor[1]:
                    begin(state, cursor[0], durations[interval])
                    cursor[1] = True
                budget = work(state, cursor[0], budget)
                if budget == UNFINISHED:
                    return interval
                cursor[0] += 1
                cursor[1] = False
            cursor[0] = 0
            report(state, hops[interval], marked[interval])
            write_rings(state, watched, frames[interval])
            if not is_probed[interval]:
                continue
            for first in range(0, len(probed), len(scratch)):
                some = probed[first : first + len(scratch)]
                write_rings(state, some, scratch)
                for row in range(len(some)):
                    clustering[interval, some[row]] = squared_gaps(scratch[row])
        return len(durations)

    advance.__module__ = work.__module__  # whose sources name the cache entry
    return kernel(advance)


@dataclass
class Engine:
    """Some rings of one length, and the kernel that moves them."""

    kernel: Callable[..., int]
    state: Any  # a NamedTuple; its arrays are all that changes
    rings: int
    length: int
    counts_ants: bool = False  # whether it reports their mean number too
    # The system that is being worked on, and whether its interval has begun.
    cursor: np.ndarray = field(default_factory=lambda: np.zeros(2, dtype=np.int64))

    @property
    def is_in_interval(self) -> bool:
        return bool(self.cursor.any())

    def foresee(self, series: Sequence[tuple[int, float]]) -> None:
        """Learn all the intervals before the first, as in `Timeline.equal_intervals`.

        They must then come as announced. An engine may use that to work ahead.
        """

    def advance(
        self,
        durations: np.ndarray,
        watched: np.ndarray,
        budget: int = BUDGET,
        probe: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Run through as many of the intervals as the budget allows, which may be none.

        Returns hops and marked cells [interval, ring], and the `watched` rings at the end of each
        interval [interval, row, cell]. The next call must start with the first unfinished interval.
        With `counts_ants`, the second array is [interval, MEAN_MARKED or MEAN_ANTS, ring].

        `probe` is a mask [interval] and an array [interval, ring]. At the end of each masked
        interval, that array gets the `squared_gaps` of every ring.
        """
        # Any other type or layout would compile the kernel again.
        durations = np.require(durations, np.float64, ["C", "W"])
        watched = np.require(watched, np.int64, ["C", "W"])
        hops = np.empty((len(durations), self.rings), dtype=np.int64)
        marked = np.empty((len(durations), 2, self.rings) if self.counts_ants else hops.shape)
        frames = np.empty((len(durations), len(watched), self.length), dtype=np.uint8)
        is_probed, clustering = probe or (np.zeros(len(durations), dtype=bool), np.empty((0, 0)))
        probed = np.arange(self.rings, dtype=np.int64)
        scratch = np.empty((min(self.rings, 8), self.length if probe else 0), dtype=np.uint8)
        outputs = (hops, marked, watched, frames, budget, is_probed, clustering, probed, scratch)
        done = self.kernel(self.state, self.cursor, durations, *outputs)
        return hops[:done], marked[:done], frames[:done]

    def arrays(self) -> dict[str, np.ndarray]:
        """Everything that a checkpoint must hold. Writing into them restores it."""
        fields = self.state._asdict().items()
        return {"cursor": self.cursor} | {k: v for k, v in fields if isinstance(v, np.ndarray)}
