"""Read what a run has so far, without taking a lock or changing a byte of it."""

import contextlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from antsim.checkpoint.claim import has_result
from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.store import Store
from antsim.errors import InputError
from antsim.files import CHECKPOINT_SUFFIX, check_writable, replacing
from antsim.results.result import Result

Found = TypeVar("Found")


def output_of(path: Path) -> Path:
    """A checkpoint folder stands for its output."""
    path = path.expanduser()
    return path.with_suffix("") if path.suffix == CHECKPOINT_SUFFIX and path.is_dir() else path


def read_unfinished(output: Path, read: Callable[[Store], Found]) -> Found | None:
    """What `read` makes of the unfinished run at this output; None if there is no such run.

    The run may end, or be replaced, at any moment. What was read of it then is read again.
    """
    checkpoint = Checkpoint(output)

    def run_now() -> int | None:
        try:
            manifest = checkpoint.read_manifest()
        except FileNotFoundError:
            return None
        return manifest.identity if manifest and not has_result(checkpoint, manifest) else None

    while (identity := run_now()) is not None:
        try:
            if manifest := checkpoint.read_manifest():
                found = read(Store.open(checkpoint, manifest))
                if run_now() == identity:
                    return found
        except (OSError, InputError):
            if run_now() == identity:
                raise
    return None


def load_so_far(path: str | os.PathLike[str]) -> Result:
    """The result of an unfinished run as far as it has come, or else the file at this path."""
    output = output_of(Path(path))
    with contextlib.ExitStack() as cleanup:
        temporary = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "so-far.h5")
        if not _write(output, temporary):
            return Result(output, partial=True)
        result = Result(temporary, partial=True)
        result.path = output
        weakref.finalize(result, cleanup.pop_all().close)
    return result


def copy_so_far(output: Path, copy: Path, overwrite: bool) -> None:
    if os.path.realpath(copy) == os.path.realpath(output):
        raise InputError("is the run's own output", file=copy, advice="Give -o another name.")
    check_writable(copy, overwrite=overwrite)
    with replacing(copy) as temporary:
        if not _write(output, temporary):
            shutil.copyfile(Result(output, partial=True).path, temporary)


def _write(output: Path, path: Path) -> bool:
    """False if there is no unfinished run."""

    def write(store: Store) -> bool:
        store.look_ahead()
        store.write_to(path, is_whole=False)
        return True

    return bool(read_unfinished(output, write))
