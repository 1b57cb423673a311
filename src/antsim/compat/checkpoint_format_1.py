"""Finishing a run that began in checkpoint format 1.

That format stored no plan, no blocks and no sums for each group. The rest of such a run is
recorded in the same way, so its result has no errors for the series and cannot be extended.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from antsim.analysis.averages import WeightedMoments
from antsim.compat.checkpoint_format_2 import Format2
from antsim.ledger.layout import Entry, Layout, Moments
from antsim.ledger.pooling import observable_moments
from antsim.ledger.records import Arrays, Kind, unpack_arrays
from antsim.ledger.rounds import Move, Round
from antsim.model.course import Course
from antsim.model.job import Job, Point
from antsim.model.timeline import Timeline

# The fields that its manifest lacks.
MANIFEST_FIELDS: dict[str, Any] = {
    "began_in_format": 1,
    "antsim_version": "1.0.0",
    "revisions": dict.fromkeys(("random-sequential", "rejection-free", "multispin", "parallel"), 1),
}


class Format1(Format2):
    keeps_groups = False

    def opening(self, rounds: list[Round]) -> list[Round]:
        """Its units were numbered from 0."""
        numbers = itertools.count()
        return [
            each._replace(
                moves={point: _without_blocks(move) for point, move in each.moves.items()},
                units=tuple(unit._replace(id=next(numbers)) for unit in each.units),
            )
            for each in rounds
        ]

    def groups(self, course: Course, first: int, replicas: int) -> np.ndarray:
        """It took all first rings as independent."""
        independent = replace(course, start=course.start._replace(groups=()))
        return super().groups(independent, first, replicas)

    def series_groups(self, course: Course, first: int, replicas: int) -> np.ndarray:
        return np.zeros(1, dtype=np.int64)

    def pack_series(self, sums: np.ndarray) -> bytes:
        return sums.tobytes()

    def unpack_series(self, payload: bytes) -> bytes:
        return payload

    def pack_sums(
        self, job: Job, point: Point, outcome: Arrays, counts: Arrays | None
    ) -> Iterator[tuple[Kind, bytes]]:
        """The outcome holds the moments of each observable, in place of its counts."""
        for name, moments in (observable_moments(job, point, counts) if counts else {}).items():
            outcome[name] = np.stack([moments.mean, moments.squares])
            outcome[f"{name}_groups"] = np.array([moments.groups, moments.weight])
        return super().pack_sums(job, point, outcome, None)

    def batch_moments(
        self, job: Job, from_counts: Iterable[Moments], read: Callable[[Kind], Iterable[Entry]]
    ) -> Iterator[Moments]:
        for _, payload in read(Kind.OUTCOME):
            outcome, moments = unpack_arrays(payload), {}
            for name in job.observables:
                groups, weight = outcome[f"{name}_groups"]
                moments[name] = WeightedMoments(int(groups), float(weight), *outcome[name])
            yield moments


def names_its_code(checkpoint_format: int) -> bool:
    """Whether the identity of a run includes its format, its engines' revisions and its base."""
    return checkpoint_format > 1


def layout_of(checkpoint_format: int) -> Layout:
    return {1: Format1, 2: Format2}.get(checkpoint_format, Layout)()


def _without_blocks(move: Move) -> Move:
    old = move.course.timeline
    timeline = Timeline(old.burn_in, tuple(replace(leg, blocks=0) for leg in old.legs))
    return move._replace(course=replace(move.course, timeline=timeline))
