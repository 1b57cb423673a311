"""`antsim show`."""

import shlex
from pathlib import Path

import click

from antsim.cli.tables import FORMATS, print_blocks, print_columns
from antsim.errors import InputError
from antsim.results.human_table import View, notes_beside_table


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--format",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="table",
    help="csv and json hold every column and digit.",
)
@click.option("--config", is_flag=True, help="Print the stored parameter file instead.")
@click.option(
    "--data",
    metavar="NAME",
    help="Print recorded data instead: current, a name in output.series or output.observables, "
    "or from output.detectors one of passages, time_headway and travel_time.",
)
@click.option(
    "--point",
    metavar="I",
    type=int,
    multiple=True,
    help="With --data: a row of the summary, counted from 0. Repeat it for more. [default: all]",
)
@click.option("--partial", is_flag=True, help="Of an unfinished run, the values so far.")
def command(
    file: Path, format: str, config: bool, data: str | None, point: tuple[int, ...], partial: bool
) -> None:
    """Print the summary of a result, or the progress of an unfinished run.

    \b
    Examples:
      antsim show demo.h5 --format csv > demo.csv
      antsim show demo.h5 --data current --point 9
    """
    from antsim.checkpoint.partial import output_of
    from antsim.checkpoint.status import stored_config

    if config and data is not None:
        raise InputError("--config and --data print different things. Give one of them.")
    if point and data is None:
        raise InputError("--point picks the points of --data. Add --data NAME, or drop --point.")
    if config:
        click.echo(stored_config(output_of(file)), nl=False)
    elif data is not None:
        _print_data(output_of(file), data, point, format, partial)
    else:
        print_status(output_of(file), format, all_rows=True, partial=partial)


def _print_data(
    output: Path, name: str, points: tuple[int, ...], format: str, partial: bool
) -> None:
    from antsim.checkpoint.partial import load_so_far
    from antsim.results.data import data_blocks, data_name
    from antsim.results.result import Result

    name = data_name(name, "--data")
    result = load_so_far(output) if partial else Result(output)
    own_warnings: set[str] = set()
    print_blocks(data_blocks(result, name, points, own_warnings.add), format)
    for line in [*result.warnings, *own_warnings]:
        click.echo(line, err=True)


def print_status(
    output: Path, format: str, quiet: bool = False, *, all_rows: bool = False, partial: bool = False
) -> None:
    from antsim.checkpoint.status import read_status

    columns, progress, warnings, notes, wanted, points = read_status(output, partial=partial)
    if progress:
        # For people the progress is the answer; a program must get nothing but its format.
        click.echo(f"{output} is {progress}", err=format != "table")
    words = ["antsim", "show", str(output), *(["--partial"] if partial else [])]
    command_for_all = None if all_rows else shlex.join(words)
    if columns or format == "json":
        print_columns(columns, format, View(wanted, points, command_for_all))
    if format == "table":
        notes = notes_beside_table(notes, wanted)
    for line in warnings if quiet else warnings + notes:
        click.echo(line, err=True)
