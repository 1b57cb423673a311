"""From a parameter file and its overrides to a checked sweep and job."""

import math
import os
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from antsim.compat import result_format_1
from antsim.config import limits
from antsim.config.extension import extension_obstacles
from antsim.config.keys import SECTION_OF, collect, locate
from antsim.config.overrides import apply_overrides, parse_overrides
from antsim.config.resolved import GROWING_KEYS, SWEPT_KEYS
from antsim.config.sections.hop_factors import check_list_size, read_hop_factors
from antsim.config.sections.lattice import (
    FindResult,
    find_result_near,
    read_rings,
    read_start,
    ring_axes,
    starts_stationary,
)
from antsim.config.sections.lifetimes import read_lifetimes_job
from antsim.config.sections.model import distinct_values, model_axes, model_grid
from antsim.config.sections.run import read_job
from antsim.config.sections.trail import check_models_fit, end_axes
from antsim.config.text.files import read_document
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import file_path, real
from antsim.config.values.setting import Setting, Settings, printable, refuse, show
from antsim.model.job import USUAL_LIFETIME_ERROR, Job, Sweep

ConfigSource = str | Path | Mapping


@dataclass(frozen=True)
class Config:
    name: str  # of the file, for messages
    sweep: Sweep
    job: Job | None  # None if the file sets no run, and none was needed
    output: Path


def load_config(
    source: ConfigSource,
    overrides: Sequence[str] = (),
    *,
    need_run: bool = True,
    lifetimes: Mapping[str, Setting] | None = None,
) -> Config:
    """Read a TOML or YAML file, or a mapping of the same shape. Bad input raises InputError.

    With `lifetimes`, the job is one of `antsim lifetimes`, and these are its options by key.
    """
    settings = read_settings(source)
    override(settings, overrides, (lifetimes or {}).items())
    if lifetimes is not None:
        usual = Setting(settings.origin, "run.lifetime_error", USUAL_LIFETIME_ERROR)
        settings.given.setdefault("lifetime_error", usual)
    return resolve(settings, source, need_run=need_run)


def parse_job(text: str) -> Job:
    """The inverse of `dump_job`. A result named in lattice.initial need not exist any more."""
    origin = "the stored parameters"
    settings = collect(origin, _stored_document(origin, text))
    implied = Setting(origin, "run.auto_version", result_format_1.AUTO_VERSION)
    settings.given.setdefault("auto_version", implied)
    _, job = _resolve(settings, lambda path: path, need_run=True)
    assert job is not None
    return job


