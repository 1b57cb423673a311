"""The rings and the seeds with which a unit starts."""

import numpy as np

from antsim.ledger.account import Account
from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import ROUNDS_IN_A_REQUEST, Unit, round_of
from antsim.planning.starts import ENGINE_WORDS, Starts


class FirstRings:
    """A ring is all the state that the process has, so it can be carried on with new seeds."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._starts = [Starts(request) for request in ledger.job.requests]

    def of(self, unit: Unit) -> tuple[np.ndarray, np.ndarray]:
        """cells[ring, cell] and seeds[ring, word], batch after batch."""
        ledger, number = self._ledger, round_of(unit.id)
        starts = self._starts[number // ROUNDS_IN_A_REQUEST]
        length = ledger.point_of(unit).length
        cells = np.empty((sum(batch.replicas for batch in unit.batches), length), dtype=np.uint8)
        seeds, rest = [], cells
        for batch in unit.batches:
            own, rest = rest[: batch.replicas], rest[batch.replicas :]
            _, course, stream = ledger.move(unit, batch.point)
            as_requested = batch._replace(point=stream)
            words = starts.words(as_requested, number)
            if unit.is_carried:
                Account(ledger, batch.point, before=number).read_rings(batch.first, own)
            else:
                starts.draw(course.start.name, as_requested, words, own)
            seeds.append(words[ENGINE_WORDS])
        return cells, np.concatenate(seeds)
