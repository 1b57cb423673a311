"""`antsim lifetimes`."""

from pathlib import Path
from typing import Any

import click

from antsim.cli import run
from antsim.config.sections.lifetimes import lifetimes_options

_LIKE_RUN = [each for each in run.command.params if each.name not in ("output", "extend")]


@click.command("lifetimes", params=_LIKE_RUN)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    help="The result file.  [default: that of antsim run, with -lifetimes added to its stem]",
)
@click.option(
    "--error",
    metavar="E",
    help="The standard error wanted for log10 of each lifetime.  [default: 0.15]",
)
@click.option(
    "--gaps",
    metavar="LOW,HIGH",
    help="The largest gaps that define the two states.  [default: the most common of each]",
)
def command(error: str | None, gaps: str | None, **options: Any) -> None:
    """Find which of a ring's two long-lived states is the stationary one.

    For each point of CONFIG, measures how long even traffic and the jam last, the current of each,
    and the stationary current. Of the sections [run] and [output], only the seed and the path are
    used. If a run is stopped or killed, the same command resumes it.

    \b
    Example:
      antsim lifetimes two-branches.toml --set lattice.density=0.3
    """
    assert run.command.callback is not None
    run.command.callback(**options, extend=False, lifetimes=lifetimes_options(error, gaps))
