"""A run's checkpoint as it stood at any moment, even in the middle of a write."""

import contextlib
import errno
import shutil
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from running import command

from antsim.checkpoint.journal import Journal
from antsim.checkpoint.store import Store
from antsim.ledger.records import Kind, pack_records, read_records
from antsim.ledger.rounds import is_preview, round_of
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

    def scatter(self, random):
        """Leave each point in a random round, and each of that round's units at a random record."""
        self.go_to(1)
        journals = {path: list(read_records(path)) for path in sorted(FOLDER.glob("*.journal"))}
        labels = [record.label for records in journals.values() for record in records]
        point_of = {label.unit: label.point for label in labels if label.kind == Kind.OUTCOME}
        sizes, rounds = Counter(label.unit for label in labels), defaultdict(set)
        for unit, point in point_of.items():
            if not is_preview(unit):
                rounds[point].add(round_of(unit))
        present = {point: random.choice(sorted(own)) for point, own in sorted(rounds.items())}
        for unit, point in sorted(point_of.items()):
            if not is_preview(unit) and round_of(unit) >= present[point]:
                is_present = round_of(unit) == present[point]
                sizes[unit] = random.integers(sizes[unit] // 4, sizes[unit]) if is_present else 0
        for path, records in journals.items():
            kept = (each for each in records if each.label.sequence < sizes[each.label.unit])
            path.write_bytes(pack_records((each.label, each.payload) for each in kept))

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
