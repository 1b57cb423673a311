"""The best account that a point can give before it is finished.

The candidates are its preview, its last whole round, and parts of the round that is under way.
Such a part is the batches that have reached some frame, as their interim records show them there.
The choice rests on the candidates' sizes and never on their numbers, so it biases nothing.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from antsim.analysis.quantiles import student_bound
from antsim.analysis.two_states import two_states
from antsim.ledger.account import Account
from antsim.ledger.layout import Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Kind, Label, unpack_records
from antsim.ledger.rounds import PREVIEW, ROUNDS_IN_A_REQUEST, Action, Batch, Move, round_of
from antsim.model.course import Cohort, Course, Start
from antsim.model.timeline import Leg, Timeline
from antsim.observers.detectors import Passages
from antsim.results.chunks import Chunk

_OUTSIDE = 0.003  # candidates are compared by the width of their 99.7% interval


class _Reached(NamedTuple):
    """A batch that has reached some frame."""

    batch: Batch
    unit: int
    interim: Label | None  # None if it has run to its end


class Unfinished:
    """Gives the accounts of a ledger's unfinished points."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._open: dict[int, set[int]] = defaultdict(set)  # each point's unfinished rounds
        self._batches: dict[tuple[int, int], dict[int, Batch]] = defaultdict(dict)  # by unit
        for id, unit in ledger.units.items():
            for batch in unit.batches:
                self._batches[batch.point, round_of(id)][id] = batch
                if id not in ledger.index.finished:
                    self._open[batch.point].add(round_of(id))

    def best_account(self, point: int) -> Account:
        return max(self._candidates(point), key=_worth, default=None) or _blank(self._ledger, point)

    def _candidates(self, point: int) -> Iterator[Account]:
        ledger, moves = self._ledger, self._ledger.moves[point]
        for number, move in ledger.previews[point].items():
            if number not in self._open[point]:
                yield Account(ledger, point, moves={number: move})
        present = min(self._open[point] & moves.keys(), default=math.inf)
        earlier = None
        if point in ledger.stored or any(number < present for number in moves):
            yield (earlier := Account(ledger, point, before=present))
        if present in moves:
            kept = earlier.course if earlier and moves[int(present)].action == Action.GROW else None
            yield from self._parts(point, int(present), kept)

    def _parts(self, point: int, number: int, kept: Course | None) -> Iterator["_Part"]:
        """If the round adds to the course `kept`, every part includes all of its replicas."""
        ledger, batches = self._ledger, self._batches[point, number]
        reached: dict[int, list[_Reached]] = defaultdict(list)  # by frame
        end = ledger.moves[point][number].course.timeline.intervals
        for label in ledger.index.labels(point, Kind.INTERIM):
            if label.unit in batches:
                reached[label.frame].append(_Reached(batches[label.unit], label.unit, label))
        for unit in batches.keys() & ledger.index.finished:
            reached[end].append(_Reached(batches[unit], unit, None))
        carried = {unit for unit in batches if kept and ledger.units[unit].is_carried}
        for frame, found in reached.items():
            # Old replicas that this round does not move on stand at its last frame.
            has_old = carried <= {each.unit for each in found} if carried else frame == end
            if has_old or not kept:
                yield _Part(ledger, point, number, frame, sorted(found), kept)


def _worth(account: Account) -> tuple[bool, bool, float]:
    """Whether it shows both of two states, and all that the job records; and how precise it is."""
    course, job = account.course, account.job
    independent = len(course.group_starts)
    if course.replicas == 1:
        independent = len(course.timeline.window_edges) - 1
    records_more = bool(job.observables or job.series or job.trajectories or job.detectors)
    width = student_bound(independent - 1, _OUTSIDE) if independent > 1 else math.inf
    is_full = records_more and not course.is_pilot and independent > 1
    shows_both = course.has_opposite_starts and two_states(account.point) is not None
    return shows_both, is_full, course.replicas * course.timeline.time / width**2


