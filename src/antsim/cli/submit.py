"""`antsim submit`."""

import shlex
from functools import partial
from pathlib import Path

import click

from antsim.config import load_config, parse_duration
from antsim.config.limits import MAX_SHARDS
from antsim.config.sections.lifetimes import lifetimes_options
from antsim.errors import InputError
from antsim.files import check_writable


@click.command()
@click.argument("config", type=click.Path(path_type=Path, readable=False))
@click.argument("sbatch_args", nargs=-1, metavar="[-- SBATCH_ARGS]")
@click.option(
    "--shards",
    type=click.IntRange(1, MAX_SHARDS),
    metavar="N",
    required=True,
    help="The number of array tasks.",
)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path, readable=False), help="As for antsim run."
)
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="As for antsim run.")
@click.option("--overwrite", is_flag=True, help="As for antsim run.")
@click.option("--extend", is_flag=True, help="As for antsim run.")
@click.option("--checkpoint-interval", metavar="TIME", help="As for antsim run.")
@click.option("--max-wall-time", metavar="TIME", help="Requeue a task after this long.")
@click.option("--lifetimes", is_flag=True, help="Do antsim lifetimes in place of antsim run.")
@click.option("--error", metavar="E", help="As for antsim lifetimes, which it implies.")
@click.option("--gaps", metavar="LOW,HIGH", help="Likewise.")
@click.option("--dry-run", is_flag=True, help="Print the two scripts, and submit nothing.")
def command(
    config: Path,
    sbatch_args: tuple[str, ...],
    shards: int,
    output: Path | None,
    overrides: tuple[str, ...],
    overwrite: bool,
    extend: bool,
    checkpoint_interval: str | None,
    max_wall_time: str | None,
    lifetimes: bool,
    error: str | None,
    gaps: str | None,
    dry_run: bool,
) -> None:
    """Run CONFIG on Slurm, as an array of shards and a merge after it.

    A task that nears its time limit checkpoints and is requeued. Leave CONFIG unchanged until the
    run is done. Arguments after -- go to sbatch.

    \b
    Example:
      antsim submit demo.toml --shards 8 -- --time=2:00:00 --cpus-per-task=4
    """
    from antsim.checkpoint.decision import Command, Verdict, decide
    from antsim.checkpoint.folder import Checkpoint
    from antsim.cluster.allocation import UNLIMITED
    from antsim.cluster.slurm import require_sbatch, submissions, submit_both
    from antsim.engines.compiling.notices import told_to
    from antsim.ledger.ledger import Ledger
    from antsim.planning.estimate import estimate_job
    from antsim.planning.next_work import tasks_of
    from antsim.planning.starts import Starts
    from antsim.runner.warming import compile_kernels

    flags = {"--overwrite": overwrite, "--extend": extend}
    options = [f"--set={text}" for text in overrides] + [flag for flag in flags if flags[flag]]
    times = {"--checkpoint-interval": checkpoint_interval, "--max-wall-time": max_wall_time}
    options += [f"{name}={parse_duration(text, name)}" for name, text in times.items() if text]
    own = lifetimes_options(error, gaps)
    options += [f"{setting.key}={setting.value}" for setting in own.values()]
    subcommand = "lifetimes" if lifetimes or own else "run"
    if extend and subcommand == "lifetimes":
        raise InputError("--extend adds only to a result of antsim run. Leave it out.")

    # Whatever every task would refuse is refused now, and not after a wait in the queue.
    loaded = load_config(config, overrides, lifetimes=own if subcommand == "lifetimes" else None)
    assert loaded.job is not None
    checkpoint = Checkpoint(output := (output or loaded.output).expanduser())
    estimate = estimate_job(loaded.job, loaded.name, UNLIMITED)  # this node is not the tasks' own
    source = Starts(loaded.job, loaded.name, output).digest
    decision = decide(checkpoint, Command(loaded.job, source, shards, overwrite, extend))
    if decision.verdict is Verdict.NOTHING:
        click.echo(f"{output} is already complete; nothing to do.", err=True)
        return
    check_writable(output, overwrite=overwrite or extend)

    ledger = Ledger(decision.job, tasks_of(decision.job), decision.base)
    if not ledger.is_planned:
        _note_idle_shards(shards, len(ledger.tasks))

    is_begun = decision.verdict is Verdict.RESUME
    array, merge = submissions(
        config.expanduser(), output, shards, options, sbatch_args, is_begun, subcommand
    )
    if dry_run:
        for job, after in ((array, []), (merge, ["--dependency=afterok:ARRAY_JOB_ID"])):
            call = shlex.join(["sbatch", *job.arguments, *after]).replace("\n", "\n# ")
            click.echo(f"{job.script}# Submitted by: {call}\n")
        return
    require_sbatch()
    if not array.is_trial:
        with told_to(partial(click.echo, err=True)):
            compile_kernels(decision.job, estimate.engines)
    submit_both(array, merge, shards, click.echo, partial(click.echo, err=True))


def _note_idle_shards(shards: int, tasks: int) -> None:
    if tasks < shards:
        click.echo(
            f"Note: only {tasks} of the {shards} shards will have work, since a run in several "
            "rounds is shared out by whole curves or points. Use fewer shards with more cores "
            "each, or antsim run --mpi.",
            err=True,
        )
