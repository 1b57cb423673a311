"""The plan of a run: rounds of work units, and what each makes of its points.

A plan follows from the parameters and, with `precision`, from the numbers so far; never from a
timing. So threads, shards, MPI ranks and resuming do the same units, and get the same numbers.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from enum import IntEnum
from types import MappingProxyType
from typing import NamedTuple

from antsim.model.course import Course
from antsim.results.chunks import compress, decompress

ROUNDS_IN_A_REQUEST = 1024
PREVIEW = ROUNDS_IN_A_REQUEST - 1  # among a request's round numbers, that of its previews
_STREAM_SHIFT, _ROUND_SHIFT = 24, 44


class Batch(NamedTuple):
    """Consecutive replicas of one point."""

    point: int
    first: int
    replicas: int


class Unit(NamedTuple):
    """What one thread does at a time."""

    id: int
    engine: str
    batches: tuple[Batch, ...]  # several only in a multispin pack
    seconds: float  # by the cost model
    burn_in: float  # the part of the burn-in that this unit runs
    first_leg: int  # of the timeline; it runs this leg and all later ones
    is_carried: bool  # whether it takes up the rings of an earlier round, or draws new ones
    order: str = ""  # of `antsim lifetimes`: a `switching.orders.Order`, as JSON


def unit_id(round_number: int, stream: int, first_replica: int) -> int:
    """Named after its first batch, so that independent shards agree on it."""
    return round_number << _ROUND_SHIFT | stream << _STREAM_SHIFT | first_replica


def round_of(unit: int) -> int:
    return unit >> _ROUND_SHIFT


def is_preview(unit: int) -> bool:
    return round_of(unit) % ROUNDS_IN_A_REQUEST == PREVIEW


class Action(IntEnum):
    BEGIN = 0  # draw new rings
    SETTLE = 1  # keep the rings, and count what was measured so far as burn-in
    GROW = 2  # keep rings and measurements, and add replicas or time


class Move(NamedTuple):
    """What a round does to one point."""

    action: Action
    course: Course  # once the round is done
    stream: int = 0  # selects its random numbers: its index in the request that the round serves


class Round(NamedTuple):
    """Work on one task that can all be done at once. A round without moves ends the task."""

    task: int  # the first of the points that are planned together
    number: int  # ROUNDS_IN_A_REQUEST × the extensions so far + the rounds since
    after: int  # the number of the task's previous round, or −1
    moves: Mapping[int, Move]
    units: tuple[Unit, ...]
    later_seconds: float = 0.0  # a guess at the rounds that will follow
    previews: Mapping[int, Move] = MappingProxyType({})  # their units are among the others

    @property
    def seconds(self) -> float:
        return sum(unit.seconds for unit in self.units)

    @property
    def request(self) -> int:
        return self.number // ROUNDS_IN_A_REQUEST

    @property
    def is_opening(self) -> bool:
        return self.number % ROUNDS_IN_A_REQUEST == 0


def plan_digest(rounds: Iterable[Round]) -> str:
    """A hash of the engines, their coins and the batches."""
    digest = hashlib.sha256()
    for each in rounds:
        for unit in each.units:
            digest.update(repr((unit.engine, *map(tuple, unit.batches))).encode())
        digest.update(bytes(move.course.coins for move in each.moves.values() if move.course.coins))
    return digest.hexdigest()[:16]


def encode_rounds(rounds: Iterable[Round]) -> bytes:
    """A resumed run reads its plan, and so does not depend on the rules that made it."""
    courses: dict[Course, int] = {}  # most points share theirs

    def encoded(moves: Mapping[int, Move]) -> list[tuple[int, ...]]:
        return [
            (point, action, courses.setdefault(course, len(courses)), stream)
            for point, (action, course, stream) in moves.items()
        ]

    listed = []
    for each in rounds:
        fields = each._asdict()
        fields["steps"], fields["previews"] = encoded(fields.pop("moves")), encoded(each.previews)
        listed.append(fields)
    document = {"rounds": listed, "courses": [course.to_json() for course in courses]}
    return compress(json.dumps(document).encode(), 1)


def decode_rounds(payload: bytes) -> list[Round]:
    document = json.loads(decompress(payload))
    courses = list(map(Course.from_json, document["courses"]))

    def decoded(moves: Iterable[list[int]]) -> dict[int, Move]:
        return {
            point: Move(Action(action), courses[course], stream)
            for point, action, course, stream in moves
        }

    rounds = []
    for fields in document["rounds"]:
        fields["moves"] = decoded(fields.pop("steps"))
        fields["previews"] = decoded(fields.get("previews", ()))
        units = (Unit(*unit) for unit in fields["units"])  # older ones lack the last fields
        fields["units"] = tuple(
            unit._replace(batches=tuple(map(Batch._make, unit.batches))) for unit in units
        )
        rounds.append(Round(**fields))
    return rounds
