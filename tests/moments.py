"""A run's checkpoint as it stood at any moment, even in the middle of a write."""

import contextlib
import errno
import shutil
from pathlib import Path

import pytest
from running import command

from antsim.checkpoint.journal import Journal
from antsim.checkpoint.store import Store
from antsim.planning import previews, stages
from antsim.runner import simulation

FOLDER = Path("job.h5.partial")


def as_if_long(monkeypatch, factor=1e3):
    """Give small jobs the previews, stages and interims of jobs that cost so many times more."""
    for module, name in (
        (previews, "_DEAR_SECONDS"),
        (stages, "_STAGE_SECONDS"),
        (simulation, "_INTERIM_SECONDS"),
    ):
        monkeypatch.setattr(module, name, getattr(module, name) / factor)
    monkeypatch.setattr(simulation, "_INTERIM_BYTES", 1e15)
    monkeypatch.setattr(previews, "_MOST_SHARE", 10.0)


class Moments:
    """Runs job.toml up to just before its result, and remembers the order of all that it wrote."""

    def __init__(self, *options):
        self._written = {}
        append = Journal.append

        def remember(journal, records):
            append(journal, records)
            self._written[journal.path.name] = journal.path.stat().st_size

        def fail(*_):
            raise OSError(errno.EIO, "Input/output error")

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Journal, "append", remember)
            patch.setattr(Store, "write_result", fail)
            ran = command("run", "job.toml", "--workers", 1, *options)
        assert "Input/output error" in ran.stderr, ran.stderr
        self._whole = Path("whole")
        shutil.rmtree(self._whole, ignore_errors=True)
        # What was taken over from an earlier run is whole before that run gives way.
        self._written = {name: n for name, n in self._written.items() if "earlier" not in name}
        FOLDER.rename(self._whole)

    def go_to(self, share):
        """Leave the checkpoint as a kill would, after this share of its bytes."""
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(FOLDER)
        shutil.copytree(self._whole, FOLDER)
        left = int(share * sum(self._written.values()))
        for name, size in self._written.items():
            if left <= 0:
                (FOLDER / name).unlink()
            elif left < size:
                (FOLDER / name).write_bytes((FOLDER / name).read_bytes()[:left])
            left -= size