class _Part(Account):
    """Some batches of a round, up to some frame. Their replicas are numbered anew, without gaps."""

    def __init__(
        self,
        ledger: Ledger,
        point: int,
        number: int,
        frame: int,
        found: list[_Reached],
        kept: Course | None,
    ) -> None:
        super().__init__(ledger, point, before=number + 1)
        whole, start = self.course, self.course.start
        old = kept.replicas if kept else 0
        new = [each for each in found if each.batch.first >= old]
        if start.is_mixed:
            paired = _keeping_their_halves(new, old)
            if old or 2 * len(paired) >= len(new):
                new = paired
            else:  # most had the same start
                start = start._replace(is_mixed=False)
        sizes = [each.batch.replicas for each in new]
        firsts = zip(new, itertools.accumulate(sizes, initial=old), strict=False)
        self._round = number
        self._shifts = {each.unit: 0 for each in found if each.batch.first < old}
        self._shifts |= {each.unit: first - each.batch.first for each, first in firsts}
        self._interims = {each.unit: each.interim for each in found if each.unit in self._shifts}
        self._replicas = np.concatenate(
            [np.arange(old), *(each.batch.first + np.arange(each.batch.replicas) for each in new)]
        )
        self.course = replace(
            whole,
            start=_with_groups_of(start, whole, self._replicas),
            timeline=replace(whole.timeline, cut=frame),
            cohorts=(
                *(kept.cohorts if kept else ()),
                *(_as_cohort(whole, each.batch) for each in new),
            ),
        )

    @property
    def trajectories(self) -> int:
        return int(np.count_nonzero(self._replicas < super().trajectories))

    def passages(self) -> Iterator[tuple[int, Passages]]:
        """An engine that works ahead has logged some beyond the interim's frame."""
        time = self.course.timeline.time
        return ((replica, block.until(time)) for replica, block in super().passages())

    def read(self, kind: Kind, series: int | None = None) -> Iterator[Entry]:
        def order(entry: Entry) -> tuple[int, ...]:
            return entry[0].frame, entry[0].replica, entry[0].cell, entry[0].unit

        written = (entry for entry in super().read(kind, series) if self._counts(entry[0]))
        interim = [
            (label, payload)
            for _, records in self._index.read(self.number, Kind.INTERIM, self._is_own_interim)
            for label, payload in unpack_records(records)
            if label.kind == kind and series in (None, label.cell)
        ]
        for label, payload in heapq.merge(written, sorted(interim, key=order), key=order):
            yield self._shifted(label, 1), payload

    def _is_own_interim(self, label: Label) -> bool:
        return self._interims.get(label.unit) == label

    def _counts(self, label: Label) -> bool:
        if round_of(label.unit) != self._round:
            return True
        interim = self._interims.get(label.unit)
        return label.unit in self._shifts and (not interim or label.sequence < interim.sequence)

    def _shifted(self, label: Label, direction: int) -> Label:
        return label._replace(replica=label.replica + direction * self._shifts.get(label.unit, 0))

    def _chunk(self, label: Label, payload: bytes) -> Chunk:
        chunk, shift = (
            super()._chunk(self._shifted(label, -1), payload),
            self._shifts.get(label.unit, 0),
        )
        end = [chunk.end[0] + shift, *chunk.end[1:]]
        if label.kind == Kind.TRAJECTORY:
            end[1] = min(end[1], self.course.timeline.intervals + 1)
        return chunk._replace(origin=(label.replica, *chunk.origin[1:]), end=tuple(end))

    @property
    def _tiles_its_datasets(self) -> bool:
        return False


def _keeping_their_halves(found: list[_Reached], first: int) -> list[_Reached]:
    """Those whose even replicas stay even once they are numbered anew, from `first` on."""
    paired = []
    for each in found:
        if (each.batch.first - first) % 2 == 0:
            paired.append(each)
            first += each.batch.replicas
    return paired


def _with_groups_of(start: Start, whole: Course, replicas: np.ndarray) -> Start:
    if not start.groups:
        return start
    _, sizes = np.unique(whole.group_starts.searchsorted(replicas, "right"), return_counts=True)
    return start._replace(groups=_runs(sizes.tolist()))


def _as_cohort(whole: Course, batch: Batch) -> Cohort:
    return whole.cohort_of(batch.first)._replace(replicas=batch.replicas)


def _runs(sizes: list[int]) -> tuple[Cohort, ...]:
    return tuple(Cohort(size * len(list(run)), size) for size, run in itertools.groupby(sizes))


def _blank(ledger: Ledger, point: int) -> Account:
    """The account of a point that has measured nothing, with a course that stands in for one."""
    planned = [move.course for move in ledger.moves[point].values()]
    engine = planned[0].engine if planned else ledger.job.engine
    timeline = Timeline(0.0, (Leg(1.0, 1.0),))
    course = Course(engine, False, Start("none", math.inf), timeline, (Cohort(2, 2),), True)
    no_round = ROUNDS_IN_A_REQUEST * len(ledger.job.requests) + PREVIEW
    account = Account(ledger, point, moves={no_round: Move(Action.BEGIN, course)})
    account.is_blank = True
    return account
