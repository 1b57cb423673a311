"""A run from start to end: claim the output, do its rounds of work, and write the result."""

import math
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from antsim.checkpoint.claim import claim, has_result, tidy_up
from antsim.checkpoint.decision import Command, Verdict, decide
from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.manifest import Manifest
from antsim.checkpoint.store import Store, Unfinished
from antsim.cluster.allocation import Limit
from antsim.cluster.launcher import advice_for_copies
from antsim.cluster.stopping import CTRL_C, Stop, resumable
from antsim.cluster.team import EXPECTED, Team
from antsim.config import load_config, notices
from antsim.config.load import ConfigSource
from antsim.config.values.setting import Setting
from antsim.engines.compiling.notices import told_to
from antsim.errors import AntsimError, InputError
from antsim.files import check_writable
from antsim.model.job import Job
from antsim.model.rules import AUTO_VERSION
from antsim.planning.estimate import Estimate, check_free_space, estimate_job
from antsim.planning.next_work import next_work
from antsim.planning.order import next_units
from antsim.planning.progress import Progress
from antsim.planning.sharing import Shard, deal
from antsim.planning.starts import Starts
from antsim.runner.merge import write_result
from antsim.runner.progress import Reporter, ShowShare, Work
from antsim.runner.warming import compiling_ahead
from antsim.runner.workers import Workers

CHECKPOINT_INTERVAL = 60.0
_TICK = 0.1  # seconds between looks at the workers
_CTRL_C_GRACE, _GRACE = 0.6, 1.4  # seconds that a stop waits for snapshots


@dataclass(frozen=True)
class Options:
    overrides: Sequence[str] = ()
    output: Path | None = None
    workers: int | None = None
    overwrite: bool = False
    quiet: bool = False
    shard: Shard | None = None
    checkpoint_interval: float = CHECKPOINT_INTERVAL
    extend: bool = False
    lifetimes: Mapping[str, Setting] | None = None  # the options of `antsim lifetimes`, by key


class _Setup(NamedTuple):
    """What the leader tells the team once."""

    output: Path
    manifest: Manifest
    estimate: Estimate


class _Orders(NamedTuple):
    """What the leader tells the team for each round."""

    units: list[Unfinished]  # for each member
    progress: Progress  # before these units
    points_done: str
    finished_units: int  # as the leader sees them


