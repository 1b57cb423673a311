"""How one point is run: its engine, its start, its replicas and its timeline."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np

from antsim.model.timeline import Leg, Timeline


class Cohort(NamedTuple):
    """Consecutive replicas, cut into pieces of one size. The last piece may be smaller."""

    replicas: int
    size: int
    packs: int = 1  # over which each piece is spread, if it runs in packs

    @property
    def lanes(self) -> int:
        """What a piece has of each of its packs."""
        return self.size // self.packs


class Start(NamedTuple):
    name: str  # stationary, mixed, random, jam, even, empty, full, literal or result
    age: float  # how long the first rings have already evolved; infinite if they are stationary
    # If the first rings come from multispin packs: the groups within which they are correlated.
    groups: tuple[Cohort, ...] = ()
    # Whether even replicas began in a jam and odd ones evenly spaced; on a trail, full and empty.
    is_mixed: bool = False
    first_mixed: int = 0  # the replicas before this one had another start, and were then extended


class Goal(NamedTuple):
    """The size that was planned for a course which gets there in stages."""

    replicas: int
    time: float
    precision: float  # that it was planned for


@dataclass(frozen=True)
class Course:
    engine: str
    is_packed: bool  # whether replicas share random numbers, as in multispin
    start: Start
    timeline: Timeline
    cohorts: tuple[Cohort, ...]  # the batches; each addition of replicas brings a cohort
    is_pilot: bool = False  # a pilot only serves to size the next run, and is not reported
    goal: Goal | None = None
    # A lane of a pack takes part in an attempt unless so many coins all show tails. More coins are
    # quicker, but correlate the lanes more. 0 stands for one coin and the numbers of release 1.1.
    coins: int = 0

    @property
    def replicas(self) -> int:
        return sum(cohort.replicas for cohort in self.cohorts)

    @property
    def total_time(self) -> float:
        """How long each ring runs, burn-in included."""
        return self.timeline.burn_in + self.timeline.time

    @property
    def halves(self) -> tuple[slice, slice]:
        """The replicas of a mixed start that began in a jam, and those that began evenly spaced."""
        first = self.start.first_mixed
        return slice(first + first % 2, None, 2), slice(first + 1 - first % 2, None, 2)

    @property
    def has_opposite_starts(self) -> bool:
        return self.start.is_mixed and self.replicas - self.start.first_mixed >= 2

    @property
    def replica_step(self) -> int:
        """Replicas are best added in multiples of this, so that all groups have one size."""
        return self.cohorts[0].lanes if self.is_packed else 1

    def batches(self) -> Iterator[tuple[int, int]]:
        """The first replica of each batch, and its number of replicas."""
        first = 0
        for replicas, size, _ in self.cohorts:
            yield from ((first + at, min(size, replicas - at)) for at in range(0, replicas, size))
            first += replicas

    def batch_of(self, replica: int) -> tuple[int, int]:
        """The one of `batches` that holds this replica."""
        first = 0
        for replicas, size, _ in self.cohorts:
            if replica < first + replicas:
                at = (replica - first) // size * size
                return first + at, min(size, replicas - at)
            first += replicas
        raise IndexError(replica)

    def cohort_of(self, replica: int) -> Cohort:
        for cohort in self.cohorts:
            if (replica := replica - cohort.replicas) < 0:
                break
        return cohort

    def batch_size(self, replica: int) -> int:
        """The size of the full batches in this replica's cohort."""
        return self.cohort_of(replica).size

    @cached_property
    def group_starts(self) -> np.ndarray:
        """The first replica of each group. Different groups are statistically independent."""
        starts = piece_starts(self.cohorts) if self.is_packed else np.arange(self.replicas)
        if self.start.groups:
            return np.intersect1d(starts, piece_starts(self.start.groups))
        return starts

    def to_json(self) -> str:
        fields = asdict(self)
        if not self.coins:  # so that antsim 1.2 can still read it
            del fields["coins"]
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str) -> "Course":
        fields = json.loads(text)
        start = Start(*fields["start"])
        legs = tuple(
            Leg(**leg | {"sample_times": tuple(leg["sample_times"])})
            for leg in fields["timeline"]["legs"]
        )
        fields["start"] = start._replace(groups=tuple(starmap(Cohort, start.groups)))
        fields["timeline"] = Timeline(**fields["timeline"] | {"legs": legs})
        fields["cohorts"] = tuple(starmap(Cohort, fields["cohorts"]))
        if fields.get("goal"):
            fields["goal"] = Goal(*fields["goal"])
        return cls(**fields)


def piece_starts(cohorts: tuple[Cohort, ...]) -> np.ndarray:
    """The first replica of every piece of the cohorts, in every pack."""
    ends = np.cumsum([cohort.replicas for cohort in cohorts])
    pairs = zip(ends, cohorts, strict=True)
    return np.concatenate([np.arange(end - each.replicas, end, each.lanes) for end, each in pairs])


def participation(coins: int) -> float:
    """The chance that a lane takes part in an attempt of its pack; see `Course.coins`."""
    return 1 - 0.5 ** max(coins, 1)


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)
