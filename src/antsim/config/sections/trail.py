"""The keys of [lattice] that make an open trail, and what they and `hop_factors` ask of a model."""

from functools import partial

from antsim.config.model_grid import ModelGrid
from antsim.config.sections.model import describe, model_name, read_probability, read_rate
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import real
from antsim.config.values.setting import Settings, choice
from antsim.model.job import Sweep
from antsim.model.lattice import BOUNDARIES, END_PARAMETERS, PLAIN_ENDS, RESERVOIRS
from antsim.model.rates import MODELS
from antsim.theory.trail.reservoirs import stationary_weight

_PAIRS = "entry and exit, or entry_density and exit_density"


def end_axes(settings: Settings) -> dict[str, Axis[float]]:
    """The two swept parameters of a trail, the entry's first. Empty for a ring."""
    boundary = settings.get("boundary")
    given = {key: setting for key in END_PARAMETERS if (setting := settings.get(key))}
    if not boundary or choice(boundary, BOUNDARIES) == "ring":
        for key, setting in given.items():
            problem = 'a ring has no ends. Add lattice.boundary = "open", or remove this key.'
            if key == "exit" and len(given) == 1:  # perhaps typed as beta, which has two meanings
                problem += " The β of the bus route is model.q."
            setting.refuse(problem)
        return {}
    for filling in filter(None, map(settings.get, ("density", "ants"))):
        filling.refuse(
            "ants enter and leave an open trail, so their number is measured, not given. "
            f"Remove this key, and set {_PAIRS}."
        )
    if not given:
        boundary.refuse(f"a trail needs its ends. Add {_PAIRS}, as in entry = 0.3 and exit = 0.6.")
    first = next(iter(given))
    pair = PLAIN_ENDS if first in PLAIN_ENDS else RESERVOIRS
    for key in END_PARAMETERS:
        if key in given and key not in pair:
            given[key].refuse(f"cannot be given together with {given[first]}. Use {_PAIRS}.")
    for key in pair:
        if key not in given:
            given[first].refuse(f"needs lattice.{key} too. Add it.")
    read = read_probability if MODELS[model_name(settings)].is_parallel else read_rate
    if pair == RESERVOIRS:
        read = partial(real, low=0, high=1)
    return {key: Axis(given[key], read) for key in pair}


def check_models_fit(settings: Settings, sweep: Sweep) -> None:
    grid = ModelGrid.of(sweep.models)
    if reservoir := settings.get("entry_density"):
        for model in grid.corners:
            if stationary_weight(model) is None:
                where = f" at {describe(model)}" if grid.axes else ""
                reservoir.refuse(
                    "a reservoir needs a stationary state with the paper's weight, and none is "
                    f'known for "{grid.name}"{where}. Use plain ends: entry and exit.'
                )
    if sweep.hop_factors and grid.corners[0].is_parallel:
        largest = max(max(model.q, model.Q) for model in grid.corners)
        chances = sweep.hop_factors.by_cell | {cell: max(own) for cell, own in sweep.swept_cells}
        exit = max(dict(sweep.ends).get("exit", [largest]))
        for cell, factor in chances.items():
            if (chance := factor * (largest if cell else exit)) > 1:
                settings.given["hop_factors"].refuse(
                    f"makes the probability of a hop out of cell {cell} {chance:g}, which is more "
                    "than 1. Lower that factor."
                )
