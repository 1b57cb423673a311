"""Who does which work: the shares of shards and of MPI ranks."""

import heapq
import re
from collections.abc import Mapping
from typing import NamedTuple

from antsim.config.limits import MAX_SHARDS
from antsim.errors import InputError
from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import Round, is_preview


class Shard(NamedTuple):
    number: int
    of: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        found = re.fullmatch(r" *([0-9]{1,7}) */ *([0-9]{1,7}) *", text)
        if not found or not int(found[1]) < int(found[2]) <= MAX_SHARDS:
            raise InputError(
                f'--shard "{text}": must be K/N with K from 0 to N - 1 and N at most '
                f"{MAX_SHARDS}, such as 0/4."
            )
        return cls(int(found[1]), int(found[2]))

    @property
    def writer(self) -> str:
        return f"shard-{self.number}-of-{self.of}"


def deal(costs: Mapping[int, float], count: int) -> list[list[int]]:
    """Share items out evenly by cost: the largest first, each to whoever has least so far."""
    shares: list[list[int]] = [[] for _ in range(count)]
    loads = [(0.0, share) for share in range(count)]
    for item in sorted(costs, key=lambda item: -costs[item]):
        load, share = loads[0]
        heapq.heapreplace(loads, (load + costs[item], share))
        shares[share].append(item)
    return shares


def shard_shares(ledger: Ledger, count: int) -> list[list[int]]:
    """What each shard does: units if all are planned, and else whole tasks.

    A task's next round depends on all of its results, and shards do not wait for each other.
    """
    if ledger.is_planned:
        units = (unit for unit in ledger.units.values() if not is_preview(unit.id))
        return deal({unit.id: unit.seconds for unit in units}, count)
    costs = dict.fromkeys(ledger.tasks, 1e-3)
    for each in ledger.opening:
        costs[each.task] += each.later_seconds + each.seconds
    return deal(costs, count)


def shard_ledger(whole: Ledger, shard: Shard) -> Ledger:
    """A ledger that opens with only this shard's work."""
    own, tasks, rounds = (
        set(shard_shares(whole, shard.of)[shard.number]),
        whole.tasks,
        whole.opening,
    )
    if whole.is_planned:
        rounds = [_narrowed(each, own) for each in rounds]
    else:
        tasks = {task: points for task, points in tasks.items() if task in own}
    ledger = Ledger(whole.job, tasks, whole.base, whole.layout)
    ledger.open_with(each for each in rounds if each.task in tasks)
    return ledger


def _narrowed(whole: Round, own: set[int]) -> Round:
    """With these units, and the previews of their points. So several shards may do one preview."""
    units = [unit for unit in whole.units if unit.id in own]
    points = {batch.point for unit in units for batch in unit.batches}
    previews = [
        unit
        for unit in whole.units
        if is_preview(unit.id) and any(batch.point in points for batch in unit.batches)
    ]
    return whole._replace(units=(*previews, *units))


def unfinished_shards(ledger: Ledger, count: int) -> list[int]:
    def is_finished(item: int) -> bool:
        if ledger.is_planned:
            return item in ledger.index.finished
        return ledger.has_ended(item) and not ledger.pending(item)

    shares = shard_shares(ledger, count)
    return [number for number, share in enumerate(shares) if not all(map(is_finished, share))]
