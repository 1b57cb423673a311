"""Is a point done, and if not, what next? `next_work` answers from the ledger alone.

Points are planned in *tasks*, since some share packs. A task gets its next round once its last
one is finished. Each request of the job has its turn:

    the task has                    its next round
    not begun this request          begins new points, and grows the others to the time and replicas
    begun it, without a precision   belongs to the next request
    begun it, with a precision      moves the points that miss the target; if none does, as above
    finished the last request       has no moves, which ends the task

A request that was extended before it was finished ends where `cutting_short.py` stopped it.
So a job with a history, and no result to extend, reproduces the extended result.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from antsim.engines.specs import ENGINES
from antsim.ledger.account import Account
from antsim.ledger.layout import Layout
from antsim.ledger.ledger import Ledger, Tasks
from antsim.ledger.rounds import PREVIEW, ROUNDS_IN_A_REQUEST, Action, Move, Round
from antsim.model.job import Job, Point, find_points
from antsim.planning import costs, lifetimes, precision, transient
from antsim.planning.choice import choose_courses
from antsim.planning.growth import grown
from antsim.planning.previews import previews
from antsim.planning.starts import Starts, own_start
from antsim.planning.state import State
from antsim.planning.units import bundled, cut_into_units
from antsim.results.stored_sums import StoredSums


def new_ledger(
    job: Job,
    base: StoredSums | None = None,
    layout: Layout | None = None,
    planned: Sequence[Round] = (),
) -> Ledger:
    """A ledger with no records. It opens with the `planned` rounds, and other tasks' first."""
    ledger = Ledger(job, tasks_of(job), base, layout)
    others = sorted(ledger.tasks.keys() - {each.task for each in planned})
    rounds = [each for each in _next_rounds(ledger, others) if each.moves]
    ledger.open_with(ledger.layout.opening([*planned, *rounds]))
    return ledger


def next_work(ledger: Ledger) -> list[Round]:
    """The next round of each task that has nothing left to do, and has not ended."""
    idle = [
        task for task in ledger.tasks if not ledger.has_ended(task) and not ledger.pending(task)
    ]
    return _next_rounds(ledger, idle)


def _next_rounds(ledger: Ledger, tasks: list[int]) -> list[Round]:
    requests = [_Request(ledger.job, number) for number in range(len(ledger.job.requests))]
    with ledger.reading():
        if ledger.job.lifetimes:
            return [lifetimes.next_round(ledger, task) for task in tasks]
        return [_next_round(ledger, task, requests) for task in tasks]


