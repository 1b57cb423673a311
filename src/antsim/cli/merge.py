"""`antsim merge`."""

from pathlib import Path

import click

from antsim.cli.show import print_status
from antsim.cli.tables import FORMATS
from antsim.cluster.stopping import Stop
from antsim.errors import InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--overwrite", is_flag=True, help="Replace another result, once the new one is whole."
)
@click.option("--quiet", is_flag=True, help="Print only the summary, warnings and errors.")
@click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="table",
    help="Of the summary.",
)
@click.option(
    "--partial", is_flag=True, help="Copy what an unfinished run has so far, and leave it be."
)
@click.option(
    "-o",
    "--output",
    "copy",
    metavar="COPY",
    type=click.Path(path_type=Path, readable=False),
    help="With --partial: the file to write.",
)
def command(
    file: Path, overwrite: bool, quiet: bool, format: str, partial: bool, copy: Path | None
) -> None:
    """Join the finished shards of the run whose output is FILE.

    \b
    Examples:
      antsim run demo.toml --shard 0/2
      antsim run demo.toml --shard 1/2
      antsim merge demo.h5 --partial -o so-far.h5
      antsim merge demo.h5
    """
    if partial and copy is None:
        raise InputError("--partial writes a copy, and leaves the run be. Name it with -o COPY.")
    if copy and not partial:
        raise InputError("-o names the copy that --partial writes. Add --partial, or drop -o.")
    if copy:
        from antsim.checkpoint.partial import copy_so_far, output_of

        copy_so_far(output_of(file), copy.expanduser(), overwrite)
        if not quiet:
            click.echo(f"Wrote {copy}.", err=True)
        print_status(copy.expanduser(), format, quiet, partial=True)
        return
    stop = Stop()
    with stop.on_signals(even_if_ignored=True):
        from antsim.checkpoint.partial import output_of
        from antsim.runner.merge import merge
        from antsim.runner.progress import Reporter

        output = output_of(file)
        merge(output, overwrite, stop, Reporter(quiet))
    print_status(output, format, quiet)
