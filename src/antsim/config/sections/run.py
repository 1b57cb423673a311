"""The [run] and [output] sections."""

import math
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path

from antsim.compat.rules import RULES
from antsim.config import limits
from antsim.config.model_grid import ModelGrid
from antsim.config.sections.detectors import check_engine_detects, read_detectors
from antsim.config.sections.sampling import check_sampling, read_lags, read_sample_times
from antsim.config.values.scalars import into_bounds, nearly_whole, real, whole
from antsim.config.values.setting import Setting, Settings, choice, either, show
from antsim.engines.specs import ENGINE_CHOICES, ENGINES, EngineSpec
from antsim.model.job import Job, Sweep
from antsim.model.lattice import Lattice
from antsim.model.rates import PARALLEL
from antsim.model.rules import AUTO_VERSION
from antsim.model.timeline import DEFAULT_INTERVALS
from antsim.observers import OBSERVABLES, SERIES

DEFAULT_REPLICAS = 8
# The default max_time is the smaller of these two, in units of the inverse largest rate.
_MOST_TIME, _MOST_CELL_TIME = 1e8, 1e11


def read_job(settings: Settings, sweep: Sweep, stationary: bool) -> Job | None:
    """None if there is neither run.time nor run.precision; the other keys are checked even then."""
    grid = ModelGrid.of(sweep.models)
    parallel = grid.corners[0].is_parallel
    time = _time(settings.get("time"), parallel, limits.MIN_TIME)
    sample_times = read_sample_times(settings, parallel, time)
    if sample_times and time is None:
        time = sample_times[-1]
        settings.add("time", Setting(settings.origin, "run.time", time))
    burn_in = _time(settings.get("burn_in"), parallel, 0)
    interval = _time(settings.get("sample_interval"), parallel, limits.MIN_TIME / DEFAULT_INTERVALS)
    replicas = _replicas(settings.get("replicas"), sweep)
    given = settings.get("seed")
    seed = whole(given, 0, limits.MAX_SEED) if given and given.value is not None else None
    given = settings.get("auto_version")
    auto_version = whole(given, 1, AUTO_VERSION) if given else AUTO_VERSION
    engine = _engine(settings.get("engine"), grid, sweep)
    if detectors := read_detectors(settings.get("detectors"), min(sweep.lengths, default=None)):
        check_engine_detects(settings, engine)
    trajectories = _trajectories(settings.get("trajectories"), replicas)
    observables = _names(settings.get("observables"), [*OBSERVABLES, "hop_variance"])
    series = _names(settings.get("series"), ["current", *SERIES])
    lags = read_lags(settings.get("lags"), parallel)
    for name in filter(OBSERVABLES.__contains__, observables):
        if sweep.is_open and OBSERVABLES[name].needs_ring:
            fitting = [name for name, each in OBSERVABLES.items() if not each.needs_ring]
            settings.given["observables"].refuse(
                f"{name} averages over a ring with a fixed number of ants, and has no meaning on "
                f"an open trail. Use {either(fitting)}."
            )
    precision = _precision(settings)
    if time is None and precision is None:
        return None

    # A series from a chosen start is there to show how that start relaxes.
    is_transient = bool(series or sample_times) and sweep.has_chosen_start and not burn_in
    if is_transient:
        burn_in = 0.0
    if precision and time is None and any(lags):
        time = 2 * lags[-1]
    if precision and is_transient:
        _check_transient(settings.given["precision"], sweep, time)

    rate = 1.0 if parallel else max(model.table.largest_rate for model in grid.corners)
    max_time = None
    if precision:
        time, burn_in = time or 0.0, burn_in or 0.0
        max_time = _max_time(settings, parallel, rate, sweep, time + burn_in)
    assert time is not None
    if burn_in is None:
        burn_in = 0.0 if stationary else _fraction(time, 10, parallel)
    if sample_times or (precision and not is_transient):
        interval = interval or 0.0
    else:
        default = max(_fraction(time, DEFAULT_INTERVALS, parallel), 1.0 if parallel else 0.0)
        interval = min(interval or default, time)
    if interval and time / interval > limits.MAX_SAMPLES:
        settings.given["sample_interval"].refuse(
            f"gives {time / interval:.3g} samples in run.time = {show(time)}; the limit is "
            f"{limits.MAX_SAMPLES:.0e}. Use a longer interval."
        )
    longest_ring = max(sweep.lengths)
    if not parallel:
        fastest_end = max((max(values) for _, values in sweep.ends), default=0.0)
        largest_factor = max(factors.extremes()[1] for factors in sweep.factor_corners)
        rate = max(rate, fastest_end / longest_ring) * largest_factor
    events = rate * longest_ring * (max_time or burn_in + time) * replicas
    if events > limits.MAX_EVENTS:
        keys = ("max_time", "burn_in" if burn_in > time else "time", "replicas")
        next(filter(None, map(settings.get, keys))).refuse(
            f"with rates up to {rate:.3g}, length {longest_ring} and {replicas} replicas a point "
            f"may see {events:.2g} events; the limit is {limits.MAX_EVENTS:g}. Lower one of them."
        )
    job = Job(
        sweep=sweep,
        time=time,
        burn_in=burn_in,
        replicas=replicas,
        seed=seed,
        engine=engine,
        sample_interval=interval,
        trajectories=trajectories,
        observables=tuple(name for name in observables if name in OBSERVABLES),
        wanted_columns=tuple(name for name in observables if name not in OBSERVABLES),
        series=tuple(name for name in series if name in SERIES),
        names_current="current" in series,
        sample_times=sample_times,
        lags=lags,
        detectors=detectors,
        precision=precision,
        max_time=max_time,
        stop_at_branches=_stop_at_branches(settings),
        rules=RULES[auto_version],
        given=frozenset(settings.given),
    )
    check_sampling(settings, job)
    return job


