"""Cut the rows of results and theory tables into curves over one swept quantity."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from antsim.analysis.diagnostics import UNSETTLED
from antsim.errors import InputError
from antsim.model.lattice import END_PARAMETERS, swept_cell_columns
from antsim.model.rates import MODELS, PARAMETERS, Model
from antsim.plots.labels import Traits, title_and_labels
from antsim.plots.style import UNFINISHED_MARKER, Look, looks
from antsim.results.file import ResultFile
from antsim.results.point import PointResult

Columns = Mapping[str, np.ndarray]

# In order of preference for the x axis.
SWEPT = ("density", *END_PARAMETERS, "length", *reversed(PARAMETERS))
SIMULATION, LIFETIMES = "simulation", "lifetimes"
UNFINISHED = "unfinished"
MOST_CURVES = 1000


class Table(NamedTuple):
    """The summary of a run, or what `antsim exact` calculated."""

    name: str
    columns: Columns

    @classmethod
    def of(cls, source: "ResultFile | Table") -> "Table":
        return source if isinstance(source, Table) else cls(str(source.path), source.summary)

    @property
    def method(self) -> str:
        if "bistable" in self.columns:
            return LIFETIMES
        if "current_error" in self.columns:
            return SIMULATION
        # If only some rows are exact, the table is named after the others.
        row = np.argmax(self.columns.get("approximation", 0))
        return str(self.columns["method"][row]) if "method" in self.columns else "closed-form"

    @property
    def is_open(self) -> bool:
        return any(key in self.columns for key in END_PARAMETERS)

    @property
    def swept_keys(self) -> list[str]:
        """The columns that are inputs. A trail's density is a result."""
        keys = sweepable(self.columns)
        return [key for key in keys if key != "density"] if self.is_open else keys

    def traits(self, row: int) -> dict[str, float | str]:
        """The model, its parameters and the lattice of this row, by the names of the columns."""
        keys = ("model", "negative_rates", *self.swept_keys, "hop_factors")
        traits = {key: self.columns[key][row].item() for key in keys if key in self.columns}
        kind = MODELS[traits["model"]]
        if not kind.has_tuned_evaporation:
            traits.pop("negative_rates", None)
        if kind.takes_tables:  # its rates are in no column
            traits["file"] = self.name
        return {"length": math.inf} | traits

    def curve(self, row: int, columns: Columns, **more: float) -> "Curve":
        """A curve that belongs to this row, with any further traits."""
        return Curve(self.name, self.method, self.traits(row) | more, columns)


class Curve(NamedTuple):
    source: str  # the name of its table
    method: str
    traits: Traits
    columns: Columns


class Palette(NamedTuple):
    """The colours and names of curves. A run and the theory of the same system share both."""

    title: str  # the parameters that all curves share
    labels: list[str]  # one for each distinct system
    looks: list[Look]  # likewise
    look_of_curve: list[Look]


def sweepable(names: Collection[str]) -> list[str]:
    """Those of the names that can be an x axis, in order of preference."""
    return [key for key in SWEPT if key in names] + swept_cell_columns(names)


def is_finished(columns: Columns) -> np.ndarray:
    """For each row. Only a partial result has rows that are not."""
    return columns.get("finished", np.ones_like(columns["model"], dtype=bool))


def check_measured(table: Table) -> None:
    if not (is_finished(table.columns) | np.isfinite(table.columns["current"])).any():
        raise InputError(f"{table.name}: the run has measured nothing so far. Let it go on.")


def is_transient(columns: Columns) -> np.ndarray:
    """The rows that were measured while one kind of start was still relaxing."""
    if "current_from_jam" not in columns or "age" not in columns:  # not a run, or of format 1
        return np.zeros_like(columns["model"], dtype=bool)
    failed = [np.char.find(columns["unreliable_because"], check) >= 0 for check in UNSETTLED]
    has_one_start = np.isfinite(columns["age"]) & np.isnan(columns["current_from_jam"])
    return np.any(failed, axis=0) & has_one_start


def as_curve(point: PointResult) -> Curve:
    """The point's row of the summary."""
    table = Table.of(point.result)
    row = {key: values[point.index] for key, values in table.columns.items()}
    curve = table.curve(point.index, row)
    if is_finished(row):
        return curve
    return curve._replace(traits={**curve.traits, "state": UNFINISHED})


def model_of(traits: Traits) -> Model:
    parameters = {key: float(traits[key]) for key in PARAMETERS if key in traits}
    negative_rates = str(traits.get("negative_rates", "reverse"))
    return Model(str(traits["model"]), negative_rates=negative_rates, custom_rates=(), **parameters)


