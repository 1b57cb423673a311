"""`antsim plot`."""

from typing import Any

import click
from click.core import ParameterSource

from antsim.config.values.scalars import file_path
from antsim.config.values.setting import Setting, choice, either
from antsim.model.lattice import END_PARAMETERS
from antsim.model.rates import PARAMETERS
from antsim.plots.first_import import import_matplotlib
from antsim.plots.kinds import KINDS
from antsim.theory.curves import APPROXIMATIONS


def _complete_kind(_context: click.Context, _option: click.Parameter, typed: str) -> list[str]:
    return [kind for kind in KINDS if kind.startswith(typed)]


@click.command("plot")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False)
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    required=True,
    type=click.Path(readable=False),
    help="A .png, .pdf or .svg file, or a .gif to animate spacetime. An older plot is replaced.",
)
@click.option(
    "--kind",
    metavar="KIND",
    default="diagram",
    shell_complete=_complete_kind,
    help="One of the kinds above. [default: diagram]",
)
@click.option(
    "--point",
    metavar="I",
    type=int,
    multiple=True,
    help="A row of `antsim show`, counted from 0. Repeat it for more. [default: 0]",
)
@click.option("--replica", metavar="R", default=0, help="spacetime: the replica. [default: 0]")
@click.option("--time", metavar="FROM:TO", help="spacetime: only these times.")
@click.option("--cells", metavar="FROM:TO", help="spacetime: only these cells.")
@click.option(
    "--against",
    type=click.Choice(["density", "length", *PARAMETERS, *END_PARAMETERS]),
    help="diagram: the x axis. [default: what has the most values]",
)
@click.option(
    "--approximation",
    metavar="NAME",
    multiple=True,
    help=f"diagram of a Chowdhury model: add {either(APPROXIMATIONS)}. Repeat it for both.",
)
@click.option("--title", metavar="TEXT", help='In place of the shared parameters; "" for none.')
def command(
    files: tuple[str, ...], output: str, kind: str, title: str | None, **options: Any
) -> None:
    """Draw results, or tables from `antsim exact`. Several files share one figure.

    \b
    Kinds:
      diagram    current and velocity over the exact curve, with residuals
      spacetime  ants and pheromone; needs output.trajectories
      series     the current against time; also called current
      pheromone_fraction, largest_gap, gap_scale, density
                 against time; each needs its name in output.series
      regime     the map of y > 2 over q01 and Q01
      phases     a trail's current and density over its two ends
      headway, ant_gap, correlation, structure_factor, profile, pheromone_profile
                 against theory; each needs its name in output.observables
      dynamic_correlation
                 its moving peak and its KPZ collapse; likewise

    \b
    Examples:
      antsim plot demo.h5 -o demo.png
      antsim plot demo.h5 --kind series --point 9 --point 28 -o series.pdf
      antsim plot loose-cluster.h5 --kind spacetime --time 0:500 -o cluster.png
      antsim plot loose-cluster.h5 --kind spacetime -o cluster.gif
      antsim plot bus-route.h5 --approximation mean-field -o buses.svg
    """
    import_matplotlib()
    from antsim.plots.drawing import draw

    given = options | {"kind": kind, "output": output, "title": title}
    settings = {name: Setting("", f"--{name}", value) for name, value in given.items()}
    draw(files, settings)
    kind = choice(settings["kind"], list(KINDS))
    source_of = click.get_current_context().get_parameter_source
    for name in options:
        if name not in KINDS[kind].options and source_of(name) is ParameterSource.COMMANDLINE:
            click.echo(f"Note: --{name} has no effect on --kind {kind}.", err=True)
    click.echo(f"Wrote {file_path(settings['output'])}", err=True)
