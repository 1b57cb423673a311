"""Join the shards of a run into its result."""

from pathlib import Path

from antsim.checkpoint.claim import already_running, has_result, tidy_up
from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.lock import Busy
from antsim.checkpoint.status import finished_result, listed
from antsim.checkpoint.store import Store
from antsim.cluster.stopping import Stop, resumable
from antsim.errors import AntsimError
from antsim.files import check_writable
from antsim.planning.sharing import unfinished_shards
from antsim.runner.progress import Reporter

_SO_FAR = "For a copy of the values so far, add --partial -o COPY."


def merge(output: Path, overwrite: bool, stop: Stop, report: Reporter) -> None:
    checkpoint = Checkpoint(output)
    stop.drop_deadline()  # a merge cannot resume halfway, so it may as well try
    try:
        with resumable(lambda: (output, 1.0)):
            manifest = checkpoint.read_manifest()
            if manifest is None:
                finished_result(checkpoint)  # raises InputError if there is no result either
            elif not has_result(checkpoint, manifest):
                try:
                    return _merge(checkpoint, overwrite, stop, report)
                except (AntsimError, OSError):
                    if not has_result(checkpoint, manifest):  # as when another merge was quicker
                        raise
            tidy_up(checkpoint, stop.check)
            report.note(f"{output} is already complete; nothing to do.")
    finally:
        checkpoint.lock.release()


def _merge(checkpoint: Checkpoint, overwrite: bool, stop: Stop, report: Reporter) -> None:
    is_busy = False
    try:
        with checkpoint.lock.setting_up(stop.check):
            checkpoint.lock.claim(None)
    except Busy:
        is_busy = True  # but it is more useful to say which shards are not finished
    manifest = checkpoint.read_manifest()
    if manifest is None:
        raise already_running(checkpoint)
    store = Store.open(checkpoint, manifest)
    store.refresh(stop.check)
    if not store.ledger.is_complete:
        raise AntsimError(_what_is_missing(store, is_busy))
    if is_busy:
        raise already_running(checkpoint)
    overwrite = overwrite or manifest.overwrite or bool(manifest.base)
    check_writable(checkpoint.output, overwrite=overwrite)
    for line in _mismatches(store):
        report.warn(f"Warning: {line} It is left out.")
    write_result(store, overwrite, stop, report)


def write_result(store: Store, overwrite: bool, stop: Stop, report: Reporter) -> None:
    with report.progress("Writing") as show:

        def go_on(share: float) -> None:
            stop.check()
            show(share)

        store.write_result(overwrite, go_on)
    report.note(f"{'Extended' if store.manifest.base else 'Wrote'} {store.checkpoint.output}.")


def _what_is_missing(store: Store, is_busy: bool) -> str:
    output, count = store.checkpoint.output, store.manifest.shards
    verb = "lifetimes" if store.manifest.job.lifetimes else "run"
    if count is None:
        again = f"Run its antsim {verb} command again."
        return f"{output}: is not finished, and has no shards. {again} {_SO_FAR}"
    missing = unfinished_shards(store.ledger, count)
    names = (
        f"shards {listed(missing)} of {count} are"
        if len(missing) > 1
        else f"shard {missing[0]} of {count} is"
    )
    lines = [f"{output}: {names} missing or unfinished."]
    lines += _mismatches(store)
    lines += [f"{name} is damaged." for name in sorted(store.damaged)]
    again = f"--shard {missing[0]}/{count}{' and so on' if len(missing) > 1 else ''}"
    if store.manifest.overwrite and output.exists():
        again += ", keeping --overwrite"
    wait = "Some are still running: wait for them, or run" if is_busy else "Run"
    return " ".join(
        [*lines, f"{wait} the same antsim {verb} command with {again}, then merge again.", _SO_FAR]
    )


def _mismatches(store: Store) -> list[str]:
    return [
        f"{name} is from a run with other parameters: {'; '.join(differences)}."
        for name, differences in store.foreign.items()
    ]