class Run:
    def __init__(self, source: ConfigSource, options: Options, stop: Stop, team: Team) -> None:
        self._source, self._options, self._stop, self._team = source, options, stop, team
        self._report = Reporter(options.quiet or team.rank > 0)
        self._writer = options.shard.writer if options.shard else f"process-{team.rank}"
        self._checkpoint: Checkpoint | None = None
        self._claimed: Store | None = None
        self._ordered: set[int] = set()  # the units that have been handed out
        self._share_done = self._seconds_done = 0.0  # the second by the cost model
        self._output = Path()

    def complete(self) -> Path | None:
        """The path of the result, or None for a shard and for all MPI ranks but the first."""
        team = self._team
        try:
            with (
                resumable(lambda: (self._output, self._share_done)),
                team.together(),
                told_to(self._report.note),
            ):
                memory = min(team.share(team.memory_limit()))
                if setup := team.leader(self._stop.at_once()(lambda: self._prepare(memory))):
                    self._work_on(setup)
        finally:
            if self._checkpoint:
                self._checkpoint.lock.release()
        return None if team.rank or self._options.shard else self._output

    def _work_on(self, setup: _Setup) -> None:
        checkpoint = self._checkpoint
        try:
            self._simulate(setup)
            self._team.leader(self._finish)
        except (AntsimError, OSError):
            # Without true locks, a second process may have done the same work, and removed the
            # folder when it had the result.
            if not self._team.leader(lambda: checkpoint and has_result(checkpoint, setup.manifest)):
                raise
            line = f"Warning: another antsim did the same work, and wrote {self._output} first."
            if checkpoint:
                self._report.warn(" ".join(filter(None, [line, self._advice_for_copies])))

    @property
    def _store(self) -> Store:
        assert self._claimed is not None
        return self._claimed

    @property
    def _advice_for_copies(self) -> str | None:
        return None if self._options.shard or self._team.size > 1 else advice_for_copies()

    def _prepare(self, memory: Limit) -> _Setup | None:
        options, report, poll = self._options, self._report, self._stop.check
        config = load_config(self._source, options.overrides, lifetimes=options.lifetimes)
        job = config.job
        assert job is not None
        self._output = output = (options.output or config.output).expanduser()
        file = None if isinstance(self._source, Mapping) else Path(self._source).expanduser()
        if file and os.path.realpath(file) == os.path.realpath(output):
            raise InputError(f"{output}: the output is the parameter file. Give another with -o.")
        estimate = estimate_job(job, config.name, memory)
        self._checkpoint = checkpoint = Checkpoint(output)
        shard, shards = options.shard or (None, None)
        source = Starts(job, config.name, output).digest
        command = Command(job, source, shards, options.overwrite, options.extend)

        store = None
        # Deciding first without the lock means that a refusal leaves no folder behind.
        if decide(checkpoint, command).verdict is not Verdict.NOTHING:
            check_writable(output, overwrite=options.overwrite or options.extend)
            if not checkpoint.folder.exists() and (
                warning := check_free_space(job, config.name, estimate, checkpoint.folder.parent)
            ):
                report.warn(warning)
            store = claim(checkpoint, command, shard, poll, report.warn)
        if store is None:
            tidy_up(checkpoint, poll)
            line = f"{output} is already complete; nothing to do."
            if job.seed is None and shard is None:  # the caller may expect a new sample each time
                report.warn(
                    f"Warning: {line} Nothing was run, and this is the earlier sample. For a new "
                    "one, give another output, or overwrite this one."
                )
            else:
                report.note(line)
            return None
        if options.shard:
            store.narrow_to(options.shard)
        self._claimed = store
        self._announce(job)
        return _Setup(output.absolute(), store.manifest, estimate)

    def _announce(self, asked: Job) -> None:
        """Read the work so far, and say what the user may not expect."""
        store, note = self._store, self._report.note
        checkpoint, ledger, job = store.checkpoint, store.ledger, store.ledger.job
        for line in notices(job.sweep):
            note(line)
        if asked.seed is None:
            note(f"Note: no seed was given; this run has run.seed = {job.seed}.")
        if job.rules != asked.rules:
            note(
                f"Note: this run keeps run.auto_version = {job.auto_version} from the stored one. "
                "For the newest checks and engines, start a new run with "
                f"run.auto_version = {AUTO_VERSION}."
            )
        if self._options.extend and not ledger.base and not (job.history and store.has_work):
            note(f"Note: {self._output} holds no result to extend, so all of it is run.")
        if not checkpoint.lock.is_supported:
            line = "Note: this file system has no locks, so a second writer is not refused."
            note(" ".join(filter(None, [line, self._advice_for_copies])))
        store.refresh()
        pending = store.pending()
        for name in sorted(store.damaged):
            self._report.warn(store.damage_warning(name))
        if ledger.index.finished or any(share is not None for share in pending.values()):
            self._share_done = share = store.share_done()
            note(f"Resuming from {checkpoint.shown}, with {math.floor(100 * share)}% done.")

    def _simulate(self, setup: _Setup) -> None:
        team = self._team
        fitting = setup.estimate.most_workers(team.memory_limit().amount)
        count, limit_note = team.workers(self._options.workers, fitting)
        if limit_note:
            self._report.note(limit_note)
        threads = count * team.size * (setup.manifest.shards or 1)
        expected = setup.estimate.core_seconds / threads
        has_worked = False
        with (
            self._report.progress("Simulating", expected) as show,
            compiling_ahead(setup.manifest.job, setup.estimate.engines),
        ):
            while orders := team.leader(lambda: self._next_orders(count * team.size)):
                self._do_round(setup, orders, count, show)
                has_worked = True
        self._share_done = 1.0
        if not has_worked:
            self._stop.drop_deadline()  # or a result that is slow to write would never be written

    def _next_orders(self, threads: int) -> _Orders | None:
        """The units to do now; None once there are no more."""
        store, ledger = self._store, self._store.ledger
        store.refresh()
        if rounds := next_work(ledger):
            store.add_rounds(rounds, self._writer)
        pending = store.pending()
        if not self._ordered.isdisjoint(pending):
            raise _lost_work(store.checkpoint)
        if not pending:
            return None
        units = next_units(ledger, pending, threads)
        self._ordered.update(units)
        hands = deal({unit: ledger.units[unit].seconds for unit in units}, self._team.size)
        shares = [{unit: pending[unit] for unit in units if unit in own} for own in map(set, hands)]
        points = sum(map(len, ledger.tasks.values()))
        detail = (
            "" if ledger.is_planned else f"{len(ledger.finished_points())} of {points} points done"
        )
        return _Orders(shares, store.progress(), detail, len(ledger.index.finished))

    def _do_round(self, setup: _Setup, orders: _Orders, count: int, show: ShowShare) -> None:
        team = self._team
        if team.size > 1:  # first, since a journal must not be read while it grows
            team.each(lambda: self._catch_up(setup, orders) if team.rank else None)
        workers = team.each(lambda: self._workers_for(orders))

        def close() -> None:
            workers.close(_CTRL_C_GRACE if self._stop.reason == CTRL_C else _GRACE)

        # On NFS a journal is visible to other nodes, and a failed write is reported, only once it
        # is closed. `team.each` waits until every member has closed its own, and shares errors.
        try:
            team.each(lambda: workers.start(count))
            while not all(team.share(team.each(lambda: self._watch(workers)))):
                self._show(orders, np.sum(team.share(workers.work_done), axis=0), show)
        except EXPECTED:
            team.each(close)
            self._raise_share(orders, workers.work_done[0])
            raise
        except BaseException:  # the other members do not know of it, so do not wait for them
            close()
            raise
        team.each(close)
        ordered = (self._store.ledger.units[unit] for hand in orders.units for unit in hand)
        self._seconds_done += 0.0 if team.rank else sum(unit.seconds for unit in ordered)

    def _raise_share(self, orders: _Orders, added: float) -> None:
        """The share done never falls, and stays below 100% while there are orders."""
        self._share_done = max(self._share_done, min(orders.progress.share + added, 0.999))

    def _show(self, orders: _Orders, work_done: np.ndarray, show: ShowShare) -> None:
        (share, seconds), left = work_done, orders.progress.seconds_left
        self._raise_share(orders, share)
        work = Work(self._seconds_done + seconds, None if left is None else left - seconds)
        show(self._share_done, orders.points_done, work)

    def _catch_up(self, setup: _Setup, orders: _Orders) -> None:
        """The other ranks learn the new round, and where the last rings lie, from the folder."""
        if self._claimed is None:
            checkpoint = Checkpoint(setup.output)
            if not checkpoint.folder.is_dir():
                raise AntsimError(
                    f"{checkpoint.folder}: rank {self._team.rank} cannot see this folder. Give an "
                    "output on a file system that all nodes share."
                )
            self._claimed = Store.open(checkpoint, setup.manifest)
        store, ledger = self._store, self._store.ledger
        if not ledger.is_planned:
            store.refresh()
            knows_units = ledger.units.keys() >= orders.units[self._team.rank].keys()
            if not knows_units or len(ledger.index.finished) < orders.finished_units:
                raise _lost_work(store.checkpoint)

    def _workers_for(self, orders: _Orders) -> Workers:
        store, interval = self._store, self._options.checkpoint_interval
        units, weights = orders.units[self._team.rank], orders.progress.shares
        return Workers(store, units, weights, self._writer, interval, self._report.warn)

    def _watch(self, workers: Workers) -> bool:
        has_ended = workers.wait(_TICK)
        if workers.failure:
            raise workers.failure
        if not has_ended:
            self._stop.check()
        return has_ended

    def _finish(self) -> None:
        if shard := self._options.shard:
            self._report.note(
                f"Shard {shard.number}/{shard.of} is done. When all are, run: "
                f"antsim merge {shlex.quote(str(self._output))}"
            )
        else:
            write_result(self._store, self._options.overwrite, self._stop, self._report)


def _lost_work(checkpoint: Checkpoint) -> AntsimError:
    return AntsimError(
        f"{checkpoint.shown}: some finished work is damaged, or is not visible from this node. "
        "Run the same command again to redo it."
    )
