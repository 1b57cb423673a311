"""The folder OUTPUT.partial, which holds all that an unfinished run has done.

- `manifest` says whose work it is.
- `*.plan` holds the opening rounds of its plan.
- `*.journal` hold what the units have produced, and any later rounds.
- `*.snapshot` hold the state of units that are under way, each replaced as a whole.
- `*.successor` names the run that took the folder over from an earlier one.

Several processes may set the folder up at once, and locks may not keep them apart. So a manifest
is created atomically, and a file is deleted only if it shows that it belongs to another run.
"""

import contextlib
import json
import secrets
import time
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from antsim.checkpoint.journal import Journal
from antsim.checkpoint.lock import WorkLock
from antsim.checkpoint.manifest import CHECKPOINT_VERSION, Manifest
from antsim.compat import checkpoint_format_1
from antsim.errors import AntsimError, InputError
from antsim.files import (
    CHECKPOINT_SUFFIX,
    TEMPORARY_SUFFIX,
    checkpoint_folder,
    create_once,
    replacing,
)
from antsim.ledger.records import (
    Arrays,
    Kind,
    Label,
    first_record,
    header,
    pack_arrays,
    unpack_arrays,
)
from antsim.ledger.rounds import Round, decode_rounds, encode_rounds

_ABANDONED_SECONDS = 600  # allows for delayed writes, and for clocks that differ between nodes
_MOST_DAMAGED_SUCCESSORS = 20


class _Snapshot(NamedTuple):
    """What a snapshot says of itself. Only these methods know its places in a record's label."""

    identity: int  # of its run
    unit: int
    records: int  # that the unit had written
    share_done: float

    @classmethod
    def of(cls, label: Label) -> "_Snapshot":
        return cls(label.point, label.unit, label.sequence, label.frame / 2**30)

    @property
    def label(self) -> Label:
        share = int(self.share_done * 2**30)
        return Label(Kind.SNAPSHOT, self.unit, self.records, point=self.identity, frame=share)


