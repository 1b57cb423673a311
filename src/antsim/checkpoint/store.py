"""A ledger in its checkpoint: reading it from the folder, adding to it, and writing its result."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.journal import Journal
from antsim.checkpoint.manifest import Manifest
from antsim.compat.checkpoint_format_2 import progress_of
from antsim.config import job_differences
from antsim.errors import InputError
from antsim.files import check_writable, replacing
from antsim.ledger.assembly import assemble
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Kind, Label, StoredRecord, read_records
from antsim.ledger.rounds import Round, encode_rounds, plan_digest
from antsim.planning.next_work import new_ledger, next_work, tasks_of
from antsim.planning.progress import Progress
from antsim.planning.sharing import Shard, shard_ledger
from antsim.results.result import Result
from antsim.results.stored_sums import StoredSums
from antsim.results.writer import Origin

# Units that are not finished, each with its share done if it has a snapshot, and else with None.
Unfinished = dict[int, float | None]


class Store:
    """Its ledger has the opening rounds at first, and what the journals hold after `refresh`."""

    def __init__(self, checkpoint: Checkpoint, manifest: Manifest, ledger: Ledger) -> None:
        self.checkpoint, self.manifest, self.ledger = checkpoint, manifest, ledger
        self.damaged: set[str] = set()  # names of files
        self.foreign: dict[str, list[str]] = {}  # journals of other runs, and how those differ
        self._shard: Shard | None = None
        self._read: set[Path] = set()

    @classmethod
    def open(cls, checkpoint: Checkpoint, manifest: Manifest) -> "Store":
        """Writes nothing. Raises InputError if the work cannot be taken up."""
        job, base = manifest.job, _base_of(checkpoint, manifest)
        if (rounds := checkpoint.read_plan(manifest)) is None:  # the file is lost or damaged
            ledger = new_ledger(job, base, manifest.layout)
        else:
            ledger = Ledger(job, tasks_of(job), base, manifest.layout)
            ledger.open_with(rounds)
        if plan_digest(ledger.opening) != manifest.plan:
            raise InputError(
                f"has lost its plan, and antsim {manifest.antsim_version} cut it into other work "
                "units",
                file=checkpoint.shown,
                advice="Finish it with that version, or start again with --overwrite.",
            )
        return cls(checkpoint, manifest, ledger)

    def narrow_to(self, shard: Shard) -> None:
        self._shard, self.ledger = shard, shard_ledger(self.ledger, shard)

    def refresh(
        self, poll: Callable[[], None] = lambda: None, unread: tuple[Kind, ...] = ()
    ) -> None:
        """Take in the journals that are new. Records of the `unread` kinds are not checked."""
        paths = [path for path in self.checkpoint.journals() if path not in self._read]
        self._read.update(paths)
        self.ledger.add(self.records(paths, poll, unread))

    def records(
        self, journals: list[Path], poll: Callable[[], None], unread: tuple[Kind, ...] = ()
    ) -> Iterator[tuple[Path, StoredRecord]]:
        """Those of this run, each with its file."""
        for path in filter(self._is_own, journals):
            for record in read_records(path, unread):
                poll()
                if record is None:
                    self.damaged.add(path.name)
                elif record.label.kind != Kind.MANIFEST:
                    yield path, record

    def _is_own(self, path: Path) -> bool:
        writer, shard = path.name.partition(".")[0], self._shard
        if shard and writer != shard.writer and writer.endswith(f"-of-{shard.of}"):
            return False
        manifest = self.checkpoint.manifest_in(path)
        if manifest is None:
            with contextlib.suppress(FileNotFoundError):  # another process has just removed it
                if path.stat().st_size:
                    self.damaged.add(path.name)
            return False
        if manifest.identity != self.manifest.identity:
            self.foreign[path.name] = _differences(manifest, self.manifest)
        return manifest.identity == self.manifest.identity

    def pending(self) -> Unfinished:
        """The units that can be done now."""
        ledger, counts = self.ledger, self.ledger.index.counts
        units: Unfinished = {
            unit.id: None for task in ledger.tasks for unit in ledger.pending(task)
        }
        for unit in self.checkpoint.snapshot_units() & units.keys():
            units[unit] = self.checkpoint.snapshot_share(self.manifest, unit, counts[unit])
            if units[unit] is None:
                self.damaged.add(f"{unit}.snapshot")
        return units

    @property
    def has_work(self) -> bool:
        return bool(self.checkpoint.journals() or self.checkpoint.snapshot_units())

    def progress(self) -> Progress:
        return progress_of(self.manifest.began_in_format)(self.ledger)

    def share_done(self) -> float:
        """With that of the units which have a snapshot."""
        if self.ledger.is_complete:
            return 1.0
        share, shares, _ = self.progress()
        begun = sum(shares[unit] * done for unit, done in self.pending().items() if done)
        return min(share + begun, 0.999)

    def new_journal(self, writer: str) -> Journal:
        return self.checkpoint.new_journal(self.manifest, writer)

    def add_rounds(self, rounds: list[Round], writer: str) -> None:
        """They are stored before any of their work, so that a resumed run finds them."""
        with contextlib.closing(self.new_journal(writer)) as journal:
            journal.append([(Label(Kind.PLAN), encode_rounds(rounds))])
            journal.sync()
        self._read.add(journal.path)
        self.ledger.add_rounds(rounds)

    def look_ahead(self, unread: tuple[Kind, ...] = ()) -> None:
        """For a reader: take in the journals, and learn which idle points are finished."""
        self.refresh(unread=unread)
        self.ledger.add_rounds(next_work(self.ledger))

    def write_to(
        self, path: Path, show: Callable[[float], None] = lambda share: None, *, is_whole: bool
    ) -> None:
        manifest, base = self.manifest, self.ledger.base
        revisions = (base.engine_revisions if base else {}) | manifest.revisions
        origin = Origin(
            manifest.started, manifest.source, manifest.plan, manifest.antsim_version, revisions
        )
        assemble(self.ledger, path, origin, show, is_whole=is_whole)

    def write_result(self, overwrite: bool, show: Callable[[float], None]) -> None:
        """Put the result in place, and only then remove the checkpoint."""
        checkpoint, base = self.checkpoint, self.ledger.base
        with replacing(checkpoint.output, checkpoint.folder) as path:
            self.write_to(path, show, is_whole=True)
            # Another file may have appeared at the output. Reopening a base refuses if so.
            with self.ledger.reading():
                check_writable(checkpoint.output, overwrite=overwrite or base is not None)
        checkpoint.remove()

    def damage_warning(self, name: str) -> str:
        path = self.checkpoint.shown / name
        return f"Warning: the checkpoint file {path} is damaged; its work is redone."


def _base_of(checkpoint: Checkpoint, manifest: Manifest) -> StoredSums | None:
    if not manifest.base:
        return None
    result = Result(checkpoint.output) if checkpoint.output.exists() else None
    if result is None or result.attributes.get("started") != manifest.base:
        raise InputError(
            f"extends a result that is no longer at {checkpoint.output}",
            file=checkpoint.shown,
            advice="Put that result back, or start again with --overwrite.",
        )
    return StoredSums(result)


def _differences(other: Manifest, own: Manifest) -> list[str]:
    if differences := job_differences(other.job, own.job):
        return differences
    if other.revisions != own.revisions:
        return [f"antsim {other.antsim_version} ran it, on another revision of an engine"]
    return ["it began from other rings or units"]
