"""One work unit of `antsim lifetimes`. To the workers it looks like a `Simulation`."""

import numpy as np

from antsim.ledger.layout import Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays, Kind, Label, pack_arrays
from antsim.ledger.rounds import Unit, round_of
from antsim.results.chunks import compress
from antsim.switching.ladders import Ladders
from antsim.switching.orders import Order, Stage
from antsim.switching.walks import Walks


class Repeats:
    records = 0  # before its end, which leaves them all

    def __init__(self, ledger: Ledger, unit: Unit) -> None:
        ((point, first, count),), order = unit.batches, Order.from_json(unit.order)
        self._unit, self._repeats = unit, range(first, first + count)
        seed = np.random.SeedSequence(ledger.job.seed, spawn_key=(point, round_of(unit.id), first))
        kind = Ladders if order.stage in (Stage.PILOT, Stage.SPLIT) else Walks
        self._rings = kind(ledger.job.points[point], order, self._repeats, seed)

    @property
    def share_done(self) -> float:
        return self._rings.share_done

    @property
    def is_finished(self) -> bool:
        return self.share_done == 1

    def arrays(self) -> Arrays:
        return self._rings.arrays()

    def restore(self, saved: Arrays) -> bool:
        """False, with nothing changed, if the arrays are not this unit's."""
        arrays = self.arrays()
        if {k: v.shape for k, v in arrays.items()} != {k: v.shape for k, v in saved.items()}:
            return False
        for name, array in arrays.items():
            array[...] = saved[name]
        return True

    def step(self) -> list[Entry]:
        self._rings.step()
        if not self.is_finished:
            return []
        id, (point, first, _) = self._unit.id, self._unit.batches[0]
        outcome = pack_arrays({"repeat": np.array(self._repeats), **self._rings.outcome})
        return [
            (Label(Kind.OUTCOME, id, 0, point, first), compress(b"".join(outcome), 1)),
            (Label(Kind.DONE, id, 1), b""),
        ]