class Checkpoint:
    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = checkpoint_folder(output)
        self.shown = self.folder if output.is_symlink() else Path(f"{output}{CHECKPOINT_SUFFIX}")
        self.lock = WorkLock(self.folder / "lock")

    def read_manifest(self) -> Manifest | None:
        """If the manifest is damaged, the copy at the head of a journal stands in."""
        own = self.folder / "manifest"
        if not own.is_file():
            return None
        return next(filter(None, map(self.manifest_in, [own, *self.journals()])), None)

    def manifest_version(self) -> str | None:
        """A checksum of the manifest file; None if the file is missing or damaged."""
        record = first_record(self.folder / "manifest")
        return f"{zlib.crc32(record.payload):08x}" if record and record.payload else None

    def keep_manifest(self, manifest: Manifest) -> None:
        """Update the manifest of the run that has the folder already."""
        if self.manifest_in(self.folder / "manifest") != manifest:
            self._write("manifest", Label(Kind.MANIFEST), manifest.encode())

    def offer(self, manifest: Manifest, former: str | None) -> bool:
        """Try to give the folder to a new run, in place of the manifest of version `former`.

        All processes that offer to replace the same version get the same winner. Returns whether
        it is this manifest.
        """
        own, payload = self.folder / "manifest", manifest.encode()
        content = header(Label(Kind.MANIFEST), payload) + payload
        if former is None:
            create_once(own, content)
            if self.manifest_version() or not own.exists():
                is_winner = self.manifest_in(own) == manifest
                if is_winner:
                    self._drop_other_runs(manifest)
                return is_winner
        winner = self._successor(former or "damaged", content)
        if self.manifest_version() == former:
            self._drop_other_runs(winner)
            self.keep_manifest(winner)
        return winner == manifest

    def _successor(self, former: str, content: bytes) -> Manifest:
        """The manifest that replaces the version `former`: the first that any process offered."""
        for attempt in range(_MOST_DAMAGED_SUCCESSORS):
            path = self.folder / f"{former}-{attempt}.successor"
            create_once(path, content)
            if winner := self.manifest_in(path):
                return winner
        raise AntsimError(f"{self.shown}: files written here cannot be read back. Check the disk.")

    def _drop_other_runs(self, manifest: Manifest) -> None:
        def identity(path: Path) -> int | None:
            if path.suffix == ".journal":
                other = self.manifest_in(path)
                return other.identity if other else None
            record = first_record(path, unread=(Kind.SNAPSHOT,))
            return _Snapshot.of(record.label).identity if record else None

        for path in self.journals() + self._files("*.snapshot"):
            if identity(path) not in (None, manifest.identity):
                path.unlink(missing_ok=True)

    def read_plan(self, manifest: Manifest) -> list[Round] | None:
        payload = self._plan_payload(manifest)
        return decode_rounds(payload) if payload else None

    def keep_plan(self, manifest: Manifest, rounds: Iterable[Round]) -> None:
        """Store the opening rounds, unless they are there already."""
        if not self._plan_payload(manifest):
            self._write(f"{manifest.identity:x}.plan", Label(Kind.PLAN), encode_rounds(rounds))

    def _plan_payload(self, manifest: Manifest) -> bytes | None:
        record = first_record(self.folder / f"{manifest.identity:x}.plan")
        return record.payload if record else None

    def journals(self) -> list[Path]:
        return self._files("*.journal")

    def new_journal(self, manifest: Manifest, writer: str) -> Journal:
        return Journal(self.folder / f"{writer}.{secrets.token_hex(6)}.journal", manifest.encode())

    def save_snapshot(
        self,
        manifest: Manifest,
        unit: int,
        records: int,
        done: float,
        arrays: Mapping[str, np.ndarray],
    ) -> None:
        label = _Snapshot(manifest.identity, unit, records, done).label
        self._write(f"{unit}.snapshot", label, *pack_arrays(arrays))

    def snapshot_units(self) -> set[int]:
        return {int(path.stem) for path in self._files("*.snapshot") if path.stem.isdecimal()}

    def snapshot_share(self, manifest: Manifest, unit: int, records: int) -> float | None:
        """The share done, or None if the snapshot does not follow from the intact `records`."""
        record = first_record(self.folder / f"{unit}.snapshot", unread=(Kind.SNAPSHOT,))
        if record is None:
            return None
        found = _Snapshot.of(record.label)
        is_own = (found.identity, found.unit) == (manifest.identity, unit)
        return found.share_done if is_own and found.records <= records else None

    def load_snapshot(self, manifest: Manifest, unit: int) -> Arrays | None:
        record = first_record(self.folder / f"{unit}.snapshot")
        if record and record.payload and _Snapshot.of(record.label).identity == manifest.identity:
            return unpack_arrays(record.payload)
        return None

    def pass_snapshot_on(self, unit: int, old: Manifest, new: Manifest) -> None:
        record = first_record(self.folder / f"{unit}.snapshot")
        if record and record.payload and _Snapshot.of(record.label).identity == old.identity:
            label = _Snapshot.of(record.label)._replace(identity=new.identity).label
            self._write(f"{unit}.snapshot", label, record.payload)

    def drop_snapshot(self, unit: int) -> None:
        (self.folder / f"{unit}.snapshot").unlink(missing_ok=True)

    def drop_abandoned_files(self) -> None:
        """Remove the temporary files of killed writers. A fresh one may still be in use."""
        for path in self._files(f".*{TEMPORARY_SUFFIX}"):
            with contextlib.suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()

    def remove(self) -> None:
        """Once the result is in place. The manifest goes last: it shows that the rest is spent."""
        self._remove("*.journal", "*.snapshot", "*.plan", "*.successor", f".*{TEMPORARY_SUFFIX}")
        self._remove("manifest")
        self.remove_if_empty()

    def remove_if_empty(self) -> None:
        self._remove("lock")
        self.lock.release()  # NFS keeps an open file under another name
        with contextlib.suppress(OSError):  # someone else's files stay
            self.folder.rmdir()

    def _files(self, pattern: str) -> list[Path]:
        return sorted(self.folder.glob(pattern))

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self._files(pattern):
                path.unlink(missing_ok=True)

    def _write(self, name: str, label: Label, *payload: bytes | memoryview) -> None:
        with replacing(self.folder / name) as temporary, temporary.open("wb") as file:
            file.writelines([header(label, *payload), *payload])

    def manifest_in(self, path: Path) -> Manifest | None:
        record = first_record(path)
        if not record or record.label.kind != Kind.MANIFEST or not record.payload:
            return None
        fields = json.loads(record.payload)
        if (version := fields.pop("checkpoint_version")) > CHECKPOINT_VERSION:
            raise InputError(
                f"has checkpoint_version {version}, newer than the {CHECKPOINT_VERSION} that this "
                "antsim reads",
                file=self.shown,
                advice="Upgrade antsim.",
            )
        return Manifest(**checkpoint_format_1.MANIFEST_FIELDS | fields)
