"""A job as a parameter file again, with every default written out."""

import itertools
import json
import math
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from antsim.config.model_grid import ModelGrid
from antsim.config.values.axes import Number, spaced
from antsim.config.values.setting import show
from antsim.model.job import Job, Sweep
from antsim.model.lattice import END_PARAMETERS, swept_cell_column
from antsim.model.rates import MODELS, PARAMETERS, RateTable

_LONGEST_PLAIN_LIST = 4
_MOST_REPEATED_TIMES = 100  # in each entry of run.history

# What an extension may change. Each entry of run.history holds its own values of these.
GROWING_KEYS = (
    *("run.time", "run.replicas", "run.precision", "run.max_time", "run.stop_at_branches"),
    *("output.sample_interval", "output.sample_times"),
)
SWEPT_KEYS = (
    *(f"model.{key}" for key in PARAMETERS),
    *(f"lattice.{key}" for key in ("length", "density", "ants", *END_PARAMETERS, "hop_factors")),
)


def dump_job(job: Job) -> str:
    """TOML that `antsim run` accepts and `parse_job` turns back into the same job."""
    return tomli_w.dumps(_document(job))


def swept_values(job: Job) -> dict[str, list[Any]]:
    """The values of each key that has several. The last key changes fastest among the points."""
    sweep = job.sweep
    axes = {**ModelGrid.of(sweep.models).axes, "length": sweep.lengths}
    axes |= {swept_cell_column(cell): values for cell, values in sweep.swept_cells}
    axes |= {"density": sweep.densities, "ants": sweep.ants, **dict(sweep.ends)}
    return {key: list(values) for key, values in axes.items() if len(values) > 1}


def canonical_config(config: str, *ignored: str) -> str:
    """Stored parameters without some keys, as text for a digest that must never change."""
    entries = _flat(tomllib.loads(config))
    return json.dumps(sorted(item for item in entries.items() if item[0] not in ignored))


def job_differences(old: Job, new: Job, ignored: Collection[str] = ()) -> list[str]:
    """One line for each key that differs; `new` is "here". A seed yet to be drawn matches any."""
    here, there = _flat(_document(new)), _flat(_document(old))
    if isinstance(old.sweep.initial, Path) and isinstance(new.sweep.initial, Path):
        del here["lattice.initial"], there["lattice.initial"]  # its digest tells, not its path
    if new.seed is None:
        there.pop("run.seed", None)
    return [
        _difference(key, here.get(key), there.get(key))
        for key in here | there
        if here.get(key) != there.get(key) and key not in ignored
    ]


def _difference(key: str, here: object, there: object) -> str:
    shown = ["not set" if value is None else show(value) for value in (here, there)]
    if key == "run.history":
        return "run.history lists other extensions here than there"
    if isinstance(here, dict) and isinstance(there, dict):
        name = next(name for name in here | there if here.get(name) != there.get(name))
        return _difference(f"{key}.{name}", here.get(name), there.get(name))
    if shown[0] == shown[1] and isinstance(here, list | str) and isinstance(there, list | str):
        # The abbreviation hides the difference, so point at it.
        pairs = enumerate(zip(here, there, strict=False))
        index = next((index for index, (new, old) in pairs if new != old), None)
        if index is None:
            return f"{key} has {len(here)} entries here but {len(there)} there"
        return _difference(f"entry {index + 1} of {key}", here[index], there[index])
    return f"{key} is {shown[0]} here but {shown[1]} there"


def _flat(document: dict[str, dict[str, object]]) -> dict[str, object]:
    return {
        f"{section}.{key}": value
        for section, entries in document.items()
        for key, value in entries.items()
    }