def _next_round(ledger: Ledger, task: int, requests: list["_Request"]) -> Round:
    job, points, after = ledger.job, ledger.tasks[task], ledger.last_number(task)
    accounts = {
        point: Account(ledger, point)
        for point in points
        if ledger.moves[point] or point in ledger.stored
    }
    courses = {point: account.course for point, account in accounts.items()}
    for request in requests[max(after // ROUNDS_IN_A_REQUEST, ledger.first_request) :]:
        for number, moves in request.candidates(points, accounts, ledger.rounds[task][-1:]):
            if moves:
                packed = sum(move.course.is_packed for move in moves.values())
                moves = {
                    index: bundled(job, job.points[index], move, courses.get(index), packed)
                    for index, move in moves.items()
                }
                units = cut_into_units(job, number, moves, courses)
                new = Round(task, number, after, moves, units, request.later_seconds(moves))
                return _with_previews(job, new) if new.is_opening else new
    return Round(task, len(requests) * ROUNDS_IN_A_REQUEST, after, {}, ())


def _with_previews(job: Job, opening: Round) -> Round:
    moves = previews(job, opening.moves, opening.units)
    units = cut_into_units(job, opening.number + PREVIEW, moves, {})
    return opening._replace(previews=moves, units=units + opening.units)


class _Request:
    """The job as it was first run, or as one extension changed it."""

    def __init__(self, whole: Job, number: int) -> None:
        self._points, self._job = whole.points, whole.requests[number]
        self._opening_number = number * ROUNDS_IN_A_REQUEST

    @cached_property
    def _streams(self) -> list[int | None]:
        """The index that each point of the whole job has in this request."""
        if self._points is self._job.points:
            return list(range(len(self._points)))
        return find_points(self._points, self._job.points)

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self._job)

    def candidates(
        self, points: list[int], accounts: Mapping[int, Account], last: list[Round]
    ) -> Iterator[tuple[int, dict[int, Move]]]:
        """The numbers and moves of the rounds that could follow the `last` one, if any."""
        after = last[0].number if last else -1
        known = sorted(
            (own, point) for point in points if (own := self._streams[point]) is not None
        )
        if after < self._opening_number:
            yield self._opening_number, self._opening(self._taking_part(known, 0), accounts)
        number = max(after, self._opening_number) + 1
        if self._job.precision and number < self._opening_number + PREVIEW:
            streams = self._taking_part(known, number - self._opening_number)
            planner = transient if self._job.follows_transient else precision
            # A point that the last round left out had met the target.
            moving = last[0].moves if after > self._opening_number else streams
            states = {point: State.of(accounts[point]) for point in streams if point in moving}
            moves = planner.next_moves(self._job, states)
            yield number, {p: move._replace(stream=streams[p]) for p, move in moves.items()}

    def _taking_part(self, known: list[tuple[int, int]], turn: int) -> dict[int, int]:
        """The stream of each point, unless the request was cut short before this round of it."""
        limits = self._job.stopped_after
        return {point: stream for stream, point in known if not limits or turn < limits[stream]}

    def _opening(self, streams: dict[int, int], accounts: Mapping[int, Account]) -> dict[int, Move]:
        job, moves = self._job, {}
        for point in filter(accounts.__contains__, streams):
            old = accounts[point].course
            time = 0.0 if old.is_pilot else job.time
            if (course := grown(job, self._points[point], old, job.replicas, time)) != old:
                moves[point] = Move(Action.GROW, course, streams[point])

        if new := [point for point in streams if point not in accounts]:
            family = [self._points[point] for point in new]
            starts = [self._starts.start(streams[point]) for point in new]
            choose = choose_courses
            if job.precision:
                choose = (transient if job.follows_transient else precision).first_courses
            for point, course in zip(new, choose(job, family, starts), strict=True):
                moves[point] = Move(Action.BEGIN, course, streams[point])
        return moves

    def later_seconds(self, moves: Mapping[int, Move]) -> float:
        """A guess at the cost of the rounds that will follow these moves."""
        job, seconds = self._job, 0.0
        for index, (action, course, _) in moves.items():
            point, growth = self._points[index], 1.0
            if course.is_pilot:
                seconds += precision.expected_seconds(job, point, course.start)
            elif goal := course.goal:
                size = goal.replicas * (course.timeline.burn_in + goal.time)
                growth = size / (course.replicas * course.total_time)
            elif action == Action.BEGIN and job.precision and job.follows_transient:
                growth = transient.expected_replicas(job, point) / course.replicas
            if growth > 1:
                share = course.replica_step / costs.engines(job)[course.engine].lanes  # of a pack
                seconds += (growth - 1) * share * costs.course_seconds(job, point, course)
        return seconds


def tasks_of(job: Job) -> Tasks:
    """A task is normally one curve: the points that differ only in density or in their ends.

    Shards share out a run to a precision task by task, so there a point that cannot be packed is a
    task of its own.
    """
    families = defaultdict(list)
    rings = len(job.points) // len(job.sweep.models)
    may_part = all(request.precision for request in job.requests)
    may_part &= job.rules.parts_extensions or not job.history
    for index, point in enumerate(job.points):
        is_alone = job.lifetimes or (may_part and not _may_be_packed(job, point))
        # The lanes of a pack share their hop factors.
        curve = index // rings, point.length, *point.lattice.hop_factors.swept_values
        families[(index,) if is_alone else curve].append(index)
    return {points[0]: points for points in families.values()}


def _may_be_packed(job: Job, point: Point) -> bool:
    if job.engine == "auto":
        return own_start(job, point).age == math.inf
    return ENGINES[job.engine].is_packed
