"""What a valid sweep does that its author may not expect."""

from collections import Counter

from antsim.config.model_grid import ModelGrid
from antsim.config.values.setting import show
from antsim.model.job import Sweep, ants_at


def notices(sweep: Sweep) -> list[str]:
    """Lines for standard error, at most one of each kind for the whole sweep."""
    lines = (
        _changed_rates(sweep),
        _stuck_rings(sweep),
        _collapsed_densities(sweep),
        _repeated("length", sweep.lengths),
        _repeated("ants", sweep.ants),
    )
    return [line for line in lines if line]


def _changed_rates(sweep: Sweep) -> str | None:
    grid = ModelGrid.of(sweep.models)
    negative = [model.has_negative_rates for model in grid.corners]
    if not any(negative):
        return None
    effect = {
        "reverse": "replaces it by deposition, which keeps the exact stationary state",
        "clamp": "sets it to 0, which gives another model, with no closed form",
    }[grid.negative_rates]
    where = "in some neighbourhoods" if all(negative) else "at some points"
    return (
        f"Note: the paper's evaporation rate is negative {where}; "
        f'negative_rates = "{grid.negative_rates}" {effect}.'
    )


def _stuck_rings(sweep: Sweep) -> str | None:
    """Where the closed form is one stationary state among several."""
    for model in ModelGrid.of(sweep.models).corners:
        if model.kind.has_tuned_evaporation and model.q01 == -1:
            cause = "q01 = -1"
        elif model.is_parallel and model.q == model.f == 0:
            cause = "q = f = 0"
        else:
            continue
        return (
            f"Note: at {cause}, some rings with bare cells are stuck for good. The current can "
            "then depend on the start, and differ from the closed form."
        )
    return None


def _collapsed_densities(sweep: Sweep) -> str | None:
    for length in sorted(set(sweep.lengths)):
        first_with: dict[int, float] = {}
        for density in sweep.densities:
            ants = ants_at(density, length)
            if ants in first_with:
                distinct = len({ants_at(density, length) for density in sweep.densities})
                return (
                    f"Note: at length {length}, densities {show(first_with[ants])} and "
                    f"{show(density)} collapse onto the same number of ants, {ants}. All "
                    f"{len(sweep.densities)} points are kept, of which {distinct} "
                    f"{'is' if distinct == 1 else 'are'} distinct."
                )
            first_with[ants] = density
    return None


def _repeated(key: str, values: tuple[int, ...]) -> str | None:
    """A log range of whole numbers can round several of its values onto one."""
    if len(set(values)) == len(values):
        return None
    value, times = Counter(values).most_common(1)[0]
    return f"Note: lattice.{key} gives {value} a total of {times} times. Every repeat is kept."
