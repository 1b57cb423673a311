"""`antsim merge`."""

from pathlib import Path

import click

from antsim.cli.show import print_status
from antsim.cli.tables import FORMATS
from antsim.cluster.stopping import Stop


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
def command(file: Path, overwrite: bool, quiet: bool, format: str) -> None:
    """Join the finished shards of the run whose output is FILE.

    \b
    Example:
      antsim run demo.toml --shard 0/2
      antsim run demo.toml --shard 1/2
      antsim merge demo.h5
    """
    stop = Stop()
    with stop.on_signals(even_if_ignored=True):
        from antsim.checkpoint.status import output_of
        from antsim.runner.merge import merge
        from antsim.runner.progress import Reporter

        output = output_of(file)
        merge(output, overwrite, stop, Reporter(quiet))
    print_status(output, format, quiet)