def _stored_document(origin: str, text: str) -> dict[str, object]:
    """What antsim wrote needs no advice on typing, and is read whatever its size."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        refuse(origin, "are damaged. Copy the file again, or rerun it.")


def read_settings(source: ConfigSource) -> Settings:
    if isinstance(source, Mapping):
        return collect("parameters", source)
    if not isinstance(source, str | os.PathLike):
        refuse("", f"config = {show(source)}: must be the path of a parameter file, or a mapping.")
    name = printable(os.fspath(source))
    return collect(name, read_document(name, Path(os.path.expanduser(source))))


def override(
    settings: Settings, overrides: Sequence[str], options: Iterable[tuple[str, Setting]] = ()
) -> None:
    overrides = [overrides] if isinstance(overrides, str) else overrides
    apply_overrides(settings, [*options, *parse_overrides(settings.origin, overrides)])


def resolve(settings: Settings, source: ConfigSource, *, need_run: bool) -> Config:
    file = Path("antsim" if isinstance(source, Mapping) else os.path.expanduser(source))
    given = settings.get("path")
    output = file_path(given) if given else Path(f"{file.stem}.h5")
    check_list_size(settings.get("hop_factors"))
    sweep, job = _resolve(settings, partial(find_result_near, file.parent), need_run=need_run)
    if job and job.lifetimes:  # beside the result of `antsim run`, and not in its place
        output = output.parent / f"{output.stem}-lifetimes{output.suffix}"
    return Config(settings.origin, sweep, job, output)


def _resolve(
    settings: Settings, find_result: FindResult, *, need_run: bool
) -> tuple[Sweep, Job | None]:
    if settings.get("lifetime_error") or settings.get("lifetime_gaps"):
        sweep = _read_sweep(settings, find_result, to_run=True)
        return sweep, read_lifetimes_job(settings, sweep)
    to_run = need_run or any(map(settings.get, ("time", "precision", "sample_times")))
    sweep = _read_sweep(settings, find_result, to_run)
    job = read_job(settings, sweep, starts_stationary(settings, sweep))
    if need_run and job is None:
        settings.refuse(
            "run.time is missing. Add the time to measure under [run], as time = 1e4, or the "
            "relative error to reach, as precision = 1e-3."
        )
    if job and (history := settings.get("history")):
        job = replace(job, history=_read_history(history, settings, job, find_result))
    return sweep, job


def _read_sweep(settings: Settings, find_result: FindResult, to_run: bool) -> Sweep:
    parameter_axes = model_axes(settings)
    ends = end_axes(settings)
    start = read_start(settings, find_result, is_open=bool(ends))
    factors = None
    if given := settings.get("hop_factors"):
        has_length = bool(settings.get("length") or start.literal_ring)
        factors = read_hop_factors(given, find_result, has_length=has_length)
    listed_factors = len(factors.listed.values) if factors else 0
    lattice_axes = ring_axes(settings, start, listed_factors, to_run=to_run, is_open=bool(ends))
    axes = [axis for axis in (*parameter_axes.values(), *lattice_axes, *ends.values()) if axis]
    axes += factors.axes if factors else []
    _check_size(settings, axes, to_run, listed_factors)
    grid = model_grid(settings, parameter_axes)
    end_values = tuple((key, distinct_values(axis)) for key, axis in ends.items())
    sweep = Sweep(grid, *read_rings(lattice_axes, start), *start, end_values)
    if factors:
        first_set = factors.on(sweep.lengths)
        sweep = replace(sweep, hop_factors=first_set, swept_cells=factors.swept_cells())
    check_models_fit(settings, sweep)
    return sweep


def _read_history(
    history: Setting, settings: Settings, job: Job, find_result: FindResult
) -> tuple[Job, ...]:
    """The earlier jobs. Each entry replaces the keys that an extension may change."""
    advice = "antsim writes this key for an extended result. Restore it, or remove it."
    entries = history.value
    if not isinstance(entries, list) or not all(isinstance(each, Mapping) for each in entries):
        history.refuse(f"must be a list of tables. {advice}")
    if len(entries) > limits.MAX_EXTENSIONS:
        history.refuse(f"may have at most {limits.MAX_EXTENSIONS} entries. {advice}")
    growing, swept = (
        {key.partition(".")[2] for key in keys} for keys in (GROWING_KEYS, SWEPT_KEYS)
    )
    jobs = []
    for number, entry in enumerate(entries, 1):
        origin = f"{settings.origin}, entry {number} of run.history"
        entry = dict(entry)
        stopped = Setting(origin, "stopped_after", entry.pop("stopped_after", ""))
        own = dict(locate(origin, None, str(key), value) for key, value in entry.items())
        for key in own.keys() - growing - swept:
            own[key].refuse(f"an extension cannot change this. {advice}")
        dropped = growing | {"history"}
        if "density" in own or "ants" in own:
            dropped |= {"density", "ants"}
        kept = {key: value for key, value in settings.given.items() if key not in dropped}
        earlier = _earlier_job(Settings(origin, kept | own), own.keys(), job, find_result)
        jobs.append(replace(earlier, stopped_after=_stopped_after(stopped, earlier, advice)))
    for earlier, later in zip(jobs, [*jobs[1:], job], strict=False):
        if obstacles := extension_obstacles(earlier, later):
            history.refuse(f"is not what this job extends: {obstacles[0]}. {advice}")
    return tuple(jobs)


def _stopped_after(setting: Setting, job: Job, advice: str) -> tuple[int, ...]:
    """As in "3x2 1x0": three points had two rounds, and the next had none."""
    words = [re.fullmatch("([0-9]{1,9})x([0-9]{1,4})", word) for word in str(setting.value).split()]
    runs = [(int(word[1]), int(word[2])) for word in words if word]
    fits = job.precision and sum(points for points, _ in runs) == job.sweep.size
    if words and not (all(words) and fits):
        setting.refuse(f"must give the rounds of each point of a run to a precision. {advice}")
    return tuple(rounds for points, rounds in runs for _ in range(points))


def _earlier_job(
    settings: Settings, own_keys: Collection[str], latest: Job, find_result: FindResult
) -> Job:
    """Long lists that an entry shares with the latest job are not read again."""
    given, sweep = settings.given, latest.sweep
    if latest.sample_times and "sample_times" not in own_keys and "time" in own_keys:
        time = real(given["time"])
        times = [each for each in latest.sample_times if each <= time]
        given["sample_times"] = Setting(settings.origin, "output.sample_times", times)
    if any(f"{SECTION_OF[key]}.{key}" in SWEPT_KEYS for key in own_keys):
        factors = sweep.hop_factors
        if factors and factors.cells is None and "hop_factors" not in own_keys:
            given["hop_factors"] = replace(given["hop_factors"], value=factors)
        sweep = _read_sweep(settings, find_result, to_run=True)
    job = read_job(settings, sweep, starts_stationary(settings, sweep))
    if job is None:
        settings.refuse("has neither time nor precision. Restore it, or remove run.history.")
    return job


def _check_size(settings: Settings, axes: Sequence[Axis], to_run: bool, factors: int) -> None:
    points = math.prod(axis.size for axis in axes)
    if points > limits.MAX_POINTS:
        sizes = " x ".join(f"{axis.size} of {axis.setting.key}" for axis in axes if axis.size > 1)
        settings.refuse(
            f"the sweep has {points} points ({sizes}); the limit is {limits.MAX_POINTS}. "
            "Use fewer values, or split it."
        )
    for axis in axes:
        # A job is stored as a parameter file, so its lists must fit in one.
        if to_run and not axis.is_range and axis.size > limits.MAX_LISTED_VALUES:
            axis.setting.refuse(
                f"a list may have at most {limits.MAX_LISTED_VALUES} values. "
                "Write it as start:stop:count."
            )
    listed = sum(axis.size for axis in axes if not axis.is_range)
    if to_run and factors and listed + factors > limits.MAX_LISTED_VALUES + 1000:
        settings.given["hop_factors"].refuse(
            f"with the swept lists, this makes more than {limits.MAX_LISTED_VALUES} values. "
            "Name only the cells that differ from 1, as in hop_factors = {500 = 0.2}."
        )