def choose_x(tables: Sequence[Table], wanted: str | None = None) -> str:
    """The x axis: the quantity with the most values in one file, or else across the files."""
    if wanted is not None:
        for table in tables:
            if wanted not in table.columns:
                others = ", ".join(sweepable(table.columns))
                raise InputError(f"--against {wanted}: {table.name} has only {others}.")
        return wanted
    keys = [key for key in tables[0].swept_keys if all(key in table.swept_keys for table in tables)]
    if len({table.is_open for table in tables}) > 1:
        return "density"
    counts = {key: max(_count(table.columns, key) for table in tables) for key in keys}
    if max(counts.values()) == 1:
        counts = {key: len({table.columns[key][0] for table in tables}) for key in keys}
    return max(keys, key=counts.__getitem__)


def suits_log_axis(values: np.ndarray) -> bool:
    """Whether the values span decades and crowd at the low end."""
    values = np.unique(values[np.isfinite(values)])
    if not values.size:
        return False
    return bool(
        values[0] > 0 and values[-1] > 20 * values[0] and np.median(values) < values[-1] / 4
    )


def is_plain_ring(columns: Columns) -> bool:
    return not any(key in columns for key in (*END_PARAMETERS, "hop_factors"))


def split(table: Table, x: str) -> list[Curve]:
    """One curve for each combination of the other parameters, with its rows sorted by x."""
    columns = table.columns
    along = {x, *END_PARAMETERS} if x == "density" else {x}  # a trail's ends set its density
    others = [columns[key] for key in table.swept_keys if key not in along]
    has_fillings = x == "length" and not table.is_open
    if has_fillings:  # rounding to whole ants changes the density along such a curve
        others[0] = _filling_index(columns)
    curves = []
    for rows in group_rows(others, len(columns[x]), table.name):
        rows = rows[np.argsort(columns[x][rows], kind="stable")]
        own = {key: values[rows] for key, values in columns.items()}
        traits = {key: value for key, value in table.traits(rows[-1]).items() if key not in along}
        if has_fillings and np.ptp(own["ants"]) == 0 and np.ptp(own["density"]) > 0:
            del traits["density"]
            traits["ants"] = int(own["ants"][0])
        curves.append(Curve(table.name, table.method, traits, own))
    return curves


def group_rows(keys: Sequence[np.ndarray], size: int, name: str) -> list[np.ndarray]:
    """The rows that agree in all of the given columns, in order of first appearance."""
    groups = defaultdict(list)
    for row, *values in zip(range(size), *(column.tolist() for column in keys), strict=True):
        groups[tuple(values)].append(row)
    check_curves(len(groups), name)
    return [np.array(rows) for rows in groups.values()]


def check_curves(count: int, name: str) -> None:
    if count > MOST_CURVES:
        raise InputError(
            f"{name}: has {count:,} curves, and a plot takes at most {MOST_CURVES:,}. "
            "Sweep fewer values."
        )


def palette(curves: Sequence[Curve]) -> Palette:
    """Name and colour the curves. A file's name is used only if two curves agree in all else."""
    keys = [frozenset(curve.traits.items()) for curve in curves]
    sources = defaultdict(set)
    for key, curve in zip(keys, curves, strict=True):
        sources[key, curve.method].add(curve.source)
    keys = [
        key | {("file", curve.source)} if len(sources[key, curve.method]) > 1 else key
        for key, curve in zip(keys, curves, strict=True)
    ]
    systems = list(dict.fromkeys(keys))
    look_of = dict(zip(systems, looks(len(systems)), strict=True))
    for system in systems:
        if ("state", UNFINISHED) in system:
            look_of[system] = look_of[system]._replace(marker=UNFINISHED_MARKER)
    title, labels = title_and_labels([dict(system) for system in systems])
    return Palette(title, labels, list(look_of.values()), [look_of[key] for key in keys])


def _count(columns: Columns, key: str) -> int:
    """The number of values over which a quantity was swept."""
    if key == "density":  # rounding to whole ants makes it vary with the length, even if not swept
        return int(_filling_index(columns).max()) + 1
    return len(np.unique(columns[key]))


def _filling_index(columns: Columns) -> np.ndarray:
    """Each row's position in the swept list of densities, or of numbers of ants."""
    size = len(columns["density"])
    is_first = np.arange(size) == 0
    for key in sweepable(columns.keys() - {"density"}):
        is_first[1:] |= columns[key][1:] != columns[key][:-1]
    point = np.cumsum(columns["branch"] != "upper") if "branch" in columns else np.arange(size)
    return point - np.maximum.accumulate(np.where(is_first, point, 0))
