"""Values that differ from those of a stored run only by rounding are the same values."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from antsim.config.model_grid import ModelGrid
from antsim.config.values.scalars import into_bounds
from antsim.model.job import Job, Sweep

_TOLERANCE = 1e-11  # relative; a log range keeps 12 digits, and NumPy's keeps all


def snapped_job(job: Job, stored: Job) -> Job:
    """The job, with the stored one's value wherever its own is the same but for rounding."""
    times = (*stored.sample_times, stored.time)
    scalars = {
        key: snapped([value], [known])[0]
        for key in ("burn_in", "sample_interval", "precision", "max_time")
        if (value := getattr(job, key)) and (known := getattr(stored, key))
    }
    sample_times = snapped(job.sample_times, times)
    time = max(*snapped([job.time], times), *sample_times[-1:], 0.0)
    return replace(
        job,
        sweep=_snapped_sweep(job.sweep, stored.sweep),
        time=time,
        sample_times=sample_times,
        lags=snapped(job.lags, stored.lags),
        **scalars,  # type: ignore[arg-type]
    )


def snapped(values: Sequence[float], known: Sequence[float]) -> tuple[float, ...]:
    """Each known value replaces the one that is nearest to it, if that is near enough."""
    missing, spare = set(known) - set(values), sorted(set(values) - set(known))
    replacements = {}
    for target in sorted(missing) if spare else ():
        place = bisect_left(spare, target)
        nearest = min(spare[max(place - 1, 0) : place + 1], key=lambda value: abs(value - target))
        if _is_same(nearest, target):
            replacements[nearest] = target
    return tuple(replacements.get(value, value) for value in values)


def _is_same(first: float, second: float) -> bool:
    are_zero = into_bounds(first, 0, 0) == into_bounds(second, 0, 0) == 0
    return are_zero or math.isclose(first, second, rel_tol=_TOLERANCE)


def _snapped_sweep(sweep: Sweep, stored: Sweep) -> Sweep:
    grid, known = ModelGrid.of(sweep.models), ModelGrid.of(stored.models).axes
    axes = {key: snapped(values, known.get(key, ())) for key, values in grid.axes.items()}
    ends, cells = dict(stored.ends), dict(stored.swept_cells)
    for cell, value in stored.hop_factors.by_cell.items():
        cells.setdefault(cell, (value,))
    swept = {cell: snapped(own, cells.get(cell, ())) for cell, own in sweep.swept_cells}
    factors = sweep.hop_factors
    if factors != stored.hop_factors:
        first_set = (
            swept[cell][0] if cell in swept else snapped([value], cells.get(cell, ()))[0]
            for cell, value in factors.by_cell.items()
        )
        factors = replace(factors, values=tuple(first_set))
    return replace(
        sweep,
        models=replace(grid, axes=axes),
        densities=snapped(sweep.densities, stored.densities),
        ends=tuple((key, snapped(own, ends.get(key, ()))) for key, own in sweep.ends),
        hop_factors=factors,
        swept_cells=tuple(swept.items()),
    )
