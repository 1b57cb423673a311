"""Start the engine that moves a unit's rings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from antsim.ledger.ledger import Ledger
from antsim.ledger.rounds import Unit
from antsim.model.site_rates import Ends, LatticeRules
from antsim.planning.costs import engines

if TYPE_CHECKING:
    from antsim.engines.common.sampling import Engine
    from antsim.engines.multispin.bundle import Bundle


def start_engine(
    ledger: Ledger, unit: Unit, ends: Sequence[Ends], cells: np.ndarray, seeds: np.ndarray
) -> "Engine | Bundle":
    """`ends` are those of each batch; `cells` and `seeds` have a row for each ring."""
    spec, (model, length, _, lattice) = engines(ledger.job)[unit.engine], ledger.point_of(unit)
    batch_of = np.repeat(np.arange(len(ends)), [batch.replicas for batch in unit.batches])
    course = ledger.move(unit, unit.batches[0].point).course
    options = {"coins": course.coins} if spec.is_packed else {}

    def start(rings: np.ndarray | slice) -> "Engine":
        if lattice.is_plain_ring:
            return spec.start(model, cells[rings], seeds[rings], **options)
        own_ends = [ends[batch] for batch in batch_of[rings]]
        rules = LatticeRules(model, lattice.hop_factors.array(length), own_ends)
        return spec.start_lattice(rules, cells[rings], seeds[rings], **options)

    members = _packs(ledger, unit) if spec.is_packed else []
    if len(members) < 2:
        return start(np.s_[:])
    from antsim.engines.multispin.bundle import Bundle  # LLVM is slow to import

    return Bundle(list(map(start, members)), members)


def _packs(ledger: Ledger, unit: Unit) -> list[np.ndarray]:
    """The rings of each pack. The first has the first group of every batch, and so on."""
    pack_of = np.concatenate(
        [
            np.arange(replicas) // ledger.move(unit, point).course.cohort_of(first).lanes
            for point, first, replicas in unit.batches
        ]
    )
    return [np.flatnonzero(pack_of == pack) for pack in range(pack_of.max() + 1)]
