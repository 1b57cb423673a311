"""Extend a run that is not finished: where its present request ends, and which rounds it keeps.

A round that has begun is finished, so no work is lost. The history notes how many rounds each point
had, and a rerun of the stored parameters stops there too.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import ROUNDS_IN_A_REQUEST, Round, is_preview
from antsim.model.job import Job

_WORTH_WAITING_SECONDS = 20.0  # by the cost model, for a round that the new job does not need


def kept_rounds(ledger: Ledger, job: Job, begun: Collection[int]) -> list[Round]:
    """The rounds of `ledger` that stay when `job` takes over. `begun` has the units under way."""
    kept = []
    for rounds in ledger.rounds.values():
        own = [each for each in rounds if each.moves]
        if own and ledger.job.precision and own[-1].request == len(ledger.job.history):
            is_needed = has_begun(ledger, own[-1], begun) and not _is_in_vain(ledger, own, job)
            own = own if is_needed else own[:-1]
        kept += own
    return kept


def has_begun(ledger: Ledger, planned: Round, begun: Collection[int]) -> bool:
    units = (unit.id for unit in planned.units if not is_preview(unit.id))
    return any(unit in begun or ledger.index.counts[unit] for unit in units)


def _is_in_vain(ledger: Ledger, rounds: Sequence[Round], job: Job) -> bool:
    """Whether the last round has long to go, and towards more than the job now asks for."""
    last, old = rounds[-1], ledger.job
    left = sum(unit.seconds for unit in last.units if unit.id not in ledger.index.finished)
    if left < _WORTH_WAITING_SECONDS:
        return False
    assert job.max_time and job.precision and old.precision
    longest = max(move.course.total_time for move in last.moves.values())
    # Only the old rules plan a round that is so much longer than the work before it.
    is_leap = left > 4 * (sum(each.seconds for each in rounds) - left)
    return longest > job.max_time or (is_leap and job.precision > old.precision)


def stopped_after(ledger: Ledger, kept: Sequence[Round]) -> tuple[int, ...]:
    """For each point, the rounds that it has in the present request; () if they are all planned."""
    job = ledger.job
    counts = [0] * len(job.points)
    for each in kept:
        if each.request == len(job.history):
            for point in ledger.tasks[each.task]:
                counts[point] = each.number % ROUNDS_IN_A_REQUEST + 1
    return tuple(counts) if job.precision else ()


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
