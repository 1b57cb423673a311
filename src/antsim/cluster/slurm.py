"""Hand a run to Slurm: an array of shards, and a merge that waits for it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from antsim.cluster.environment import environment_for_sbatch
from antsim.cluster.sbatch_options import divide_options
from antsim.cluster.stopping import Stop
from antsim.errors import AntsimError, InputError

# No text of the user's goes into an #SBATCH line or a comment, where quoting cannot protect it.
_ARRAY = """\
#!/bin/bash
#SBATCH --job-name=antsim
#SBATCH --array=0-{last}
#SBATCH --output=antsim-%A_%a.out
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
cd {folder} || exit 1
warned= cancelled=
trap 'warned=1; kill -USR1 "$task"' USR1  # the time limit is near
trap 'cancelled=1; kill -TERM "$task"' TERM
{run} --shard "$SLURM_ARRAY_TASK_ID/{shards}" -- {config} &
task=$!
while kill -0 "$task" 2>/dev/null; do wait "$task"; done  # a signal ends the wait early
wait "$task"
status=$?
# 75 is a stop at a checkpoint. Above 128, the warning came before antsim could listen.
if [[ ! $cancelled && ($status -eq 75 || ($warned && $status -gt 128)) ]]; then
  scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
"""

_MERGE = """\
#!/bin/bash
#SBATCH --job-name=antsim-merge
#SBATCH --output=antsim-%j.out
#SBATCH --kill-on-invalid-dep=yes
cd {folder} || exit 1
exec {merge}
"""


_JOB_NUMBER = re.compile(r"(?:Submitted batch job )?([0-9]+)(?:(?:;| on cluster )(\S+))?")


class Submission(NamedTuple):
    script: str
    arguments: list[str]  # for sbatch

    @property
    def is_trial(self) -> bool:
        return "--test-only" in self.arguments


def submissions(
    config: Path,
    output: Path,
    shards: int,
    run_options: Sequence[str],
    extra: Sequence[str],
    is_begun: bool = False,
    subcommand: str = "run",
) -> tuple[Submission, Submission]:
    """The array and the merge. `extra` are the user's arguments for sbatch."""
    antsim = [sys.executable, "-P", "-m", "antsim"]  # the same environment, active or not
    folder, target = shlex.quote(str(Path.cwd())), str(output.absolute())
    array = _ARRAY.format(
        last=shards - 1,
        shards=shards,
        folder=folder,
        run=shlex.join([*antsim, subcommand, "-o", target, *run_options]),
        config=shlex.quote(str(config.absolute())),
    )
    merge = _MERGE.format(folder=folder, merge=shlex.join([*antsim, "merge", target]))
    for_array, for_merge = divide_options(extra, shards, is_begun)
    return Submission(array, for_array), Submission(merge, for_merge)


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise InputError(
            "sbatch was not found. Submit from a Slurm login node, or see the scripts with "
            "--dry-run; under another scheduler use antsim run --shard K/N."
        )


def submit_both(
    array: Submission,
    merge: Submission,
    shards: int,
    say: Callable[[str], None],
    warn: Callable[[str], None],
) -> None:
    """Queue both jobs or neither. `warn` gets whatever else sbatch prints."""
    if array.is_trial:
        for submission in (array, merge):
            _Sbatch(submission).finish(warn, shards)
        say("sbatch accepts both jobs. Nothing was submitted, because of --test-only.")
        return
    with Stop().on_signals():  # a signal waits until both are queued
        first = _Sbatch(array)
        first.finish(warn, shards)
        try:
            second = _Sbatch(merge, f"--dependency=afterok:{first.job}", *first.where)
            if not second.job:
                second.finish(warn)
        except (AntsimError, OSError) as error:
            raise AntsimError(f"the merge was not queued: {error} {_cancel(first)}") from None
        say(f"Submitted the array of {shards} shards as job {first.job}.")
        say(f"Submitted the merge as job {second.job}.")
    second.finish(warn)


class _Sbatch:
    """One call of sbatch. With --wait it goes on running after it has named the job."""

    def __init__(self, submission: Submission, *more: str) -> None:
        self.job: str | None = None
        self.where: list[str] = []  # names the job's cluster, at a site with several
        self._needs_job = not submission.is_trial
        self._remarks: list[str] = []
        with tempfile.TemporaryFile() as script:
            script.write(os.fsencode(submission.script))
            script.seek(0)
            self._process = subprocess.Popen(
                ["sbatch", "--parsable", *submission.arguments, *more],
                stdin=script,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                env=environment_for_sbatch(),
            )
        for line in self._process.stdout or ():
            if found := _JOB_NUMBER.fullmatch(line.strip()):
                self.job, self.where = found[1], [f"--clusters={found[2]}"] if found[2] else []
                break
            self._remarks.append(line.rstrip())

    def finish(self, warn: Callable[[str], None], shards: int = 1) -> None:
        """Wait for sbatch to end. Raise its error, or pass its warnings on."""
        try:
            self._remarks += "".join(self._process.stdout or ()).splitlines()
        except KeyboardInterrupt:
            self._process.terminate()  # only the waiting ends; the jobs stay queued
            raise
        finally:
            self._process.communicate()
        failed = self._process.returncode != 0
        if not self.job and (failed or self._needs_job):
            said = " ".join(" ".join(self._remarks).split()).rstrip(".")
            if "job array" in said.lower():
                _check_array_size(shards)
            raise AntsimError(f"sbatch gave no job: {said}.")
        for line in filter(None, self._remarks):
            warn(line)
        if failed:  # only after --wait
            raise AntsimError(f"Slurm job {self.job} failed. See the logs antsim-*.out.")


def _check_array_size(shards: int) -> None:
    """sbatch says only that the array is invalid, and not which limit it exceeds."""
    settings = _slurm("scontrol", "show", "config") or ""
    for name, most in re.findall(r"\b(MaxArraySize|max_array_tasks) *= *([0-9]+)", settings):
        if shards > int(most):
            raise InputError(
                f"--shards {shards}: this cluster's {name} allows arrays of {most} tasks at most. "
                "Use fewer shards, and give each more cores with -- --cpus-per-task=N."
            )


def _cancel(array: _Sbatch) -> str:
    if _slurm("scancel", *array.where, str(array.job)) is None:
        return f"The array {array.job} could not be cancelled; run antsim merge when it is done."
    return f"The array {array.job} is therefore cancelled."


def _slurm(*command: str) -> str | None:
    """What a command prints, or None if it fails."""
    try:
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    except (OSError, subprocess.CalledProcessError):
        return None
