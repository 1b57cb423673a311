"""Read a finished result. Times are in units of the inverse rates, or in parallel steps."""

import contextlib
import json
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from antsim.analysis.covariance import correlation_matrix, groups_of
from antsim.config import dump_job, parse_job
from antsim.config.values.setting import either
from antsim.engines.specs import ENGINES
from antsim.errors import InputError
from antsim.files import checkpoint_folder
from antsim.model.job import Job
from antsim.model.rates import RateTable
from antsim.observers import OBSERVABLES, SERIES
from antsim.results import export
from antsim.results.equality import is_same
from antsim.results.hdf5 import FORMAT_VERSION, read_summary
from antsim.results.notebook import as_html
from antsim.results.observable import Observable, Series
from antsim.results.series import read_series
from antsim.results.stored_sums import StoredSums

_COVARIANCE_COLUMNS = ("current", "velocity", "pheromone_fraction")


class Result(Mapping[str, np.ndarray]):
    """A result file. As a mapping it is the summary: an array of shape (points,) for each column.

    `summary` is the same as a dictionary, `attributes` has the file's root attributes, and
    `points[i]` reads the series, rings and observables of row i.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._absolute_path = self.path.absolute()
        self._open_files: dict[int, h5py.File] = {}  # by thread
        with _opened(self._absolute_path, self.path) as file:
            self.attributes: dict[str, Any] = {
                name: value.item() if isinstance(value, np.generic) else value
                for name, value in file.attrs.items()
            }
            self.summary = read_summary(file)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.summary[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self.summary)

    def __len__(self) -> int:
        return len(self.summary)

    def __eq__(self, other: object) -> bool:
        """Whether the summaries are equal and, for two results, the parameters too."""
        if not isinstance(other, Mapping):
            return NotImplemented
        own = self.attributes.get("config")
        is_other_job = isinstance(other, Result) and other.attributes.get("config") != own
        return not is_other_job and is_same(self, other)

    def __repr__(self) -> str:
        return f"<antsim result {str(self.path)!r} with columns {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return as_html(self)

    @property
    def is_run(self) -> bool:
        """False for a table that `antsim exact` wrote."""
        return self.attributes["kind"] == "run"

    @property
    def config(self) -> str:
        """The resolved parameters, as TOML from which `antsim run` gives the same numbers."""
        # The text in a file of format 1 lacks `auto_version`.
        return self._stored_config if self.attributes["format_version"] > 1 else dump_job(self.job)

    @property
    def _stored_config(self) -> str:
        if not self.is_run:
            raise InputError(
                "holds theory, not a run", file=self.path, advice="Give a result of antsim run."
            )
        return self.attributes["config"]

    @cached_property
    def job(self) -> Job:
        return parse_job(self._stored_config)

    @property
    def warnings(self) -> list[str]:
        """Why some error bars are not reliable, or a precision was not reached."""
        return self.attributes.get("warnings", "").splitlines()

    @property
    def notes(self) -> list[str]:
        """What to know before using `hop_variance`, or before fitting across points."""
        return self.attributes.get("notes", "").splitlines()

    @property
    def engine_revisions(self) -> dict[str, int]:
        """The revision of each engine that ran. A revision fixes the numbers that a seed gives."""
        if "engine_revisions" in self.attributes:
            return json.loads(self.attributes["engine_revisions"])
        return dict.fromkeys(sorted(set(self["engine"].tolist())), 1)

    @cached_property
    def points(self) -> Sequence["PointResult"]:
        """One for each row of the summary."""
        return [PointResult(self, index) for index in range(len(self.job.points))]

    def covariance(self, column: str = "current") -> np.ndarray:
        """The covariance between the points' values in a column, of shape (points, points).

        The diagonal holds the squared errors. The rest is zero unless two points shared multispin
        packs. The error of the weighted sum `w @ result[column]` is `sqrt(w @ covariance @ w)`.
        Its rank is at most the number of packs, so invert it only if they far outnumber the points.
        """
        if column not in _COVARIANCE_COLUMNS:
            raise InputError(f'"{column}" has no covariance. Use {either(_COVARIANCE_COLUMNS)}.')
        points = len(self.points)
        errors, correlations = self[f"{column}_error"], np.eye(points)
        packed = [row for row in range(points) if ENGINES[self["engine"][row]].is_packed]
        if len(packed) > 1:
            sums = StoredSums(self)
            if not sums.exist:
                raise InputError(
                    f"{self.path}: is of format 1, which does not say which replicas shared a "
                    "pack. Run its parameters (antsim show --config) again; the numbers stay."
                )
            with self.reopened():
                groups = [
                    groups_of(sums.measurement(row), column, sums.packs(row)) for row in packed
                ]
            correlations[np.ix_(packed, packed)] = correlation_matrix(groups)
        return np.where(correlations == 0, 0.0, correlations * np.outer(errors, errors))

    def to_pandas(self, name: str | None = None) -> Any:
        """The summary as a `pandas.DataFrame`, with one row for each point.

        With the name of a series or an observable, the table of `antsim show --data NAME`.
        """
        return export.to_pandas(self, name)

    def to_xarray(self, name: str | None = None) -> Any:
        """The summary as an `xarray.Dataset`, with one dimension for each swept parameter.

        With the name of a series or an observable, the variables NAME, NAME_error and, if it is
        known, NAME_exact. They have its axes as further dimensions.
        """
        return export.to_xarray(self, name)

    @contextlib.contextmanager
    def reopened(self) -> Iterator[h5py.File]:
        """The open file. Reads that are nested in this share it, and are then much quicker."""
        thread = threading.get_ident()
        if thread in self._open_files:
            yield self._open_files[thread]
            return
        with _opened(self._absolute_path, self.path) as file:
            if file.attrs["finished"] != self.attributes["finished"]:
                raise InputError(f"{self.path}: was replaced after it was loaded. Load it again.")
            self._open_files[thread] = file
            try:
                yield file
            finally:
                del self._open_files[thread]


@dataclass(frozen=True)
class PointResult:
    """The datasets of one point, each read from the file when it is asked for."""

    result: Result
    index: int

    def read(self, name: str, selection: Any = ()) -> np.ndarray:
        """A dataset or a part of it, as in `read("trajectory", np.s_[0, ::10])`."""
        self._require(name)
        with self.result.reopened() as file:
            dataset = file[f"points/{self.index}"].get(name)
            if dataset is not None:
                return dataset[selection]
        raise KeyError(name)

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
        point = self.result.job.points[self.index]
        return point.lattice.hop_factors.array(point.length)

    @property
    def rates(self) -> dict[str, np.ndarray]:
        """The rate table, as (3, 3) arrays [behind][ahead]; empty for the parallel model."""
        with self.result.reopened() as file:
            names = RateTable._fields if "rates" in file else ()
            return {name: file["rates"][name][self.index] for name in names}

    def series(self, name: str) -> Series:
        """The current, or one of `output.series`: its `time`, `mean` and `error`.

        Each has shape (frames,). The current, which is measured between frames, has one less.
        """
        return read_series(self, name)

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
            raise InputError(
                f"{self.result.path}: no {name} was recorded. Run again with {missing}."
            )


@contextlib.contextmanager
def _opened(path: Path, shown: Path) -> Iterator[h5py.File]:
    try:
        path.open("rb").close()
    except OSError as error:
        if os.path.isdir(checkpoint_folder(path)):
            raise InputError(
                "the run is not finished", file=shown, advice="antsim show tells how far it is."
            ) from None
        raise InputError(
            str(error.strerror), file=shown, advice="Give the path of a result file."
        ) from None
    if not h5py.is_hdf5(path):
        is_parameters = path.suffix.lower() in (".toml", ".yaml", ".yml")
        what = "a parameter file, not a result" if is_parameters else "not an HDF5 file"
        raise InputError(
            f"is {what}", file=shown, advice="Give the .h5 file that antsim run wrote."
        )
    try:
        # Through a Python file, HDF5 takes no lock and shares no state with other open handles.
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            _check_format(file, shown)
            yield file
    except (OSError, KeyError, RuntimeError, UnicodeError) as error:
        if getattr(error, "errno", None):  # the system's, as from a write in the caller's block
            raise
        cause = "truncated" if "truncated" in str(error) else "damaged"
        raise InputError(
            f"the file is {cause}", file=shown, advice="Copy it again, or rerun it."
        ) from None


def _check_format(file: h5py.File, shown: Path) -> None:
    version = file.attrs.get("format_version")
    if not isinstance(version, np.integer) or "antsim_version" not in file.attrs:
        raise InputError(
            "is an HDF5 file, but not a result of antsim", file=shown, advice="Give one that is."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"has format_version {version}, newer than the {FORMAT_VERSION} that this antsim reads",
            file=shown,
            advice="Upgrade antsim.",
        )
    if not file.attrs["complete"]:
        raise InputError("is not marked complete", file=shown, advice="Rerun it with --overwrite.")
