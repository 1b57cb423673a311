"""`antsim plot`."""

from typing import Any

import click
from click.core import ParameterSource

from antsim.config.values.scalars import file_path
from antsim.config.values.setting import Setting, either
from antsim.plots.first_import import import_matplotlib
from antsim.plots.kinds import KINDS
from antsim.theory.curves import APPROXIMATIONS

_OF_SOME_KINDS = {option for kind in KINDS.values() for option in kind.options}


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
    shell_complete=_complete_kind,
    help="The kind of plot. [default: what suits the sweep]",
)
@click.option(
    "--point",
    metavar="I",
    type=int,
    multiple=True,
    help="A row of `antsim show`, counted from 0. Repeat it for more. [default: 0]",
)
@click.option("--replica", metavar="R", default=0, help="spacetime: the replica. [default: 0]")
@click.option("--time", metavar="FROM:TO", help="spacetime, profile_evolution: only these times.")
@click.option(
    "--cells", metavar="FROM:TO", help="The same kinds: only these cells. Or these detectors."
)
@click.option(
    "--against",
    metavar="KEY",
    help="diagram, lifetimes: the x axis, such as density, length, f, entry or hop_factor_500. "
    "[default: what has the most values]",
)
@click.option(
    "--approximation",
    metavar="NAME",
    multiple=True,
    help=f"diagram of a Chowdhury model: add {either(APPROXIMATIONS)}. Repeat it for both.",
)
@click.option("--title", metavar="TEXT", help='In place of the shared parameters; "" for none.')
@click.option("--width", metavar="INCHES", help="3.4 fits one column of a journal. [default: 7]")
@click.option("--partial", is_flag=True, help="Of an unfinished run, draw the values so far.")
def command(files: tuple[str, ...], **options: Any) -> None:
    """Draw results, or tables from `antsim exact`. Several files share one figure.

    \b
    Kinds:
      diagram    current and velocity over the exact curve, with residuals
      hop_variance
                 likewise, the variance of the hops
      lifetimes  of even traffic and the jam, from antsim lifetimes; the diagram
                 of that file has the stationary current
      spacetime  ants and pheromone; needs output.trajectories
      series     the current against time; also called current
      pheromone_fraction, largest_gap, gap_scale, density
                 against time; each needs its name in output.series
      profile_evolution
                 the profile at several times; likewise
      time_headway, travel_time
                 their distributions; need output.detectors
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

    settings = {name: Setting("", f"--{name}", value) for name, value in options.items()}
    _, kind = draw(files, settings)
    source_of = click.get_current_context().get_parameter_source
    for name in options:
        is_idle = name in _OF_SOME_KINDS and name not in KINDS[kind].options
        if is_idle and source_of(name) is ParameterSource.COMMANDLINE:
            click.echo(f"Note: --{name} has no effect on --kind {kind}.", err=True)
    click.echo(f"Wrote {file_path(settings['output'])}", err=True)
