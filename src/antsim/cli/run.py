"""`antsim run`."""

import atexit
import os
import sys
import threading
from collections.abc import Mapping
from pathlib import Path

import click

from antsim.cli.ctrl_c import INTERRUPTED
from antsim.cli.tables import FORMATS
from antsim.cluster.stopping import Stop
from antsim.config import parse_duration
from antsim.config.values.setting import Setting
from antsim.errors import AntsimError, InputError


@click.command()
@click.argument("config", type=click.Path(readable=False))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    help="The result file.  [default: output.path, or CONFIG's stem + .h5]",
)
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of CONFIG; may be repeated.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Threads.  [default: the allocated cores]",
)
@click.option(
    "--overwrite", is_flag=True, help="Replace another result, once the new one is whole."
)
@click.option(
    "--extend",
    is_flag=True,
    help="Keep the work so far, and add what CONFIG asks for beyond it: replicas, time, precision "
    "or sweep values. In an unfinished run, precision and max_time may also be relaxed.",
)
@click.option("--quiet", is_flag=True, help="Print only the summary, warnings and errors.")
@click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="table",
    help="Of the summary.",
)
@click.option("--shard", metavar="K/N", help="Run part K (from 0) of N; antsim merge joins them.")
@click.option(
    "--max-wall-time", metavar="TIME", help="Checkpoint and exit with 75 after, say, 1h30m."
)
@click.option(
    "--checkpoint-interval",
    metavar="TIME",
    default="60s",
    show_default=True,
    help="The most work that a kill can lose.",
)
@click.option("--mpi", is_flag=True, help="Share the work among the ranks of mpiexec.")
def command(
    config: str,
    output: Path | None,
    overrides: tuple[str, ...],
    workers: int | None,
    overwrite: bool,
    extend: bool,
    quiet: bool,
    format: str,
    shard: str | None,
    max_wall_time: str | None,
    checkpoint_interval: str,
    mpi: bool,
    lifetimes: Mapping[str, Setting] | None = None,  # given by `antsim lifetimes`
) -> None:
    """Simulate the parameter file CONFIG, and print the summary.

    If a run is stopped or killed, the same command resumes it.

    \b
    Example:
      antsim run demo.toml --set run.time=1e4 -o long.h5
    """
    if mpi and shard:
        raise InputError(f"--shard {shard} and --mpi both share out the work. Use one of them.")
    stop = Stop(None if max_wall_time is None else parse_duration(max_wall_time, "--max-wall-time"))
    with stop.on_signals(even_if_ignored=True):  # before the slow imports
        from antsim.cli.show import print_status
        from antsim.cluster.team import MpiTeam, Team
        from antsim.planning.sharing import Shard
        from antsim.runner.run import Options, Run

        interval = parse_duration(checkpoint_interval, "--checkpoint-interval")
        part = None if shard is None else Shard.parse(shard)
        options = Options(
            overrides, output, workers, overwrite, quiet, part, interval, extend, lifetimes
        )
        team = MpiTeam() if mpi else Team()
        try:
            result = Run(config, options, stop, team).complete()
        except (AntsimError, KeyboardInterrupt) as error:
            status = error.exit_status if isinstance(error, AntsimError) else INTERRUPTED
            atexit.register(_abandon_workers, status)
            if team.rank:  # only rank 0 prints the message, which all ranks share
                sys.exit(status)
            raise
    if result:
        print_status(result, format, quiet)


def _abandon_workers(status: int) -> None:
    """Exit without Python's shutdown, which could crash a thread that is still compiling."""
    from antsim.runner.workers import THREAD_NAME

    if any(thread.name == THREAD_NAME for thread in threading.enumerate()):
        os._exit(status)
