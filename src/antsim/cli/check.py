"""`antsim check`."""

import math
import textwrap
from collections.abc import Iterator, Sequence

import click

from antsim.config import Config, load_config, notices
from antsim.config.sections.model import describe
from antsim.config.values.setting import either, show
from antsim.errors import InputError
from antsim.files import check_writable
from antsim.model.job import Job, Sweep
from antsim.model.lattice import swept_cell_column
from antsim.model.rates import Model, RateTable
from antsim.model.timeline import DEFAULT_INTERVALS
from antsim.results.human_table import WIDTH
from antsim.theory.ring.infinite import velocity_maximum
from antsim.theory.ring.product_form import product_form

_MOST_MODELS = 6  # shown in full; of a longer sweep, only the two ends are
_LEAST_WORST_SECONDS = 5.0


@click.command("check")
@click.argument("config", type=click.Path(readable=False))
@click.option(
    "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Replace a value of the file."
)
def command(config: str, overrides: tuple[str, ...]) -> None:
    """Validate a parameter file and show what it means.

    Shows each model's rates, stationary state and velocity regime, and the memory, disk space
    and time that the job needs. Nothing is simulated or written.

    \b
    Example:
      antsim check demo.toml --set run.time=1e6
    """
    loaded = load_config(config, overrides, need_run=False)
    # The size of the job can still be refused, so it comes before any output.
    job_lines = list(_job_lines(loaded, loaded.job)) if loaded.job else [_NO_RUN]
    for line in (*notices(loaded.sweep), *_output_notice(loaded)):
        click.echo(line, err=True)
    paragraphs = [
        *_model_paragraphs(loaded.sweep.models),
        [*_sweep_lines(loaded.sweep), *job_lines],
    ]
    click.echo("".join("\n".join(lines) + "\n\n" for lines in paragraphs), nl=False)
    click.echo(f"{loaded.name} is valid.")


def _line(label: str, text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=f"  {label:14}", subsequent_indent=" " * 16)


_NO_RUN = _line("run", "no run.time is set: enough for `antsim exact`, but not for `antsim run`")


def _output_notice(config: Config) -> Iterator[str]:
    # Not a refusal: the run may be given -o, or take place on another machine.
    try:
        if config.job:
            check_writable(config.output, overwrite=True)
    except InputError as error:
        yield f"Note: {error}"


def _model_paragraphs(models: Sequence[Model]) -> Iterator[list[str]]:
    count = len(models)
    for index in range(count) if count <= _MOST_MODELS else (0, count - 1):
        model = models[index]
        if index and count > _MOST_MODELS:
            yield [
                f"Models 2 to {count - 1} are not shown. To see one, give its values with --set."
            ]
        heading = f"Model {index + 1} of {count}" if count > 1 else "Model"
        yield [
            f"{heading}: {model.name}, {describe(model)}".removesuffix(", "),
            *_theory_lines(model),
            *(_step_lines(model) if model.is_parallel else _rate_lines(model.table)),
        ]


def _theory_lines(model: Model) -> Iterator[str]:
    from antsim.theory.ring.diagnosis import fit_product_form, paper_coefficients

    if coefficients := paper_coefficients(model).items():
        yield _line(
            "coefficients", ", ".join(f"{key} = {value:.6g}" for key, value in coefficients)
        )
    form = product_form(model)
    weight = form or (fit_product_form(model) if model.kind.takes_tables else None)
    if weight is None:
        verdict = "has no weight" if model.kind.takes_tables else "no known weight"
        yield _line("stationary", f"{verdict} of the paper's form, so no x and y")
        return
    # Worked back from the fraction of marked cells, x would lose its digits at small f.
    x = model.q / model.f if model.f > 0 else weight.x
    values = ", ".join(
        f"{name} is undetermined" if math.isnan(value) else f"{name} = {value:.6g}"
        for name, value in (("x", x), ("y", weight.y))
    )
    yield _line("stationary", f"weight of the paper's form, with {values}")
    if form is None:
        return
    density, height = velocity_maximum(form)
    if not form.pushed_rate:
        regime = "0 at every density"
    elif math.isnan(density):
        regime = f"falls monotonically with density (y <= 2), from {form.lone_rate:.6g}"
    else:
        regime = (
            f"rises from {form.lone_rate:.6g} to a maximum of {height:.6g} "
            f"at density {density:.6g} (y > 2)"
        )
    yield _line("velocity", regime)


def _step_lines(model: Model) -> Iterator[str]:
    yield _line(
        "each step",
        f"every ant hops onto a bare cell with probability {show(model.q)}, or onto a marked one "
        f"with {show(model.Q)}; then every mark evaporates with probability {show(model.f)}",
    )


