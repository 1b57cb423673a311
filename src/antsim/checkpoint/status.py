"""Look at a run, finished or not, without taking a lock or writing a byte."""

import contextlib
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.partial import read_unfinished
from antsim.checkpoint.store import Store
from antsim.config import dump_job
from antsim.errors import InputError
from antsim.ledger.records import Kind
from antsim.ledger.summary import summarize
from antsim.planning.sharing import unfinished_shards
from antsim.results.result import Result

_BULK = (Kind.SERIES, Kind.FINAL, Kind.TRAJECTORY, Kind.COUNTS, Kind.PASSAGES)


class Status(NamedTuple):
    columns: dict[str, np.ndarray]  # of the finished points, or of all
    progress: str | None  # None for a finished run
    warnings: list[str]
    notes: list[str]
    wanted: tuple[str, ...]  # further columns for the table
    points: Sequence[int] | None = None  # the index of each row, if not all points have one


def read_status(output: Path, *, partial: bool = False) -> Status:
    """With `partial`, an unfinished run gives a row for every point, and comes before a result."""
    wants_run = partial or not output.exists()
    if wants_run and (status := read_unfinished(output, lambda store: _unfinished(store, partial))):
        return status
    result = finished_result(Checkpoint(output), partial=partial)
    warnings = result.warnings
    with contextlib.suppress(InputError):
        if status := read_unfinished(output, lambda store: _unfinished(store, False)):
            warnings.append(f"Note: this is the old result. Its replacement is {status.progress}")
    return Status(result.summary, None, warnings, result.notes, result.wanted_columns)


def stored_config(output: Path) -> str:
    """The parameters, with the seed, of a result or else of its unfinished run."""
    manifest = None if output.exists() else Checkpoint(output).read_manifest()
    return dump_job(manifest.job) if manifest else Result(output, partial=True).config


def finished_result(checkpoint: Checkpoint, *, partial: bool = False) -> Result:
    if not checkpoint.output.exists():
        raise InputError(
            f"{checkpoint.output}: there is no such result, and no checkpoint {checkpoint.shown}. "
            "Give the output path of antsim run."
        )
    return Result(checkpoint.output, partial=partial)


def _unfinished(store: Store, partial: bool) -> Status:
    store.refresh(unread=_BULK)
    ledger, shards = store.ledger, store.manifest.shards
    progress = f"not complete: {math.floor(100 * store.share_done())}% done, "
    missing = unfinished_shards(ledger, shards) if shards else []
    if partial:
        store.look_ahead(unread=_BULK)
    finished, count = ledger.finished_points(), len(ledger.job.points)
    points = range(count) if partial else finished
    table = summarize(ledger, points)
    progress += f"{len(finished)} of {count} points finished. "
    if shards and not missing:
        progress += "All shards are done; run antsim merge."
    else:
        if shards:
            progress += f"Unfinished shards, of {shards}: {listed(missing)}. "
        progress += "If it is not running, the same command resumes it."
    if len(points) < count:
        progress += " Add --partial for the values so far of all points."
    warnings = list(table.advice.warnings())
    return Status(table.columns, progress, warnings, [], ledger.job.wanted_columns, points)


def listed(numbers: list[int]) -> str:
    """As in 0, 2, 5-9."""
    parts = []
    for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        values = [number for _, number in run]
        parts += [f"{values[0]}-{values[-1]}"] if len(values) > 4 else list(map(str, values))
    return ", ".join(parts)
