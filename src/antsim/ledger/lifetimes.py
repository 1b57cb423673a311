"""The ledger of `antsim lifetimes`: each point's history, and the summary that follows from it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from antsim.analysis.advice import name_points
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays, Kind, unpack_arrays
from antsim.ledger.rounds import round_of
from antsim.results.chunks import decompress
from antsim.switching.estimates import REASONS, Row, row_of
from antsim.switching.orders import STATE_NAMES, Done, Order


def history_of(ledger: Ledger, point: int) -> list[Done]:
    """Of a round that is under way, the repeats that are finished."""
    outcomes: dict[int, list[Arrays]] = defaultdict(list)
    for label, payload in ledger.index.read(point, Kind.OUTCOME, lambda label: True):
        outcomes[round_of(label.unit)].append(unpack_arrays(decompress(payload)))
    return [
        Done(
            Order.from_json(each.units[0].order),
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        )
        for each in ledger.rounds[point]
        if (parts := outcomes[each.number])
    ]


def _row(ledger: Ledger, index: int, is_finished: bool) -> Row:
    point, goal = ledger.job.points[index], ledger.job.lifetimes
    assert goal is not None
    row: Row = {"model": point.model.name}
    row |= {name: float(value) for name, value in point.model.parameters.items()}
    if point.model.kind.has_tuned_evaporation:
        row["negative_rates"] = point.model.negative_rates
    row |= {"length": point.length, "ants": point.ants, "density": point.density}
    latest = next(each.units[0] for each in reversed(ledger.rounds[index]) if each.units)
    row |= row_of(point, goal, history_of(ledger, index), Order.from_json(latest.order).gaps)
    row["precision_met"] = is_finished and row["precision_met"]
    return row | {"finished": is_finished}


class LifetimesTable:
    """Like `summary.Table`: the rows of some points as columns, and advice on them."""

    def __init__(self, ledger: Ledger, points: Sequence[int]) -> None:
        finished = set(ledger.finished_points())
        with ledger.reading():
            rows = {point: _row(ledger, point, point in finished) for point in points}
        names = next(iter(rows.values()), {})
        self.columns = {name: np.array([row[name] for row in rows.values()]) for name in names}
        self.advice = LifetimesAdvice(rows)


class LifetimesAdvice:
    def __init__(self, rows: dict[int, Row]) -> None:
        self._rows = rows

    def warnings(self) -> Iterator[str]:
        rows = {point: row for point, row in self._rows.items() if row["finished"]}
        if unfinished := sorted(self._rows.keys() - rows.keys()):
            yield (
                f"Warning: the run is not finished at {name_points(unfinished)}. The values there "
                "are the best so far, and will change."
            )
        for reason, words in REASONS.items():
            if found := [p for p, row in rows.items() if reason in str(row["unreliable_because"])]:
                yield f"Warning: unreliable error bars at {name_points(found)}: {words}"
        reliable = {point: row for point, row in rows.items() if row["error_reliable"]}
        if found := [point for point, row in reliable.items() if not row["precision_met"]]:
            yield (
                f"Warning: the wanted error was not reached at {name_points(found)}, "
                "within the work that antsim allows for it. A smaller --error allows more."
            )

    def notes(self) -> Iterator[str]:
        for name in STATE_NAMES:
            if found := [p for p, row in self._rows.items() if row[f"lifetime_{name}_is_bound"]]:
                yield f"Note: log10_lifetime_{name} is only a lower bound at {name_points(found)}."
        rows = self._rows.items()
        if found := [p for p, row in rows if row["finished"] and not row["bistable"]]:
            yield (
                f"Note: only one long-lived state was found at {name_points(found)}. The current "
                "there is measured directly."
            )
