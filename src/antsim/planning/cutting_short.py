"""Extend a run that is not finished: which rounds it keeps, and where its requests end.

Rounds that have begun are kept and completed, unless one has long to go and is no longer needed.
The history notes how many rounds each point had, and a rerun of the stored parameters stops there.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from antsim.ledger.account import Account
from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import ROUNDS_IN_A_REQUEST, Action, Round, is_preview
from antsim.model.job import Job, find_points

_WORTH_WAITING_SECONDS = 20.0  # by the cost model, for a round that the new job does not need
_LEAP = 4  # a round that costs so many times the work before it; the old rules plan such rounds


def kept_rounds(ledger: Ledger, job: Job, begun: Collection[int]) -> list[Round]:
    """The rounds of `ledger` that stay when `job` takes over. `begun` has the units under way."""
    kept = []
    with ledger.reading():
        for rounds in ledger.rounds.values():
            own = [each for each in rounds if each.moves]
            if own and ledger.job.requests[own[-1].request].precision:
                stays = has_begun(ledger, own[-1], begun) and not _is_in_vain(ledger, own, job)
                own = own if stays else own[:-1]
            kept += own
    return kept


def has_begun(ledger: Ledger, planned: Round, begun: Collection[int]) -> bool:
    units = (unit.id for unit in planned.units if not is_preview(unit.id))
    return any(unit in begun or ledger.index.counts[unit] for unit in units)


def _is_in_vain(ledger: Ledger, rounds: Sequence[Round], job: Job) -> bool:
    """Whether the last round has long to go, and towards more than the job now asks for."""
    last, precision = rounds[-1], ledger.job.requests[rounds[-1].request].precision
    left = sum(unit.seconds for unit in last.units if unit.id not in ledger.index.finished)
    if left < _WORTH_WAITING_SECONDS:
        return False
    assert job.max_time and job.precision and precision
    if max(move.course.total_time for move in last.moves.values()) > job.max_time:
        return True
    if job.precision <= precision:
        return False
    if left > _LEAP * (sum(each.seconds for each in rounds) - left):
        return True
    return all(
        move.action == Action.GROW
        and Account(ledger, point, before=last.number).summary.meets(
            job.precision, is_transient=job.follows_transient
        )
        for point, move in last.moves.items()
    )


def ended_history(ledger: Ledger, job: Job, kept: Sequence[Round]) -> tuple[Job, ...]:
    """The job's history, in which each unfinished request to a precision ends with `kept`."""
    counts: dict[tuple[int, int], int] = defaultdict(int)  # of rounds, by request and point
    for each in kept:
        for point in ledger.tasks[each.task]:
            counts[each.request, point] = each.number % ROUNDS_IN_A_REQUEST + 1
    history = list(job.history)
    for number in range(ledger.first_request, len(history)):
        request = ledger.job.requests[number]
        if request.precision:
            points = find_points(request.points, ledger.job.points)
            limits = [counts[number, point] for point in points if point is not None]
            stopped_after = tuple(map(min, limits, request.stopped_after or limits))
            history[number] = replace(history[number], stopped_after=stopped_after)
    return tuple(history)


def moved(rounds: Sequence[Round], places: Sequence[int], tasks: Mapping[int, int]) -> list[Round]:
    """The rounds for a job in which point i has the index places[i], and the task tasks[index].

    Where that joins tasks, their rounds with the same number become one.
    """
    joined: dict[tuple[int, int], list[Round]] = defaultdict(list)
    for each in rounds:
        joined[tasks[places[each.task]], each.number].append(each)
    found: list[Round] = []
    for (task, number), parts in sorted(joined.items()):
        units = tuple(
            unit._replace(batches=tuple(b._replace(point=places[b.point]) for b in unit.batches))
            for part in parts
            for unit in part.units
        )
        moves = {places[point]: move for part in parts for point, move in part.moves.items()}
        previews = {places[point]: move for part in parts for point, move in part.previews.items()}
        after = found[-1].number if found and found[-1].task == task else -1
        later_seconds = sum(part.later_seconds for part in parts)
        found.append(Round(task, number, after, moves, units, later_seconds, previews))
    return found
