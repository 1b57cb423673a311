"""What a command means for its output: do nothing, begin, resume, or refuse.

The finished result is looked at first:

    result              plain       --overwrite     --extend
    none                go on       go on           go on
    this job's          NOTHING     go on           NOTHING
    this job adds to it refuse      go on           go on, with the result as base
    any other file      refuse      go on           refuse

Going on, the checkpoint decides:

    checkpoint                      plain       --overwrite             --extend alone
    none, or the result's leftover  BEGIN       BEGIN                   BEGIN
    this job's                      RESUME      RESUME                  RESUME
    this job's, with other shards   refuse      RESUME                  refuse
    this job extends it             refuse      BEGIN, with a warning   BEGIN, with its work
    another job's or revision's     refuse      BEGIN, with a warning   refuse
"""

from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from antsim.checkpoint.folder import Checkpoint
from antsim.checkpoint.manifest import Manifest
from antsim.checkpoint.store import Store
from antsim.config import dump_job, job_differences, parse_job
from antsim.config.extension import adopt, extended, extension_obstacles
from antsim.engines.specs import ENGINES
from antsim.errors import InputError
from antsim.ledger.ledger import Ledger
from antsim.model.job import Job
from antsim.planning.starts import Starts
from antsim.results.result import Result
from antsim.results.stored_sums import StoredSums

_OTHER_SOURCE = "the result named in lattice.initial has changed"
_NO_SUMS = "it was run in format 1, which does not keep the sums of each group of replicas"
_ADVICE = "Give another output with -o, or add --overwrite to replace it."
_ADVICE_TO_EXTEND = (
    "Add --extend to keep its work and do only what is new. Or give another output with -o, or add "
    "--overwrite to replace it."
)
_ADVICE_NOT_TO_EXTEND = (
    "--extend changes precision and max_time, and adds replicas, time or sweep values. Give "
    "another output with -o. Or add --overwrite and keep --extend, which drops only the unfinished "
    "work."
)


class Command(NamedTuple):
    job: Job
    source: str  # the digest of the result named in lattice.initial, if any
    shards: int | None = None
    overwrite: bool = False
    extend: bool = False


class Verdict(Enum):
    NOTHING = auto()
    BEGIN = auto()
    RESUME = auto()


class Decision(NamedTuple):
    verdict: Verdict
    job: Job  # with what the parameter file leaves open taken from the stored run
    base: StoredSums | None = None  # the result to extend
    store: Store | None = None  # to resume
    warning: str | None = None  # about unfinished work that beginning will drop
    earlier: Store | None = None  # an unfinished run whose work the job takes over


def decide(checkpoint: Checkpoint, command: Command) -> Decision:
    """Writes nothing. A refusal is an InputError."""
    result = _finished_result(checkpoint, command)
    decision = _meet_result(result, command) if result else Decision(Verdict.BEGIN, command.job)
    manifest = None if decision.verdict is Verdict.NOTHING else checkpoint.read_manifest()
    if manifest is None or (result and is_written(manifest, result)):
        return decision
    return _meet_checkpoint(checkpoint, manifest, command, decision)


def is_written(manifest: Manifest, result: Result) -> bool:
    """Whether this is the result of that checkpoint, which is then only a leftover."""
    return result.attributes.get("started") == manifest.started


def _finished_result(checkpoint: Checkpoint, command: Command) -> Result | None:
    output = checkpoint.output
    if not output.is_file():
        return None
    try:
        result = Result(output)
        _ = result.job
    except InputError as error:
        if command.overwrite and not command.extend:
            return None
        problem = f"the output exists already ({error.problem})"
        raise InputError(problem, file=output, advice=_ADVICE) from None
    return result


def _meet_result(result: Result, command: Command) -> Decision:
    job, old_source = command.job, result.attributes["source_digest"]
    differences = _differences(result.job, old_source, job, command.source)
    if command.overwrite and not command.extend:
        rules = job.rules if differences else adopt(job, result.job).rules
        return Decision(Verdict.BEGIN, replace(job, rules=rules))
    if not differences:
        return Decision(Verdict.NOTHING, result.job)
    longer = extended(result.job, job)
    obstacles = extension_obstacles(result.job, longer) or _obstacles_in(result, command, longer)
    if not command.extend:
        problem = f"holds a run with other parameters: {differences}"
        advice = _ADVICE if obstacles else _ADVICE_TO_EXTEND
        raise InputError(problem, file=result.path, advice=advice)
    if obstacles:
        raise InputError(
            f"{result.path}: cannot be extended: {'; '.join(obstacles)}. --extend adds replicas, "
            "time, precision or sweep values. For a new run, give another output with -o, or use "
            "--overwrite in place of --extend."
        )
    return Decision(Verdict.BEGIN, longer, StoredSums(result))


