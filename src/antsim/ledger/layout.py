"""How the sums of a batch lie in its records."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from antsim.ledger.records import Arrays, Kind, Label, pack_arrays
from antsim.ledger.rounds import Round
from antsim.model.course import Course
from antsim.model.job import Job, Point
from antsim.results.chunks import compress, decompress

HOPS = 0  # the number of the series of hops; those in `output.series` follow it

Entry = tuple[Label, bytes]
Moments = dict[str, Any]  # of each observable, from `Observer.moments`


class Layout:
    """Sums are kept for each independent group. An older format overrides what it did otherwise."""

    keeps_groups = True
    keeps_interims = True  # from which an unfinished unit can be read

    def opening(self, rounds: list[Round]) -> list[Round]:
        """The opening rounds of a plan, as the records refer to them."""
        return rounds

    def groups(self, course: Course, first: int, replicas: int) -> np.ndarray:
        """Where a batch begins, and each further group in it, counted from its first replica."""
        starts = course.group_starts
        inner = starts[slice(*starts.searchsorted([first + 1, first + replicas]))]
        return np.concatenate(([0], inner - first))

    def series_groups(self, course: Course, first: int, replicas: int) -> np.ndarray:
        return self.groups(course, first, replicas)

    def for_series(self, course: Course, is_by_cell: bool) -> "Layout":
        is_independent = not course.is_packed and not course.start.groups
        return BatchTotals() if is_by_cell and is_independent else self

    def pack_series(self, sums: np.ndarray) -> bytes:
        return compress(sums.tobytes(), 1)

    def unpack_series(self, payload: bytes) -> bytes:
        return decompress(payload)

    def pack_sums(
        self, job: Job, point: Point, outcome: Arrays, counts: Arrays | None
    ) -> Iterator[tuple[Kind, bytes]]:
        """What a batch leaves at its end: each replica's sums, and the observables' counts."""
        yield Kind.OUTCOME, b"".join(pack_arrays(outcome))
        if counts:
            yield Kind.COUNTS, compress(b"".join(pack_arrays(counts)), 1)

    def batch_moments(
        self, job: Job, from_counts: Iterable[Moments], read: Callable[[Kind], Iterable[Entry]]
    ) -> Iterable[Moments]:
        """The moments of the observables, batch by batch."""
        return from_counts

    def series_batches(
        self, course: Course, entries: Iterable[Entry], dtype: np.dtype
    ) -> Iterator[tuple[int, Arrays]]:
        """The replica after each batch's last, with its sums [group, row] and its groups' sizes."""
        for first, legs in itertools.groupby(entries, lambda entry: entry[0].replica):
            _, replicas = course.batch_of(first)
            starts = self.series_groups(course, first, replicas)
            data = b"".join(self.unpack_series(payload) for _, payload in legs)
            sums = np.frombuffer(data, dtype).reshape(-1, len(starts)).T
            sizes = np.concatenate((starts[1:], [replicas])) - starts
            yield first + replicas, {"sums": sums, "sizes": sizes}


class BatchTotals(Layout):
    """For values of 0 or 1 in independent replicas, whose total also gives their scatter."""

    def series_groups(self, course: Course, first: int, replicas: int) -> np.ndarray:
        return np.zeros(1, dtype=np.int64)
