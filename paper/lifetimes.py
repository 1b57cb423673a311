"""The images and the measured tables of docs/gallery/lifetimes.md."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure
from tables import markdown

import antsim
from antsim.plots.curves import Columns, Table, split
from antsim.plots.lifetimes import crossovers
from antsim.results.human_table import with_error
from antsim.results.result import Result

STATES = ("even", "jam")
UPDATES = {
    "stationary-2002": "Parallel",
    "crossover-slowest": "Continuous time",
    "crossover-slow": "Continuous time",
}


def lifetime_figures(results: Mapping[str, Result]) -> Iterator[tuple[str, Figure]]:
    yield "stationary-2002", antsim.plot(results["stationary-2002"], kind="diagram")
    yield "lifetimes-2002", antsim.plot(results["stationary-2002"])


def lifetime_tables(results: Mapping[str, Result]) -> dict[str, str]:
    rows = [
        [update, f"{curve.traits['f']:g}", with_error(*crossover)]
        for name, update in UPDATES.items()
        for curve in split(Table.of(results[name]), "density")
        for crossover in crossovers(curve.columns, "density")
    ]
    lengths = results["lifetimes-by-length"]
    by_length = [
        [str(length), *(_lifetime(lengths, state, row) for state in STATES), _current(lengths, row)]
        for row, length in enumerate(lengths["length"])
    ]
    return {
        "crossovers": markdown(["Update", "f", "Crossover density"], rows),
        "lengths": markdown(["L", "log₁₀ T_even", "log₁₀ T_jam", "Stationary current"], by_length),
    }


def _lifetime(columns: Columns, state: str, row: int) -> str:
    value, error = (columns[f"log10_lifetime_{state}{end}"][row] for end in ("", "_error"))
    if not columns["bistable"][row]:
        return "one state"
    is_bound = columns[f"lifetime_{state}_is_bound"][row]
    return f"> {value // 0.1 / 10:.1f}" if is_bound else with_error(value, error)


def _current(columns: Columns, row: int) -> str:
    doubt = "" if columns["error_reliable"][row] else ", unreliable"
    return with_error(columns["current"][row], columns["current_error"][row]) + doubt
