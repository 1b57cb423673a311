"""Open a result file, and read what it says about the whole run."""

import contextlib
import json
import os
import threading
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from antsim.compat import result_format_1
from antsim.config import dump_job, parse_job
from antsim.errors import InputError
from antsim.files import checkpoint_folder
from antsim.model.job import Job
from antsim.results.equality import is_same
from antsim.results.hdf5 import FORMAT_VERSION, read_summary

_PARTIAL_ADVICE = "To read the values so far, add --partial, or partial=True in Python."


class ResultFile(Mapping[str, np.ndarray]):
    """The summary, as a mapping of columns, and the root attributes. The rest stays on disk."""

    def __init__(self, path: str | os.PathLike[str], *, partial: bool = False) -> None:
        self.path = Path(path).expanduser()
        self._absolute_path = self.path.absolute()
        self._open_files: dict[int, h5py.File] = {}  # by thread
        with _opened(self._absolute_path, self.path) as file:
            self.attributes: dict[str, Any] = {
                name: value.item() if isinstance(value, np.generic) else value
                for name, value in file.attrs.items()
            }
            self.summary = read_summary(file)
        if not (partial or self.attributes["complete"]):
            raise InputError("holds only a part of a run", file=self.path, advice=_PARTIAL_ADVICE)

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
        is_other_job = isinstance(other, ResultFile) and other.attributes.get("config") != own
        return not is_other_job and is_same(self, other)

    def __repr__(self) -> str:
        return f"<antsim result {str(self.path)!r} with columns {', '.join(self)}>"

    @property
    def is_run(self) -> bool:
        """False for what `antsim exact` or `antsim lifetimes` wrote, which is only a table."""
        return self.attributes["kind"] == "run"

    @property
    def config(self) -> str:
        """The resolved parameters, as TOML from which `antsim run` gives the same numbers."""
        return (
            self._stored_config
            if result_format_1.has_whole_config(self.attributes)
            else dump_job(self.job)
        )

    @property
    def _stored_config(self) -> str:
        if self.attributes["kind"] == "exact":
            raise InputError(
                "holds theory, not a run", file=self.path, advice="Give a result of antsim run."
            )
        return self.attributes["config"]

    @cached_property
    def job(self) -> Job:
        return parse_job(self._stored_config)

    @property
    def wanted_columns(self) -> tuple[str, ...]:
        """Those that `output.observables` adds to tables and plots."""
        # Parsing the parameters is slow where they hold many hop factors.
        is_named = '"hop_variance"' in self.attributes.get("config", "")
        return self.job.wanted_columns if is_named else ()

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
        return result_format_1.engine_revisions(self["engine"])

    @contextlib.contextmanager
    def reopened(self) -> Iterator[h5py.File]:
        """The open file. Reads that are nested in this share it, and are then much quicker."""
        thread = threading.get_ident()
        if thread in self._open_files:
            yield self._open_files[thread]
            return
        with _opened(self._absolute_path, self.path) as file:
            if file.attrs["finished"] != self.attributes["finished"]:
                raise InputError(
                    "was replaced after it was loaded", file=self.path, advice="Load it again."
                )
            self._open_files[thread] = file
            try:
                yield file
            finally:
                del self._open_files[thread]


@contextlib.contextmanager
def _opened(path: Path, shown: Path) -> Iterator[h5py.File]:
    try:
        path.open("rb").close()
    except OSError as error:
        if os.path.isdir(checkpoint_folder(path)):
            advice = f"antsim show tells how far it is. {_PARTIAL_ADVICE}"
            raise InputError("the run is not finished", file=shown, advice=advice) from None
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
    if not (file.attrs["complete"] or file.attrs.get("partial")):
        raise InputError("is not marked complete", file=shown, advice="Rerun it with --overwrite.")