def _rate_lines(table: RateTable) -> Iterator[str]:
    def row(label: str, behind: str, cells: Sequence[str]) -> str:
        return f"  {label:14}{behind:10}" + "".join(f"{cell:>14}" for cell in cells)

    yield row("rates", "", [f"ahead = {ahead}" for ahead in range(3)])
    for event, rates in zip(table._fields, table, strict=True):
        alike = bool((rates == rates[0]).all())
        for behind in range(1 if alike else 3):
            yield row(
                "" if behind else f"  {event}",
                "any behind" if alike else f"behind = {behind}",
                [f"{rate:.6g}" for rate in rates[behind]],
            )


def _sweep_lines(sweep: Sweep) -> Iterator[str]:
    fillings = {swept_cell_column(cell): values for cell, values in sweep.swept_cells}
    fillings |= dict(sweep.ends) or {
        "ants" if sweep.ants else "density": sweep.ants or sweep.densities
    }
    sizes = len(sweep.models), max(len(sweep.lengths), 1), *map(len, fillings.values())
    nouns = {"ants": "ant count", "entry": "entry rate", "exit": "exit rate"}
    nouns |= {swept_cell_column(cell): "hop factor" for cell, _ in sweep.swept_cells}
    names = (nouns.get(key, key.replace("_", " ")) for key in fillings)
    factors = map(_count, sizes, ("model", "length", *names))
    yield f"Job: {_count(math.prod(sizes), 'point')} ({' x '.join(factors)})"
    yield _line("length", _values(sweep.lengths) if sweep.lengths else "infinite")
    for key, values in fillings.items():
        yield _line(key, _values(values))
    if sweep.hop_factors:
        yield _line("hop_factors", sweep.factor_corners[0].description)


def _job_lines(config: Config, job: Job) -> Iterator[str]:
    from antsim.planning.estimate import PASSAGE_BYTES, estimate_job, in_bytes
    from antsim.planning.starts import Starts, own_start
    from antsim.runner.progress import in_time

    estimate = estimate_job(job, config.name)
    if job.lifetimes:
        yield _line("lifetimes", f"to an error of {show(job.lifetimes.error)}, in {config.output}")
        return
    Starts(job, config.name)
    yield _line(
        "start",
        f"initial = {show(str(job.sweep.initial))}, pheromone = {show(job.sweep.pheromone)}",
    )
    seed = "seed to be drawn" if job.seed is None else f"seed = {job.seed}"
    sizes = f"time = {show(job.time)}, burn_in = {show(job.burn_in)}, replicas = {job.replicas}"
    if job.seeks_stationary_state:
        target = f"precision = {show(job.precision)}, max_time = {show(job.max_time)}"
        bounds = {key: getattr(job, key) for key in ("time", "burn_in", "replicas")}
        least = ", ".join(f"{key} = {show(value)}" for key, value in bounds.items() if value)
        yield _line("run", f"{target}, {seed}; at least {least}")
        spacing = _count(DEFAULT_INTERVALS, "interval")
        if job.sample_interval:
            spacing = f"every {show(job.sample_interval)}"
    else:
        more = f" or more, to reach precision = {show(job.precision)}" if job.precision else ""
        yield _line("run", f"{sizes}{more}, {seed}")
        spacing = f"{_count(job.intervals, 'interval')} of {show(job.sample_interval)}"
    if job.sample_times:
        spacing = f"at {show(job.sample_times)}"
    recorded = f"observables: {', '.join(job.observables) or 'none'}"
    recorded += f"; lags = {show(job.lags)}" if job.lags else ""
    recorded += f"; series: {', '.join(job.named_series)}" if job.named_series else ""
    yield _line("samples", f"{spacing}, trajectories = {job.trajectories}, {recorded}")
    if job.detectors:
        size = in_bytes(PASSAGE_BYTES * estimate.passages)
        expected = f"roughly {float(f'{estimate.passages:.2g}'):,.0f} passages, which take {size}"
        yield _line("detectors", f"{_values(job.detectors)}; {expected}")
    engines = [f"{name} at {_count(points, 'point')}" for name, points in estimate.engines.items()]
    yield _line("engines", f"{either(engines, 'and')}, in {_count(estimate.units, 'work unit')}")
    yield _line("memory", f"about {in_bytes(estimate.memory_bytes)}")
    yield _line("disk", f"about {in_bytes(estimate.disk_bytes)}, in {config.output}")
    seconds, worst = estimate.core_seconds, estimate.worst_core_seconds
    duration = f"roughly {in_time(seconds)}" if seconds >= 2 else "a second or two"
    duration = f"usually {duration} on one core, after start-up"
    if math.isfinite(worst):
        duration += f"; at worst {in_time(max(worst, _LEAST_WORST_SECONDS))}"
    points = (job.points[0], job.points[-1]) if job.sweep.size < 1000 else ()
    if job.seeks_stationary_state and any(own_start(job, each).age < math.inf for each in points):
        duration += ", if no point settles before max_time"
    yield _line("run time", duration)


def _count(number: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{number} {noun if number == 1 else plural}"


def _values(values: tuple[float, ...]) -> str:
    return show(values if len(values) > 1 else values[0])
