"""The [model] section."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from antsim.config.keys import SECTIONS
from antsim.config.limits import MAX_RATE, MIN_RATE
from antsim.config.model_grid import ModelGrid
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import into_bounds, real
from antsim.config.values.setting import Setting, Settings, choice, either, show
from antsim.model.rates import (
    MODELS,
    NEGATIVE_RATES,
    PARALLEL,
    PARAMETER_TABLE,
    Model,
    Rates,
    RateTable,
    mean_hop_rates,
    printed_evaporation,
)


def model_name(settings: Settings) -> str:
    given = settings.get("name")
    return choice(given, list(MODELS)) if given else "solvable"


def model_keys(name: str) -> tuple[str, ...]:
    return MODELS[name].keys


def describe(model: Model) -> str:
    return ", ".join(f"{key} = {show(value)}" for key, value in model.parameters.items())


def model_axes(settings: Settings) -> dict[str, Axis[float]]:
    name = model_name(settings)
    takes = either(model_keys(name), "and")
    for key in SECTIONS["model"][1:]:
        if (given := settings.get(key)) and key not in model_keys(name):
            given.refuse(f'the model "{name}" has no {key}; it takes {takes}. Remove or rename it.')
    axes = {}
    for key, default in MODELS[name].defaults.items():
        given = settings.get(key)
        if given is None and default is None:
            settings.refuse(f'model.{key} is missing. Add it: the model "{name}" takes {takes}.')
        axes[key] = Axis(
            given or Setting(settings.origin, f"model.{key}", default), _reader(name, key)
        )
    return axes


def model_grid(settings: Settings, axes: Mapping[str, Axis[float]]) -> ModelGrid:
    name, negative = model_name(settings), settings.get("negative_rates")
    grid = ModelGrid(
        name,
        {key: distinct_values(axis) for key, axis in axes.items()},
        choice(negative, NEGATIVE_RATES) if negative else "reverse",
        tuple(
            _custom_rates(settings, key) for key in RateTable._fields if MODELS[name].takes_tables
        ),
    )
    for model in grid.corners:
        if model.kind.has_tuned_evaporation and not mean_hop_rates(model)[1] > 0:
            settings.refuse(
                f"[model] with {describe(model)}: a lone ant never moves (u[1] = 0), so there is "
                "no stationary state to solve. Make f*(1 + q01) or Q*(1 + Q01) positive."
            )
        if negative and grid.negative_rates == "error" and model.has_negative_rates:
            rates = printed_evaporation(model)
            behind, ahead = np.unravel_index(rates.argmin(), rates.shape)
            negative.refuse(
                f"at {describe(model)} the evaporation rate with behind = {behind}, "
                f'ahead = {ahead} is negative, {rates.min():.6g}. Choose "reverse", which keeps '
                'the exact stationary state, or "clamp", which sets the rate to 0.'
            )
    return grid


def distinct_values(axis: Axis[float]) -> tuple[float, ...]:
    values = axis.values()
    if len(set(values)) < len(values):
        repeated = show(Counter(values).most_common(1)[0][0])
        axis.setting.refuse(
            f"gives {repeated} more than once. List each value once, with a decimal point and "
            "not a comma; a range is start:stop:count."
        )
    return values


def _reader(name: str, key: str) -> Callable[[Setting], float]:
    kind = MODELS[name]
    if bounds := PARAMETER_TABLE[key].bounds:
        return partial(real, low=bounds[0], high=bounds[1])
    if kind.is_parallel:
        return read_probability
    return _positive_rate if kind.has_tuned_evaporation and key == "q" else read_rate


def read_rate(setting: Setting) -> float:
    rate = into_bounds(real(setting), 0, MAX_RATE)
    if rate < 0:
        setting.refuse("a rate cannot be negative. Use 0 or more.")
    if rate and not MIN_RATE <= rate <= MAX_RATE:
        setting.refuse(f"must be 0, or from {MIN_RATE:g} to {MAX_RATE:g}.")
    return rate


def _positive_rate(setting: Setting) -> float:
    if real(setting) <= 0:
        setting.refuse("must be greater than 0 in the solvable model.")
    return read_rate(setting)


def read_probability(setting: Setting) -> float:
    probability = into_bounds(real(setting), 0, 1)
    if not 0 <= probability <= 1:
        setting.refuse(f"is a probability in {PARALLEL}, and must be from 0 to 1.")
    return min(read_rate(setting), probability)


def _custom_rates(settings: Settings, key: str) -> Rates:
    given = settings.get(key) or Setting(settings.origin, f"model.{key}", 0)
    is_hop, rows = key.startswith("hop"), given.value
    if not isinstance(rows, list):
        rate = read_rate(given)
        return ((0.0 if is_hop else rate, rate, rate),) * 3
    if len(rows) != 3 or any(not isinstance(row, list) or len(row) != 3 for row in rows):
        given.refuse("must be one number, or 3 lists of 3 numbers indexed [behind][ahead].")
    rates = tuple(tuple(read_rate(given.part(rate)) for rate in row) for row in rows)
    if is_hop and any(row[0] for row in rates):
        given.refuse(
            "no ant can hop where ahead = 0. The table is indexed [behind][ahead], so start "
            "each row with 0."
        )
    return rates
