"""Read the rings, series and observables of one point of a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from antsim.compat import result_format_1
from antsim.config.values.setting import either
from antsim.errors import InputError
from antsim.model.rates import RateTable
from antsim.observers import DURATIONS, OBSERVABLES, SERIES
from antsim.observers.durations import Distribution
from antsim.results.file import ResultFile
from antsim.results.observable import Observable, Series
from antsim.results.passages import passage_rows, read_distributions

SERIES_NAMES = ("current", *SERIES)


@dataclass(frozen=True)
class PointResult:
    """The datasets of one point, each read from the file when it is asked for."""

    result: ResultFile
    index: int

    def __post_init__(self) -> None:
        if self.result.job.lifetimes:
            advice = "Give a result of antsim run."
            raise InputError(
                "holds only a table of lifetimes", file=self.result.path, advice=advice
            )

    def read(self, name: str, selection: Any = ()) -> np.ndarray:
        """A dataset or a part of it, as in `read("trajectory", np.s_[0, ::10])`."""
        self._require(name)
        with self.result.reopened() as file:
            dataset = file[f"points/{self.index}"].get(name)
            if dataset is not None:
                return dataset[selection]
        if name in ("final", "trajectory"):
            problem = f"point {self.index} has no {name} so far"
            raise InputError(problem, file=self.result.path, advice="Let the run go on.")
        raise KeyError(name)

    def count(self, name: str) -> int:
        """The length of a dataset's first axis; 0 if the point has no such dataset."""
        with self.result.reopened() as file:
            return len(file[f"points/{self.index}"].get(name, ()))

    def pieces(self, name: str) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
        """A dataset of rings, chunk by chunk, each with its origin."""
        with self.result.reopened() as file:
            dataset = file[f"points/{self.index}/{name}"]
            for region in dataset.iter_chunks():
                yield tuple(part.start for part in region), dataset[region]

    @property
    def time(self) -> np.ndarray:
        """The sample times, counted from the end of the burn-in; shape (frames,)."""
        return self.read("time")

    @property
    def current(self) -> np.ndarray:
        """Hops per cell and unit time between samples, over all replicas; shape (frames − 1,)."""
        return self.read("current")

    @property
    def replica_current(self) -> np.ndarray:
        """Each replica's hops per cell and unit time; shape (replicas,)."""
        return self.read("replica_current")

    @property
    def final(self) -> np.ndarray:
        """The last rings, with 0 ant, 1 bare and 2 marked; shape (replicas, cells)."""
        return self.read("final")

    @property
    def trajectory(self) -> np.ndarray:
        """The recorded rings, coded as in `final`; shape (trajectories, frames, cells)."""
        return self.read("trajectory")

    @property
    def hop_factors(self) -> np.ndarray:
        """What multiplies the rate of a hop out of each cell; shape (cells,)."""
        job = self.result.job
        _, length, _, lattice = job.points[self.index]
        return lattice.hop_factors.array(length)

    @property
    def rates(self) -> dict[str, np.ndarray]:
        """The rate table, as (3, 3) arrays [behind][ahead]; empty for the parallel model."""
        with self.result.reopened() as file:
            names = RateTable._fields if "rates" in file else ()
            return {name: file["rates"][name][self.index] for name in names}

    def series(self, name: str, rows: slice = np.s_[:]) -> Series:
        """The current, or one of `output.series`: its `time`, `mean` and `error`.

        Each has shape (frames,). The current, which is measured between frames, has one less,
        and `profile_evolution` has shape (frames, cells). `rows` picks among the frames,
        with bounds that are not negative.
        """
        if name not in SERIES_NAMES:
            hint = f' For that one, use observable("{name}").' if name in OBSERVABLES else ""
            raise InputError(f'"{name}" is not a series. Use {either(SERIES_NAMES)}.{hint}')
        with self.result.reopened() as file:
            mean, group = self.read(name, rows), file[f"points/{self.index}"]
            first_frame = 1 if name == "current" else 0
            frames = range(first_frame, len(group["time"]))[rows]
            time = group["time"][frames.start : frames.stop : frames.step]
            if f"{name}_error" in group:
                error, dof = group[f"{name}_error"][rows], int(group[name].attrs["error_dof"])
            else:
                error, dof = result_format_1.series_errors(mean)
        is_stationary = self.result["age"][self.index] == math.inf
        exact = self.stationary_value(name) if is_stationary else math.nan
        known = None if np.isnan(exact).any() else np.full_like(mean, exact)
        axes = {"time": time} | ({"cell": np.arange(mean.shape[1])} if mean.ndim > 1 else {})
        return Series.on(axes, mean, error, dof, known)

    def stationary_value(self, name: str) -> Any:
        """What a series tends to at long times, perhaps by cell; NaN if that is not known."""
        job, current = self.result.job, float(self.result["current_exact"][self.index])
        if name == "current" or math.isnan(current):
            return current
        return SERIES[name](job, job.points[self.index]).stationary()

    def observable(self, name: str) -> Observable:
        """One of `output.observables`, averaged over replicas and frames."""
        if name not in OBSERVABLES:
            raise InputError(f'"{name}" is not an observable. Use one of {", ".join(OBSERVABLES)}.')
        self._require(name)
        with self.result.reopened() as file:
            group = file[f"points/{self.index}"]
            renamed = OBSERVABLES[name].stored_axes
            axes = {axis: group[renamed.get(axis, axis)][()] for axis in OBSERVABLES[name].axes}
            exact = group[f"{name}_exact"][()] if f"{name}_exact" in group else None
            dof = int(group[name].attrs["error_dof"])
            return Observable.on(axes, group[name][()], group[f"{name}_error"][()], dof, exact)

    def passages(self) -> dict[str, np.ndarray]:
        """All hops out of `output.detectors`, as columns: `replica`, `cell`, `ant` and `time`."""
        blocks = list(passage_rows(self.result, self.index))
        return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}

    def distributions(self, name: str, edges: Any = None) -> dict[int, Distribution]:
        """That of "time_headway" or of "travel_time", by the detector's cell at which it begins.

        `edges` bound the bins. By default each detector gets bins that suit it.
        """
        if name not in DURATIONS:
            raise InputError(f'"{name}" has no distribution. Use {either(list(DURATIONS))}.')
        found = read_distributions(self.result, self.index, name, edges)
        return {each.cell: each for each in found}

    def _require(self, name: str) -> None:
        job, missing = self.result.job, None
        if name == "trajectory" and not job.trajectories:
            missing = "output.trajectories = 1"
        elif name in OBSERVABLES and name not in job.observables:
            missing = f'output.observables = ["{name}"]'
            missing += " and output.lags" if "lag" in OBSERVABLES[name].axes else ""
        elif name in SERIES and name not in job.series:
            missing = f'output.series = ["{name}"]'
        if missing:
            advice = f"Run again with {missing}."
            raise InputError(f"no {name} was recorded", file=self.result.path, advice=advice)