def _obstacles_in(result: Result, command: Command, longer: Job) -> list[str]:
    """Reasons against an extension that lie in the file, not in the parameters."""
    if not StoredSums(result).are_extendable:
        return [_NO_SUMS]
    if result.attributes["source_digest"] != command.source:
        return [_OTHER_SOURCE]
    used = set(result["engine"].tolist())
    revisions = {name: n for name, n in result.engine_revisions.items() if name in used}
    return _obstacles_in_source(longer) or _revised(revisions)


def _obstacles_in_source(longer: Job) -> list[str]:
    try:
        Starts(parse_job(dump_job(longer)))
    except InputError as error:
        return [f"{error.key}: {error.problem}"]
    return []


def _meet_checkpoint(
    checkpoint: Checkpoint, old: Manifest, command: Command, fresh: Decision
) -> Decision:
    try:
        differences = _differences(old.job, old.source, fresh.job, command.source)
        if differences or old.base != started(fresh.base):
            return _meet_other_job(checkpoint, old, command, fresh, differences)
        store = _open(checkpoint, old, fresh.job)
    except InputError as refusal:
        if not command.overwrite:
            raise
        drops = f"Warning: --overwrite drops the work in {checkpoint.shown}"
        return fresh._replace(warning=f"{drops}, which {refusal.problem}.")
    if command.shards and old.shards and command.shards != old.shards and not command.overwrite:
        raise InputError(
            f"was begun with {old.shards} shards, not {command.shards}",
            file=checkpoint.shown,
            advice=f"Use {old.shards}, or add --overwrite to deal the remaining work anew.",
        )
    return Decision(Verdict.RESUME, store.manifest.job, fresh.base, store)


def _meet_other_job(
    checkpoint: Checkpoint, old: Manifest, command: Command, fresh: Decision, differences: str
) -> Decision:
    unfinished = replace(
        old.job, stopped_after=(0,) * len(old.job.points) if old.job.precision else ()
    )
    longer = extended(unfinished, command.job)
    obstacles = extension_obstacles(longer.history[-1], longer)
    if old.base != started(fresh.base):
        obstacles = ["it extends another result" if old.base else "it is to replace the result"]
    elif old.source != command.source:
        obstacles = [_OTHER_SOURCE]
    elif not old.layout.keeps_groups:
        obstacles = [_NO_SUMS]
    obstacles = obstacles or _obstacles_in_source(longer)
    if command.extend and not command.overwrite and not obstacles:
        return Decision(Verdict.BEGIN, longer, fresh.base, earlier=_open(checkpoint, old, longer))
    problem = "holds an unfinished run with other parameters"
    if command.extend and obstacles:
        problem += f", which cannot be extended: {'; '.join(obstacles)}"
        raise InputError(problem, file=checkpoint.shown, advice=_ADVICE_NOT_TO_EXTEND)
    problem += f": {differences or obstacles[0]}"
    advice = _ADVICE if obstacles else _ADVICE_TO_EXTEND
    raise InputError(problem, file=checkpoint.shown, advice=advice)


def _open(checkpoint: Checkpoint, old: Manifest, job: Job) -> Store:
    initial = job.sweep.initial
    if isinstance(initial, Path) and initial != old.job.sweep.initial:
        old = old.with_source_at(initial)
    store = Store.open(checkpoint, old)
    used = engines_of(store.ledger) & old.revisions.keys()
    if revised := _revised({name: old.revisions[name] for name in used}):
        raise InputError(
            f"was begun by antsim {old.antsim_version}, and {'; '.join(revised)}",
            file=checkpoint.shown,
            advice="Finish it with that version, or start again with --overwrite.",
        )
    return store


def started(base: StoredSums | None) -> str:
    """What identifies a result that is being extended."""
    return base.result.attributes["started"] if base else ""


def engines_of(ledger: Ledger) -> set[str]:
    """Those that the run may use."""
    return {unit.engine for unit in ledger.units.values()} if ledger.is_planned else set(ENGINES)


def _revised(revisions: dict[str, int]) -> list[str]:
    return [
        f"the {name} engine has changed since, from revision {revision} to "
        f"{ENGINES[name].revision if name in ENGINES else 'none'}"
        for name, revision in sorted(revisions.items())
        if name not in ENGINES or ENGINES[name].revision != revision
    ]


def _differences(old: Job, old_source: str, new: Job, new_source: str) -> str:
    if differences := job_differences(old, adopt(new, old)):
        return "; ".join(differences)
    return "" if old_source == new_source else _OTHER_SOURCE
