"""Writing a file so that nothing is lost and nothing half-written is ever seen."""

import contextlib
import os
import secrets
import stat
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from antsim.errors import InputError

TEMPORARY_SUFFIX, CHECKPOINT_SUFFIX = ".tmp", ".partial"
_SECONDS_TO_WRITE = 1.0  # a small file


def checkpoint_folder(output: Path) -> Path:
    """Where the unfinished run of an output keeps its work.

    It lies beside the target of a symbolic link, so that the final rename stays on one disk.
    """
    target = Path(os.path.realpath(output))
    return target.parent / (target.name + CHECKPOINT_SUFFIX)


def check_writable(path: Path, *, overwrite: bool) -> None:
    """Refuse an output path now, and not after the work is done."""
    target = Path(os.path.realpath(path))

    def refuse(problem: str, advice: str) -> NoReturn:
        raise InputError(problem, file=path, advice=advice) from None

    try:
        if target.is_dir():
            refuse("the output is a folder", "Give the name of a file.")
        if target.exists() and not target.is_file():
            refuse("the output is not a regular file", "Give another name.")
        if target.exists() and not overwrite:
            refuse("the output exists", "Give another name, or add --overwrite.")
        if not target.parent.is_dir():
            advice = "Create it, or give another path."
            refuse(f"there is no folder {path.parent} for the output", advice)
        # Permission bits do not tell: the disk may be read-only, or the user may be root.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        refuse(f"cannot write the output there ({error.strerror})", "Give another path.")


@contextlib.contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path, in `folder` or beside `path`, and then rename it to `path`.

    A file that is replaced passes its permissions on. A symbolic link is followed, and stays.
    """
    target = Path(os.path.realpath(path))
    temporary = _temporary_in(folder or target.parent)
    try:
        yield temporary
        _sync(temporary, os.O_RDWR)  # Windows syncs only what is open for writing
        _copy_permissions(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        error.filename = str(path)  # the user never saw the temporary name
        raise
    finally:
        temporary.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # some file systems cannot sync a folder
        _sync(target.parent, os.O_RDONLY)


def create_once(path: Path, content: bytes) -> None:
    """Create a small file, unless it exists. Of writers that try at once, exactly one succeeds.

    This needs no lock: making a hard link is atomic, also over NFS, and fails if the name is taken.
    """
    temporary = _temporary_in(path.parent)
    try:
        temporary.write_bytes(content)
        _sync(temporary, os.O_RDWR)
        try:
            os.link(temporary, path)
        except FileExistsError:
            pass
        except OSError:
            _create_without_link(path, content)
    finally:
        temporary.unlink(missing_ok=True)


def _create_without_link(path: Path, content: bytes) -> None:
    """For FAT and some network drives. Here the file is visible before it is whole."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        time.sleep(_SECONDS_TO_WRITE)


def _temporary_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(8)}{TEMPORARY_SUFFIX}"


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as the user's rights and the file system allow."""
    with contextlib.suppress(OSError):
        status = old.stat()
        if hasattr(os, "chown"):
            # One at a time: a member of the group may set the group, but only root the owner.
            for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
                with contextlib.suppress(OSError):
                    os.chown(new, owner, group)
        new.chmod(stat.S_IMODE(status.st_mode))


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
