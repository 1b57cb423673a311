"""Who does which work: the shares of shards and of MPI ranks, and how much of it is done."""

import heapq
import re
from collections.abc import Mapping
from typing import NamedTuple

from antsim.config.limits import MAX_SHARDS
from antsim.errors import InputError
from antsim.ledger.ledger import Ledger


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
        return deal(
            {unit.id: unit.seconds for each in ledger.opening for unit in each.units}, count
        )
    costs = dict.fromkeys(ledger.tasks, 1e-3)
    for each in ledger.opening:
        costs[each.task] += each.later_seconds + sum(unit.seconds for unit in each.units)
    return deal(costs, count)


def shard_ledger(whole: Ledger, shard: Shard) -> Ledger:
    """A ledger that opens with only this shard's work."""
    own, tasks, rounds = (
        set(shard_shares(whole, shard.of)[shard.number]),
        whole.tasks,
        whole.opening,
    )
    if whole.is_planned:
        rounds = [
            each._replace(units=tuple(unit for unit in each.units if unit.id in own))
            for each in rounds
        ]
    else:
        tasks = {task: points for task, points in tasks.items() if task in own}
    ledger = Ledger(whole.job, tasks, whole.base, whole.layout)
    ledger.open_with(rounds)
    return ledger


def unfinished_shards(ledger: Ledger, count: int) -> list[int]:
    def is_finished(item: int) -> bool:
        if ledger.is_planned:
            return item in ledger.index.finished
        return ledger.has_ended(item) and not ledger.pending(item)

    shares = shard_shares(ledger, count)
    return [number for number, share in enumerate(shares) if not all(map(is_finished, share))]


def seconds_of(ledger: Ledger) -> tuple[float, float]:
    """The cost of the finished units, and of all that are planned or expected."""
    units = ledger.units
    finished = sum(units[unit].seconds for unit in units.keys() & ledger.index.finished)
    later = sum(rounds[-1].later_seconds for rounds in ledger.rounds.values() if rounds)
    return finished, sum(unit.seconds for unit in units.values()) + later


def share_done(ledger: Ledger, begun: Mapping[int, float | None]) -> float:
    """`begun` has the share done of each unit that is under way."""
    if ledger.is_complete:
        return 1.0
    finished, total = seconds_of(ledger)
    finished += sum(share * ledger.units[unit].seconds for unit, share in begun.items() if share)
    return min(finished / (total or 1.0), 0.999)