def _check_transient(precision: Setting, sweep: Sweep, time: float | None) -> None:
    reason = "for a series from a chosen start, it chooses only the number of replicas"
    other = "For the stationary state, set run.burn_in above 0"
    if time is None:
        precision.refuse(f"{reason}. Add run.time, for how long to follow them. {other}.")
    if isinstance(sweep.initial, Path):
        precision.refuse(f"{reason}, and a stored result has no more. Remove it. {other}.")


def _replicas(setting: Setting | None, sweep: Sweep) -> int:
    replicas = whole(setting, 1, limits.MAX_REPLICAS) if setting else DEFAULT_REPLICAS
    if setting and replicas < 2 and sweep.initial == "mixed":
        setting.refuse('initial = "mixed" needs a replica for each start. Use 2 or more.')
    return replicas


def _precision(settings: Settings) -> float | None:
    precision, max_time = settings.get("precision"), settings.get("max_time")
    if precision is None:
        if max_time:
            max_time.refuse("limits only a run to a precision. Add run.precision, or remove it.")
        return None
    value = into_bounds(real(precision), limits.MIN_PRECISION, limits.MAX_PRECISION)
    if not limits.MIN_PRECISION <= value <= limits.MAX_PRECISION:
        precision.refuse(
            f"must be a relative error from {limits.MIN_PRECISION:g} to "
            f"{limits.MAX_PRECISION:g}. For 0.1%, write 1e-3."
        )
    return value


def _stop_at_branches(settings: Settings) -> bool:
    given = settings.get("stop_at_branches")
    if given is None:
        return not settings.get("max_time")
    if not settings.get("precision"):
        given.refuse("ends only a run to a precision. Add run.precision, or remove it.")
    if (word := str(given.value).lower()) not in ("true", "false"):
        given.refuse("must be true or false.")
    return word == "true"


def _max_time(settings: Settings, in_steps: bool, rate: float, sweep: Sweep, least: float) -> float:
    """`least` is what run.burn_in and run.time ask for together."""
    given = settings.get("max_time")
    if given is None:
        default = min(_MOST_TIME, _MOST_CELL_TIME / max(sweep.lengths)) / (rate or 1.0)
        return min(float(f"{max(default, 10 * least):.0e}"), limits.MAX_TIME)
    max_time = _time(given, in_steps, limits.MIN_TIME)
    assert max_time is not None
    if max_time < least or (max_time == least and not settings.get("time")):
        given.refuse(f"must be more than run.burn_in + run.time = {show(least)}. Raise it.")
    return max_time


def _time(setting: Setting | None, in_steps: bool, least: float) -> float | None:
    if setting is None:
        return None
    if least and real(setting) <= 0:
        setting.refuse("must be greater than 0.")
    time = real(setting, least, limits.MAX_TIME)
    if in_steps and (steps := nearly_whole(setting)) != steps.to_integral_value():
        setting.refuse(f"counts steps in {PARALLEL}, and must be a whole number.")
    return float(round(time)) if in_steps else time


def _fraction(time: float, parts: int, in_steps: bool) -> float:
    part = float(Decimal(repr(time)) / parts)  # in binary, 0.7 / 100 is 0.006999999999999999
    return float(math.floor(part)) if in_steps else part


def _engine(setting: Setting | None, grid: ModelGrid, sweep: Sweep) -> str:
    name = choice(setting, ENGINE_CHOICES) if setting else "auto"
    if setting is None or name == "auto":
        return "auto"
    spec, in_steps = ENGINES[name], grid.corners[0].is_parallel
    ends = {key: values[0] for key, values in sweep.ends}
    lattices = [Lattice(**ends, hop_factors=factors) for factors in sweep.factor_corners]

    def fits(spec: EngineSpec) -> bool:
        return all(spec.runs(model, lattice) for model in grid.corners for lattice in lattices)

    if fits(spec):
        return name
    if in_steps and spec.is_packed:  # the engine of that model is bit-parallel too
        return "auto"
    if in_steps:
        setting.refuse(f'runs in continuous time, and {grid.name} in steps. Use "auto".')
    fitting = [f'"{other}"' for other in ENGINE_CHOICES if other == "auto" or fits(ENGINES[other])]
    if not all(map(spec.takes, lattices)):
        setting.refuse(
            "runs only rings without hop_factors, and trails with entry and exit. "
            f"Use {either(fitting)}."
        )
    setting.refuse(
        f'{spec.needs}, which rules out this "{grid.name}" model. Use {either(fitting)}.'
    )


def _trajectories(setting: Setting | None, replicas: int) -> int:
    if setting is None:
        return 0
    count = whole(setting, 0, limits.MAX_REPLICAS)
    if count > replicas:
        setting.refuse(f"is more than run.replicas = {replicas}. Store fewer, or run more.")
    return count


def _names(setting: Setting | None, known: Collection[str]) -> tuple[str, ...]:
    """The chosen names, in the order of the known ones."""
    if setting is None or setting.value is None:
        return ()
    names = setting.value.split(",") if isinstance(setting.value, str) else setting.value
    if not isinstance(names, list):
        setting.refuse(f'must be a list of names, such as ["{next(iter(known))}"].')
    chosen = {choice(setting.part(name), list(known)) for name in names}
    return tuple(name for name in known if name in chosen)
