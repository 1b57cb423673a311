"""Look at a run, finished or not, without taking a lock or writing a byte."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from antsim.checkpoint.decision import is_written
from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.store import Store
from antsim.config import dump_job
from antsim.errors import InputError
from antsim.files import CHECKPOINT_SUFFIX
from antsim.ledger.records import Kind
from antsim.ledger.summary import summarize
from antsim.planning.sharing import unfinished_shards
from antsim.results.result import Result

_BULK = (Kind.SERIES, Kind.FINAL, Kind.TRAJECTORY, Kind.COUNTS, Kind.PASSAGES)


class Status(NamedTuple):
    columns: dict[str, np.ndarray]  # of the finished points
    progress: str | None  # None for a finished run
    warnings: list[str]
    notes: list[str]
    wanted: tuple[str, ...]  # further columns for the table
    points: Sequence[int] | None = None  # the index of each row, if not all points have one


def output_of(path: Path) -> Path:
    """A checkpoint folder stands for its output."""
    path = path.expanduser()
    return path.with_suffix("") if path.suffix == CHECKPOINT_SUFFIX and path.is_dir() else path


def read_status(output: Path) -> Status:
    checkpoint = Checkpoint(output)
    if not output.exists():
        # The run may finish, and its checkpoint go, at any moment.
        with contextlib.suppress(FileNotFoundError):
            manifest = checkpoint.read_manifest()
            status = _unfinished(Store.open(checkpoint, manifest)) if manifest else None
            if status and not output.exists():
                return status
    result = finished_result(checkpoint)
    warnings = result.warnings
    with contextlib.suppress(FileNotFoundError, InputError):
        manifest = checkpoint.read_manifest()
        if manifest and not is_written(manifest, result):
            progress = _unfinished(Store.open(checkpoint, manifest)).progress
            warnings.append(f"Note: this is the old result. Its replacement is {progress}")
    return Status(result.summary, None, warnings, result.notes, result.wanted_columns)


def stored_config(output: Path) -> str:
    """The parameters, with the seed, of a result or else of its unfinished run."""
    manifest = None if output.exists() else Checkpoint(output).read_manifest()
    return dump_job(manifest.job) if manifest else Result(output).config


def finished_result(checkpoint: Checkpoint) -> Result:
    if not checkpoint.output.exists():
        raise InputError(
            f"{checkpoint.output}: there is no such result, and no checkpoint {checkpoint.shown}. "
            "Give the output path of antsim run."
        )
    return Result(checkpoint.output)


def _unfinished(store: Store) -> Status:
    store.refresh(unread=_BULK)
    ledger, shards = store.ledger, store.manifest.shards
    points = ledger.finished_points()
    table = summarize(ledger, points)
    progress = (
        f"not complete: {math.floor(100 * store.share_done())}% done, "
        f"{len(points)} of {len(ledger.job.points)} points finished. "
    )
    if shards and ledger.is_complete:
        progress += "All shards are done; run antsim merge."
    else:
        if shards:
            missing = listed(unfinished_shards(ledger, shards))
            progress += f"Unfinished shards, of {shards}: {missing}. "
        progress += "If it is not running, the same command resumes it."
    warnings = list(table.advice.warnings())
    return Status(table.columns, progress, warnings, [], ledger.job.wanted_columns, points)


def listed(numbers: list[int]) -> str:
    """As in 0, 2, 5-9."""
    parts = []
    for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        values = [number for _, number in run]
        parts += [f"{values[0]}-{values[-1]}"] if len(values) > 4 else list(map(str, values))
    return ", ".join(parts)
