"""Carry a decision out: take the work for this process, and set up its checkpoint."""

import secrets
import time
from collections.abc import Callable
from dataclasses import replace

from antsim.checkpoint.decision import (
    Command,
    Decision,
    Verdict,
    decide,
    engines_of,
    is_written,
    started,
)
from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.handover import copy_work, taken_over
from antsim.checkpoint.lock import Busy
from antsim.checkpoint.manifest import Manifest
from antsim.checkpoint.store import Store
from antsim.cluster.launcher import advice_for_copies
from antsim.config import dump_job
from antsim.engines.specs import ENGINES
from antsim.errors import AntsimError, InputError
from antsim.ledger.rounds import plan_digest
from antsim.planning.next_work import new_ledger
from antsim.results.hdf5 import now
from antsim.results.result import Result


def claim(
    checkpoint: Checkpoint,
    command: Command,
    shard: int | None,
    poll: Callable[[], None],
    warn: Callable[[str], None],
) -> Store | None:
    """The work for this process to do, or None if another has just finished it.

    Processes that start together may each decide to begin, with a seed of their own. Only one of
    their manifests is accepted; the others then decide again, and join that run.
    """
    try:
        with checkpoint.lock.setting_up(poll):
            while True:
                former = checkpoint.manifest_version()
                decision = decide(checkpoint, command)
                if decision.verdict is Verdict.NOTHING:
                    return None
                if decision.store:
                    store = _resume(decision.store, command, shard)
                    break
                checkpoint.lock.claim(None)
                if decision.warning:
                    warn(decision.warning)
                store = _new_work(checkpoint, decision, command, warn)
                if decision.earlier:
                    copy_work(decision.earlier, store, poll)
                if checkpoint.offer(store.manifest, former):
                    break
                poll()
                time.sleep(0.02)
            checkpoint.lock.claim(shard)
            checkpoint.keep_plan(store.manifest, store.ledger.opening)
            checkpoint.drop_abandoned_files()
            return store
    except Busy:
        raise already_running(checkpoint, advice_for_copies()) from None


def _resume(store: Store, command: Command, shard: int | None) -> Store:
    checkpoint, old = store.checkpoint, store.manifest
    checkpoint.lock.claim(shard if command.shards == old.shards else None)
    store.manifest = replace(old, shards=command.shards or old.shards, overwrite=command.overwrite)
    checkpoint.keep_manifest(store.manifest)
    return store


def _new_work(
    checkpoint: Checkpoint, decision: Decision, command: Command, warn: Callable[[str], None]
) -> Store:
    job, earlier = decision.job, decision.earlier
    if job.seed is None:
        job = replace(job, seed=secrets.randbits(48))
    ledger = taken_over(earlier, job, warn) if earlier else new_ledger(job, decision.base)
    manifest = Manifest(
        config=dump_job(ledger.job),
        source=command.source,
        plan=plan_digest(ledger.opening),
        started=now(),
        shards=command.shards,
        overwrite=command.overwrite,
        revisions={name: ENGINES[name].revision for name in sorted(engines_of(ledger))},
        base=started(decision.base),
    )
    if earlier:  # its records keep their layout
        old = earlier.manifest
        manifest = replace(
            manifest, began_in_format=old.began_in_format, antsim_version=old.antsim_version
        )
    return Store(checkpoint, manifest, ledger)


def already_running(checkpoint: Checkpoint, advice: str | None = None) -> AntsimError:
    return AntsimError(
        f"{checkpoint.output}: another antsim is already running this work, and holds its lock. "
        + (advice or "Wait for it, or stop it; antsim show tells how far it is.")
    )


def has_result(checkpoint: Checkpoint, manifest: Manifest) -> bool:
    """Whether the result of this manifest's run is in place, whoever wrote it."""
    try:
        return is_written(manifest, Result(checkpoint.output))
    except InputError:
        return False


def tidy_up(checkpoint: Checkpoint, poll: Callable[[], None]) -> None:
    """Remove what a run left if it was killed just after its result was in place."""
    if not checkpoint.folder.is_dir():
        return
    try:
        with checkpoint.lock.setting_up(poll):
            checkpoint.lock.claim(None)
            old = checkpoint.read_manifest()
            if old is None:  # another process may be about to begin here
                checkpoint.drop_abandoned_files()
                checkpoint.remove_if_empty()
            elif has_result(checkpoint, old):
                checkpoint.remove()
    except (Busy, OSError):
        pass  # it is in use, or not ours to remove
