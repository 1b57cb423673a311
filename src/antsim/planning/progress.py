"""How much of a run is done, and how much is left."""

from typing import NamedTuple

from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import Round
from antsim.planning.state import can_draw_afresh

# The least work that is expected to follow a round, as a multiple of the task's cost so far.
_PILOT_RESERVE, _TOP_UP_RESERVE = 1.5, 0.05


class Progress(NamedTuple):
    share: float  # of the run that the finished units make up
    shares: dict[int, float]  # that each other unit will add
    seconds_left: float | None  # by the cost model; None while pilots have yet to tell


def progress(ledger: Ledger) -> Progress:
    """The share never falls, however much work later rounds turn out to need.

    Each task has a fixed part of the whole. A round takes a piece of what is left of that part, in
    the ratio of its cost to that of the rounds that are expected to follow.
    """
    parts: dict[int, float] = {}  # from each task's first round
    for each in ledger.opening:
        parts.setdefault(each.task, each.seconds + each.later_seconds)
    whole, finished = sum(parts.values()) or 1.0, ledger.index.finished
    share, shares, seconds_left, is_known = 0.0, {}, 0.0, True
    for task, part in parts.items():
        rest, spent = part / whole, 0.0
        for each in ledger.rounds.get(task, ()):
            seconds = each.seconds
            spent += seconds
            has_pilots = any(move.course.is_pilot for move in each.moves.values())
            reserve = spent * (_PILOT_RESERVE if has_pilots else _TOP_UP_RESERVE)
            later = 0.0 if ledger.is_planned else max(each.later_seconds, reserve)
            pace = rest / ((seconds + later) or 1.0)
            for unit in each.units:
                if unit.id in finished:
                    share += pace * unit.seconds
                else:
                    shares[unit.id] = pace * unit.seconds
                    seconds_left += unit.seconds
            rest -= pace * seconds
        if ledger.has_ended(task):
            share += rest
        elif rounds := ledger.rounds.get(task):
            seconds_left += rounds[-1].later_seconds
            is_known &= _tells_the_rest(ledger, rounds[-1])
    return Progress(share, shares, seconds_left if is_known else None)


def _tells_the_rest(ledger: Ledger, last: Round) -> bool:
    """Whether no more than a top-up can follow it. Rings that must settle can always need more."""
    job = ledger.job
    if last.request < len(job.history) or last.is_opening:
        return False
    courses = (move.course for move in last.moves.values())
    return job.follows_transient or all(
        (job.lifetimes or can_draw_afresh(course.start)) and not course.is_pilot
        for course in courses
    )
