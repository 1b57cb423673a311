"""The summary of a ledger: one row for each point, with its warnings and notes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from antsim.analysis.advice import Advice
from antsim.analysis.summary import Row
from antsim.ledger.account import Account
from antsim.ledger.ledger import Ledger
from antsim.ledger.lifetimes import LifetimesTable
from antsim.ledger.unfinished import Unfinished
from antsim.model.job import Job
from antsim.theory.ring.hop_variance import exact_hop_variance
from antsim.theory.trail.known import lattice_current

_BLANKS: dict[type, Any] = {float: math.nan, np.float64: math.nan, int: 0, str: "no_data"}
_BLANKS |= {bool: False, np.bool_: False}


class Table:
    """The rows of some points, kept as columns."""

    def __init__(self, job: Job, rows: int) -> None:
        self._size, self._filled = rows, 0
        self.columns: dict[str, np.ndarray] = {}
        self.advice = Advice(job)

    def add(self, account: Account, is_finished: bool) -> None:
        if is_finished:
            self.advice.add(account.number, account.course, account.summary, account.shares_packs)
        else:
            self.advice.add_unfinished(account.number)
        for name, value in _row(account, is_finished).items():
            if not self._filled:
                kind = object if isinstance(value, str) else type(value)
                self.columns[name] = np.empty(self._size, kind)
            self.columns[name][self._filled] = value
        self._filled += 1


def summarize(
    ledger: Ledger, points: Sequence[int], visit: Callable[[Account], None] = lambda account: None
) -> Table | LifetimesTable:
    """The rows of a result, or of a run that is under way. `visit` sees each point in its turn."""
    if ledger.job.lifetimes:
        return LifetimesTable(ledger, points)
    table = Table(ledger.job, len(points))
    finished = set(ledger.finished_points())
    unfinished = None if finished.issuperset(points) else Unfinished(ledger)
    with ledger.reading():
        for point in points:
            if unfinished and point not in finished:
                account = unfinished.best_account(point)
            else:
                account = Account(ledger, point)
            table.add(account, point in finished)
            visit(account)
    for name, values in table.columns.items():
        table.columns[name] = values.astype(str) if values.dtype == object else values
    return table


def _row(account: Account, is_finished: bool) -> Row:
    """New columns go at the end, since scripts may count them."""
    job, point, course, summary = account.job, account.point, account.course, account.summary
    model, timeline = point.model, course.timeline
    row: Row = {"model": model.name}
    row |= {name: float(value) for name, value in model.parameters.items()}
    if model.kind.has_tuned_evaporation:
        row["negative_rates"] = model.negative_rates
        row["rates_changed"] = model.has_negative_rates
    row["length"] = point.length
    if point.lattice.is_open:
        row |= {**point.lattice.columns, "density": 0.0, "density_error": 0.0}
    else:
        row |= {"ants": point.ants, "density": point.density, **point.lattice.columns}
    exact = lattice_current(*point)
    row |= {"current": 0.0, "current_error": 0.0, "current_exact": exact} | summary.row
    row |= {"replicas": course.replicas, "engine": course.engine}
    row["age"] = course.start.age + timeline.burn_in + timeline.time
    row |= {"time": float(timeline.time), "burn_in": float(timeline.burn_in)}
    row["precision_met"] = not job.precision or summary.meets(
        job.precision, is_transient=job.follows_transient
    )
    row |= summary.details | {"shares_packs": account.shares_packs}
    row["hop_variance_exact"] = exact_hop_variance(*point)
    row["precision_met"] = is_finished and row["precision_met"]
    row["finished"] = is_finished
    if account.is_blank:
        measured = [*summary.row, *summary.details, "replicas", "age", "time", "burn_in"]
        row |= {name: _BLANKS[type(row[name])] for name in measured}
    return row
