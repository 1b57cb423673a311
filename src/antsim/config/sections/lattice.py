"""The [lattice] section."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from antsim.config.limits import MAX_LENGTH, MAX_LITERAL_RING, MAX_THEORY_LENGTH
from antsim.config.model_grid import ModelGrid
from antsim.config.sections.model import describe
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import file_path, real, whole
from antsim.config.values.setting import Setting, Settings, Unquoted, choice, closest, either, fold
from antsim.files import checkpoint_folder
from antsim.model.job import NAMED_STARTS, TRAIL_STARTS, Sweep, ants_at
from antsim.model.lattice import Lattice
from antsim.theory.ring.product_form import product_form
from antsim.theory.trail.known import ring_form

DEFAULT_DENSITIES = "0:1:101"

FindResult = Callable[[Path], Path | None]


class RingAxes(NamedTuple):
    length: Axis[int] | None
    density: Axis[float] | None
    ants: Axis[int] | None


class RingValues(NamedTuple):
    lengths: tuple[int, ...]
    densities: tuple[float, ...]
    ants: tuple[int, ...]


class StartKeys(NamedTuple):
    initial: str | Path
    pheromone: str

    @property
    def literal_ring(self) -> str | None:
        return self.initial if isinstance(self.initial, str) and self.initial.isdigit() else None


def read_start(settings: Settings, find_result: FindResult, *, is_open: bool) -> StartKeys:
    initial, pheromone = settings.get("initial"), settings.get("pheromone")
    start = StartKeys(
        _initial(initial, find_result, is_open) if initial else "auto",
        choice(pheromone, ("all", "none")) if pheromone else "all",
    )
    if pheromone and start.pheromone == "none" and "2" in (start.literal_ring or ""):
        pheromone.refuse(
            "the ring in lattice.initial has marks. Remove this key, or write 1 for 2."
        )
    if pheromone and start == ("mixed", "none"):
        pheromone.refuse(
            'initial = "mixed" sets its own marks. Remove this key, or use another start.'
        )
    return start


def find_result_near(folder: Path, path: Path) -> Path | None:
    """The file, looked for from the working directory and then from `folder`.

    Failing that, the output of an unfinished run, so that opening it says what is wrong.
    """
    places = (path, folder / path)
    found = [place for place in places if os.path.isfile(place)]
    found += [place for place in places if os.path.isdir(checkpoint_folder(place))]
    return found[0].resolve() if found else None


def _initial(setting: Setting, find_result: FindResult, is_open: bool) -> str | Path:
    value, names = setting.value, TRAIL_STARTS if is_open else NAMED_STARTS
    if type(value) is int or (isinstance(value, Unquoted) and value.isdigit()):
        setting.refuse('without quotes a ring is a number and loses its zeros. Write "0012210".')
    literal = "cells" if is_open else "a ring"
    forms = f'{", ".join(names)}, {literal} such as "0012210", or the path of a result'
    if not isinstance(value, str | os.PathLike):
        setting.refuse(f"must be one of {forms}.")
    if isinstance(value, str):
        if fold(value) in names:
            return fold(value)
        if is_open and fold(value) == "jam":
            return "full"
        if fold(value) in NAMED_STARTS:
            setting.refuse(f"needs a number of ants, which a trail does not have. Use {forms}.")
        if re.fullmatch("[0-9]+", ring := value.strip()):
            if ring.strip("012"):
                setting.refuse("a ring has only the digits 0 (ant), 1 (bare) and 2 (marked).")
            if not 2 <= len(ring) <= MAX_LITERAL_RING:
                setting.refuse(f"a literal ring must have from 2 to {MAX_LITERAL_RING} cells.")
            return ring
    path = file_path(setting)
    if found := find_result(path):
        return found
    if isinstance(value, str) and not re.search("[./]", value):
        meant = closest(value, names)
        advice = f' Did you mean "{meant}"?' if meant else ""
        setting.refuse(f"not a known start.{advice} Use {forms}.")
    setting.refuse(
        "no such file in the working directory or beside the parameter file. "
        "Give the path of a finished result."
    )


def ring_axes(
    settings: Settings, start: StartKeys, listed_factors: int, *, to_run: bool, is_open: bool
) -> RingAxes:
    """A literal ring gives the length if the key does not, and so do listed hop factors."""
    longest = MAX_LENGTH if to_run else MAX_THEORY_LENGTH
    length, density, ants = map(settings.get, ("length", "density", "ants"))
    if density and ants:
        ants.refuse(f"cannot be given together with {density}. Keep one of them.")
    if ring := start.literal_ring:
        length = length or Setting(settings.origin, "lattice.length", len(ring))
        if not density and not is_open:
            ants = ants or Setting(settings.origin, "lattice.ants", ring.count("0"))
    if listed_factors and not length:
        length = Setting(settings.origin, "lattice.length (from hop_factors)", listed_factors)
    if ants and not length:
        ants.refuse("needs lattice.length. Add it, or give a density.")
    if to_run and not length:
        settings.refuse("lattice.length is missing. Add the number of cells, as in length = 1000.")
    if not density and not ants and not is_open:
        if to_run:
            settings.refuse("lattice.density is missing. Add density = 0.3, or a number of ants.")
        density = Setting(settings.origin, "lattice.density", DEFAULT_DENSITIES)
    return RingAxes(
        Axis(length, partial(whole, low=2, high=longest), whole=True) if length else None,
        Axis(density, partial(real, low=0, high=1)) if density else None,
        Axis(ants, partial(whole, low=0, high=longest), whole=True) if ants else None,
    )


def read_rings(axes: RingAxes, start: StartKeys) -> RingValues:
    rings = RingValues(
        axes.length.values() if axes.length else (),
        axes.density.values() if axes.density else (),
        axes.ants.values() if axes.ants else (),
    )
    if ring := start.literal_ring:
        cells, ants = len(ring), ring.count("0")
        agreement = (
            set(rings.lengths) == {cells},
            {ants_at(density, cells) for density in rings.densities} == {ants},
            set(rings.ants) == {ants},
        )
        for axis, agrees in zip(axes, agreement, strict=True):
            if axis and not agrees:
                axis.setting.refuse(
                    f"disagrees with the ring in lattice.initial, which has {cells} cells and "
                    f"{ants} ants (the 0s). Correct this key or remove it."
                )
    if axes.ants and max(rings.ants) > min(rings.lengths):
        axes.ants.setting.refuse(
            f"{max(rings.ants)} ants do not fit on a ring of length {min(rings.lengths)}. "
            "Use fewer ants or a longer ring."
        )
    return rings


def starts_stationary(settings: Settings, sweep: Sweep) -> bool:
    """Whether every point starts stationary. Refuses "stationary" where that state is not known."""
    unsolved = _unsolved_case(sweep)
    if sweep.initial == "stationary":
        initial = settings.given["initial"]
        others = either((TRAIL_STARTS if sweep.is_open else NAMED_STARTS)[2:])
        if unsolved:
            initial.refuse(
                f"no stationary state is known for {unsolved}. Use {others} with a burn_in."
            )
        if sweep.pheromone == "none":
            initial.refuse(
                f'draws its own marks, against pheromone = "none". Remove that, or use {others}.'
            )
    return sweep.initial in ("auto", "stationary") and sweep.pheromone == "all" and not unsolved


def _unsolved_case(sweep: Sweep) -> str | None:
    """Words for a part of the sweep whose stationary state cannot be drawn."""
    grid = ModelGrid.of(sweep.models)
    cases = [(length, factors) for factors in sweep.factor_corners for length in sweep.lengths]
    if sweep.is_open:
        densities = {value for _, values in sweep.ends for value in values}
        if "entry_density" not in dict(sweep.ends) or len(densities) > 1:
            return "a trail, unless entry_density equals exit_density"
        is_solved = all(factors.common(length) == 1 for length, factors in cases)
        return None if is_solved else "these hop_factors"
    for model in grid.corners:
        if product_form(model) is None:
            clamped = ' with negative_rates = "clamp"' if grid.negative_rates == "clamp" else ""
            return f'"{grid.name}"{clamped}' + (f" at {describe(model)}" if grid.axes else "")
        forms = (ring_form(model, n, Lattice(hop_factors=factors)) for n, factors in cases)
        if sweep.hop_factors and not all(forms):
            return "these hop_factors"
    return None
