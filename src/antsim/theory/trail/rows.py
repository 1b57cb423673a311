"""The rows of a trail: closed forms where they exist, and else the extremal-current prediction."""

import math

from antsim.errors import InputError
from antsim.theory.rows import EXTREMAL_CURRENT, SOLVER_ADVICE, Case, Row
from antsim.theory.trail.extremal_current import PHASES, Prediction
from antsim.theory.trail.known import (
    as_parallel_tasep,
    as_tasep,
    effective_reservoirs,
    has_equal_reservoirs,
    lattice_current,
    lattice_profiles,
    long_trail,
)
from antsim.theory.trail.reservoirs import stationary_weight


def check(case: Case) -> None:
    """For `--method extremal-current`."""
    if not case.lattice.is_open:
        raise InputError(f'{EXTREMAL_CURRENT} is about open trails; set lattice.boundary = "open"')
    if effective_reservoirs(case.model, case.length, case.lattice) is None:
        if case.lattice.hop_factors.common(case.length) != 1:
            raise InputError(f"a trail with these hop_factors has no closed form; {SOLVER_ADVICE}")
        other = ", or give entry_density and exit_density" if stationary_weight(case.model) else ""
        raise InputError(
            f"{case.model.name} with plain ends has no closed form, and the extremal-current "
            f"principle does not hold for it; {SOLVER_ADVICE}{other}"
        )


def rows(case: Case) -> list[Row]:
    """The prediction for an infinitely long trail, whatever the case's length."""
    prediction = long_trail(case.model, case.length, case.lattice)
    assert prediction is not None
    weight = stationary_weight(case.model)
    marked = weight.marked if weight else math.nan
    flow = case.trail_flow(float(prediction.current), float(prediction.bulk_density), marked)
    return [flow | _phase_columns(prediction)]


def check_closed_form(case: Case) -> None:
    if not case.is_finite or math.isnan(lattice_current(case.model, case.length, 0, case.lattice)):
        check(case)


def closed_form_rows(case: Case) -> list[Row]:
    model, length, lattice = case.model, case.length, case.lattice
    if not case.is_finite:
        is_tasep = as_tasep(model, length, lattice) or as_parallel_tasep(model, length, lattice)
        if is_tasep or has_equal_reservoirs(length, lattice):
            return rows(case)
    elif not math.isnan(current := lattice_current(model, length, 0, lattice)):
        profiles = lattice_profiles(model, length, 0, lattice)
        # A profile that repeats one value can be far too long to sum.
        ants, marked = (float(each.mean() if each.strides[0] else each[0]) for each in profiles)
        flow = case.trail_flow(current, ants, marked / (1 - ants or math.nan))
        return [flow | _phase_columns(long_trail(model, length, lattice))]
    return [rows(case)[0] | {"method": EXTREMAL_CURRENT, "approximation": True}]


def _phase_columns(prediction: Prediction | None) -> Row:
    """The phase and the bulk density of the infinitely long trail with the same ends."""
    if prediction is None:
        return {"bulk_density": math.nan, "phase": ""}
    return {"bulk_density": float(prediction.bulk_density), "phase": PHASES[prediction.phase]}
