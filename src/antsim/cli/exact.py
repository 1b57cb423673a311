"""`antsim exact`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from antsim import config as parameters
from antsim.api.theory import EXACT_OBSERVABLES, KEY_OF_OPTION, Question, answer, build_question
from antsim.cli.tables import FORMATS, Columns, print_columns, render_pieces
from antsim.config.overrides import typed_value
from antsim.config.sections.lattice import DEFAULT_DENSITIES
from antsim.config.values.scalars import file_path
from antsim.config.values.setting import Setting, either
from antsim.files import check_writable, replacing
from antsim.model.rates import MODELS, NEGATIVE_RATES, PARAMETER_TABLE
from antsim.plots.first_import import import_matplotlib
from antsim.theory import curves

_FORMAT_OF = {".csv": "csv", ".json": "json", ".txt": "table", ".h5": "hdf5", ".hdf5": "hdf5"}


def _value_option(flag: str, metavar: str, help: str, **more: Any) -> Callable[..., Any]:
    # Every use is collected so that a second one is refused: --q twice may be a slip for --Q.
    # The name is spelled out because click would lower its case.
    name = flag.removeprefix("--").replace("-", "_")
    return click.option(flag, name, metavar=metavar, help=help, multiple=True, **more)


def _name_option(flag: str, names: Sequence[str], help: str) -> Callable[..., Any]:
    return _value_option(
        flag,
        "NAME",
        f"{help}: {either(names)}.",
        shell_complete=lambda _context, _option, typed: [n for n in names if n.startswith(typed)],
    )


def _parameter_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """One for each model parameter."""
    for name, parameter in reversed(PARAMETER_TABLE.items()):
        own = [
            f"; {default:g} for {model}"
            for model, kind in MODELS.items()
            if (default := kind.defaults.get(name)) not in (None, parameter.paper_value)
        ]
        default_text = f"{parameter.paper_value:g}{''.join(own)}"
        help = f"{parameter.meaning.capitalize()}. [default: {default_text}]"
        function = _value_option(f"--{name}", "X", help)(function)
    return function


@click.command("exact")
@click.argument("config", required=False, type=click.Path(readable=False))
@_name_option("--model", list(MODELS), "The first is the default")
@_parameter_options
@_name_option("--negative-rates", NEGATIVE_RATES, "Where the paper's evaporation rate is negative")
@_value_option(
    "--rho-grid",
    "[GRID]",
    f"Densities of ants. [default: {DEFAULT_DENSITIES}]",
    is_flag=False,
    flag_value=DEFAULT_DENSITIES,
)
@_value_option("--length", "L", "Cells in the ring, or inf. [default: inf]")
@_value_option("--ants", "M", "Numbers of ants, in place of densities.")
@_name_option("--method", curves.METHODS, "The first is the default")
@_name_option("--observable", EXACT_OBSERVABLES, "Print this in place of the current")
@_value_option("--lags", "TIMES", "For dynamic_correlation, which the master equation gives.")
@click.option("--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Set any other key.")
@click.option("--format", type=click.Choice(FORMATS, case_sensitive=False), help="[default: table]")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(readable=False),
    help="Write a .csv, .json, .h5 or .txt file instead of printing.",
)
@click.option("--overwrite", is_flag=True, help="Let --output replace an existing file.")
@click.option(
    "--plot",
    metavar="FILE",
    type=click.Path(readable=False),
    help="Also draw the curves, in a .png, .pdf or .svg file.",
)
def command(
    config: str | None,
    overrides: tuple[str, ...],
    format: str | None,
    output: str | None,
    overwrite: bool,
    plot: str | None,
    **values: tuple[str, ...],
) -> None:
    """Calculate currents and velocities from theory.

    Options replace the values in the parameter file CONFIG. The defaults for q, Q and f apply
    only without one. X, GRID, L and M are each a number, a list such as 0.1,0.2 or a range
    start:stop:count.

    \b
    Examples:
      antsim exact --rho-grid
      antsim exact --q01 -0.7 --Q01 -0.8,-0.9 --rho-grid 0:1:21 --format csv
      antsim exact --model chowdhury --length 8 --ants 3 --method master-equation
      antsim exact --observable headway --length 20 --ants 10 -o headway.json
    """
    if config is None and (grids := values["rho_grid"]) and _names_a_file(grids[0]):
        # In `--rho-grid demo.toml` the file is not the option's value.
        config, values["rho_grid"] = grids[0], (DEFAULT_DENSITIES, *grids[1:])
    question = build_question(config, _options(values), overrides)
    target = None if output is None else _output_file(output, format, overwrite)
    picture = None if plot is None else _plot_file(plot, question)
    if target and picture and target[0].resolve() == picture.resolve():
        Setting("", "--plot", plot).refuse("--output names the same file. Change one of them.")

    columns = answer(question)
    notices = parameters.notices(question.sweep)
    if not question.observable:
        notices += [f"Note: {line}." for line in curves.notices(columns)]
    for line in notices:
        click.echo(line, err=True)
    try:
        if picture:  # first, so that `| head` cannot end the command before it is drawn
            from antsim.plots.exact_figure import exact_figure
            from antsim.plots.saving import save

            save(exact_figure(columns), picture)
            click.echo(f"Wrote {picture}", err=True)
    finally:  # a plot that cannot be drawn must not cost the calculation
        if target:
            _write(columns, *target)
            click.echo(f"Wrote {target[0]}", err=True)
        else:
            print_columns(columns, format or "table")


def _names_a_file(text: str) -> bool:
    return text.lower().endswith((".toml", ".yaml", ".yml"))


def _options(values: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, Setting]]:
    for name, texts in values.items():
        flag = "--" + name.replace("_", "-")
        for text in texts:
            yield KEY_OF_OPTION.get(name, name), Setting("", flag, typed_value(flag, text))


def _output_file(text: str, format: str | None, overwrite: bool) -> tuple[Path, str]:
    setting = Setting("", "--output", text)
    path = file_path(setting)
    implied = _FORMAT_OF.get(path.suffix.lower())
    if format and implied not in (None, "table", format):
        setting.refuse(f"the extension disagrees with --format {format}. Change or drop one.")
    chosen = format or implied
    if chosen is None:
        setting.refuse(
            "the format is unknown. End it in .csv, .json, .h5 or .txt, or add --format."
        )
    check_writable(path, overwrite=overwrite)
    return path, chosen


def _plot_file(text: str, question: Question) -> Path:
    import_matplotlib()
    from antsim.plots.exact_figure import check_sweep
    from antsim.plots.saving import check_plot_path

    path = file_path(Setting("", "--plot", text))
    check_plot_path(path)
    check_sweep(question.sweep, bool(question.observable))
    return path


def _write(columns: Columns, path: Path, format: str) -> None:
    if format == "hdf5":
        from antsim.results.hdf5 import write_table

        write_table(path, dict(columns))
        return
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.writelines(render_pieces(columns, format))
