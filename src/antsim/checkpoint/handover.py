"""Hand the work of an unfinished run over to the job that extends it."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from antsim.checkpoint.store import Store
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Kind
from antsim.model.job import Job, find_points
from antsim.planning.cutting_short import ended_history, has_begun, kept_rounds, moved
from antsim.planning.next_work import new_ledger, tasks_of


def taken_over(old: Store, job: Job, warn: Callable[[str], None]) -> Ledger:
    """A ledger for the job that opens with the old run's rounds, and has no records yet."""
    old.refresh()
    ledger, begun = old.ledger, old.checkpoint.snapshot_units()
    kept = kept_rounds(ledger, job, begun)
    numbers = {(each.task, each.number) for each in kept}
    dropped = sum(
        len(each.moves)
        for rounds in ledger.rounds.values()
        for each in rounds
        if (each.task, each.number) not in numbers and has_begun(ledger, each, begun)
    )
    if dropped:
        warn(
            f"Note: at {dropped} of the points, a long round that goes beyond what is now asked "
            "for is broken off. All the work before that round is kept."
        )
    job = replace(job, history=ended_history(ledger, job, kept))
    tasks = {point: task for task, points in tasks_of(job).items() for point in points}
    return new_ledger(job, ledger.base, ledger.layout, moved(kept, _places(old, job), tasks))


def copy_work(old: Store, new: Store, poll: Callable[[], None]) -> None:
    """The old run's own files stay until the folder is given to the new one."""
    checkpoint, units = new.checkpoint, new.ledger.units
    places = _places(old, new.ledger.job)
    with contextlib.closing(new.new_journal("earlier")) as journal:
        for _, (label, _, _, payload) in old.records(checkpoint.journals(), poll):
            if label.unit in units and payload is not None:
                point = label.point if label.kind == Kind.DONE else places[label.point]
                journal.append([(label._replace(point=point), payload)])
        journal.sync()
    checkpoint.keep_plan(new.manifest, new.ledger.opening)
    for unit in checkpoint.snapshot_units() & units.keys():
        checkpoint.pass_snapshot_on(unit, old.manifest, new.manifest)


def _places(old: Store, job: Job) -> list[int]:
    """The index in the job of each of the old run's points. An extension keeps them all."""
    return [place for place in find_points(old.ledger.job.points, job.points) if place is not None]
