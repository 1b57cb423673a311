"""Finishing a run that began in checkpoint format 2 or before, whose units kept no interims."""

from collections.abc import Callable

from antsim.ledger.layout import Layout
from antsim.ledger.ledger import Ledger
from antsim.planning.progress import Progress, progress


class Format2(Layout):
    keeps_interims = False


def progress_of(checkpoint_format: int) -> Callable[[Ledger], Progress]:
    return _progress_by_cost if checkpoint_format <= 2 else progress


def _progress_by_cost(ledger: Ledger) -> Progress:
    """The share that its own release showed, so that a resumed run goes on from there."""
    later = sum(rounds[-1].later_seconds for rounds in ledger.rounds.values() if rounds)
    total = sum(unit.seconds for unit in ledger.units.values()) + later
    shares = {id: unit.seconds / total for id, unit in ledger.units.items()}
    share = sum(shares.pop(id) for id in shares.keys() & ledger.index.finished)
    return progress(ledger)._replace(share=share, shares=shares)