def _document(job: Job) -> dict[str, dict[str, object]]:
    sweep, grid = job.sweep, ModelGrid.of(job.sweep.models)
    model: dict[str, object] = {"name": grid.name}
    model |= {key: _axis([float(value) for value in axis]) for key, axis in grid.axes.items()}
    if MODELS[grid.name].has_tuned_evaporation:
        model["negative_rates"] = grid.negative_rates
    for key, rates in zip(RateTable._fields, grid.custom_rates, strict=False):
        model[key] = [list(row) for row in rates]
    filling: dict[str, object]
    if sweep.is_open:
        filling = {"boundary": "open"} | {key: _axis(values) for key, values in sweep.ends}
    else:
        filling = {"ants": _axis(sweep.ants)} if sweep.ants else {"density": _axis(sweep.densities)}
    if goal := job.lifetimes:
        run = {"lifetime_error": goal.error, **_if_set(lifetime_gaps=list(goal.gaps or ()))}
        run |= {} if job.seed is None else {"seed": job.seed}
        return {"model": model, "lattice": {"length": _axis(sweep.lengths), **filling}, "run": run}
    may_stop = job.precision and job.rules.can_stop_at_branches
    document: dict[str, dict[str, object]] = {
        "model": model,
        "lattice": {
            "length": _axis(sweep.lengths),
            **filling,
            "initial": str(sweep.initial),
            "pheromone": sweep.pheromone,
            **_if_set(hop_factors=_hop_factors(sweep)),
        },
        "run": {
            **_if_set(time=job.time),
            "burn_in": job.burn_in,
            "replicas": job.replicas,
            **({} if job.seed is None else {"seed": job.seed}),
            "engine": job.engine,
            **_if_set(precision=job.precision, max_time=job.max_time),
            **({"stop_at_branches": job.stop_at_branches} if may_stop else {}),
            "auto_version": job.auto_version,
        },
        "output": {
            **_if_set(sample_interval=job.sample_interval),
            "trajectories": job.trajectories,
            "observables": [*job.observables, *job.wanted_columns],
            **_if_set(lags=list(job.lags), series=list(job.named_series)),
            **_if_set(detectors=list(job.detectors)),
        },
    }
    if job.sample_times:
        document["output"]["sample_times"] = _axis(job.sample_times)
    if job.history:
        latest = _flat(document)
        document["run"]["history"] = [
            _history_entry(earlier, job, latest) for earlier in job.history
        ]
    return document


def _hop_factors(sweep: Sweep) -> object:
    """The value of the key that gives these factors back, without any file."""
    factors = sweep.hop_factors
    if factors.cells is None:
        return list(factors.values)
    swept = {cell: _axis(own) if len(own) > 1 else list(own) for cell, own in sweep.swept_cells}
    return {str(cell): swept.get(cell, value) for cell, value in factors.by_cell.items()}


def _if_set(**entries: object) -> dict[str, object]:
    return {key: value for key, value in entries.items() if value}


def _history_entry(earlier: Job, job: Job, latest: dict[str, object]) -> dict[str, object]:
    """Many sample times are left out if they are the latest job's, up to the entry's time."""
    shared = tuple(time for time in job.sample_times if time <= earlier.time)
    if len(shared) > _MOST_REPEATED_TIMES and shared == earlier.sample_times:
        earlier = replace(earlier, sample_times=())
    entry = {
        key.partition(".")[2]: value
        for key, value in _flat(_document(earlier)).items()
        if key in GROWING_KEYS or (key in SWEPT_KEYS and value != latest.get(key))
    }
    runs = ((rounds, len(list(run))) for rounds, run in itertools.groupby(earlier.stopped_after))
    return entry | _if_set(stopped_after=" ".join(f"{points}x{rounds}" for rounds, points in runs))


def _axis(values: Sequence[Number]) -> object:
    """The values as a range wherever one gives exactly them, which keeps a large sweep short."""
    start, stop, count = values[0], values[-1], len(values)
    if count == 1:
        return start
    if count > _LONGEST_PLAIN_LIST:
        whole = isinstance(start, int)
        linear = not whole or (start != stop and (stop - start) % (count - 1) == 0)
        if linear and spaced(start, stop, count, log=False) == tuple(values):
            return f"{show(start)}:{show(stop)}:{count}"
        log = start != stop and (min(start, stop) > 0 or max(start, stop) < 0)
        if log and not whole:  # the second value rules most lists out, and spares them the powers
            log = math.isclose(values[1] / start, (stop / start) ** (1 / (count - 1)))
        if log and spaced(start, stop, count, log=True) == tuple(values):
            return f"{show(start)}:{show(stop)}:{count}:log"
    return list(values)
