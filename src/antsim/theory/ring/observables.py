"""The exact counterparts of the measured observables, for the solvable family."""

from collections.abc import Sequence

import numpy as np

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.theory.ring.cluster_sizes import headway_distribution
from antsim.theory.ring.correlations import correlation, structure_factor
from antsim.theory.ring.infinite import fugacity_per_density, stiffness
from antsim.theory.ring.product_form import ProductForm
from antsim.theory.rows import Case, Row, cases
from antsim.theory.trail.known import PROFILES, ring_form

AXES = {
    "headway": "size",
    "ant_gap": "gap",
    "correlation": "distance",
    "structure_factor": "wavenumber",
    **dict.fromkeys(PROFILES, "cell"),
}
INFINITE_RING_REACH = 100  # the largest size, gap and distance, and the number of wavenumbers
MOST_CELLS = 10**8  # summed over the points of one table


def observable_grid(name: str, length: int, ants: int) -> np.ndarray:
    """The sizes, gaps, distances or wavenumbers at which `exact_observable` is given."""
    if name == "structure_factor":
        return 2 * np.pi * np.arange(1, length // 2 + 1) / length
    last = {"headway": ants, "ant_gap": length - ants, "correlation": length // 2}[name]
    return np.arange(last + 1)


def exact_observable(name: str, form: ProductForm, length: int, ants: int) -> np.ndarray:
    """An observable on a finite ring; all NaN where it is undefined."""
    free = length - ants
    if name == "ant_gap":
        # The weight depends only on the number of clusters, which ants and free cells share.
        return headway_distribution(form.y, free, ants)
    formulas = {
        "headway": headway_distribution,
        "correlation": correlation,
        "structure_factor": structure_factor,
    }
    return formulas[name](form.y, ants, free)


def infinite_observable(name: str, y: float, density: float) -> tuple[np.ndarray, np.ndarray]:
    """The grid and the values of an observable on the infinite ring."""
    grid = np.arange(INFINITE_RING_REACH + 1)
    s, variance = stiffness(y, density), density * (1 - density)
    if name == "structure_factor":
        k = np.pi * grid[1:] / INFINITE_RING_REACH
        return k, variance * s / (np.cos(k / 2) ** 2 + (s * np.sin(k / 2)) ** 2)
    if name == "correlation":
        decay = 4 * variance * (1 - y) / y / (s + 1) ** 2  # (s − 1)/(s + 1)
        return grid, variance * decay**grid + 0.0
    inside, outside = {"headway": (density, 1 - density), "ant_gap": (1 - density, density)}[name]
    if outside == 0:
        return grid, np.full(grid.size, np.nan)
    z, one_minus_z = inside * fugacity_per_density(y, inside), 2 * outside / (1 + s)
    return grid, one_minus_z / (one_minus_z + y * z) * np.where(grid, y, 1) * z**grid


def observable_columns(sweep: Sweep, name: str) -> dict[str, np.ndarray]:
    """Long format: one row for each point of the sweep and each value of the observable's grid."""
    points = cases(sweep)
    if sweep.is_open:
        raise InputError(f"{name} has no meaning on an open trail; take {' or '.join(PROFILES)}")
    forms = [form for c in points if (form := ring_form(c.model, c.length, c.lattice)) is not None]
    if len(forms) < len(points):
        raise InputError(
            f"{name} has a closed form only for tasep, antal-schutz with Q01 > -1, and solvable "
            'where negative_rates = "clamp" changes no rate, without slow cells; measure it '
            f"for this {points[0].model.name} model with antsim run and "
            f'output.observables = ["{name}"]'
        )
    check_cells(points, name)
    curves = []
    for case, form in zip(points, forms, strict=True):
        if case.is_finite:
            grid = observable_grid(name, case.length, case.ants)
            curves.append((grid, exact_observable(name, form, case.length, case.ants)))
        else:
            curves.append(infinite_observable(name, form.y, case.density))
    return long_table(name, [case.labels for case in points], curves)


def check_cells(points: Sequence[Case], name: str) -> None:
    if (cells := sum(case.length for case in points)) > MOST_CELLS:
        other = "" if name in PROFILES else ", or leave out the length"
        raise InputError(
            f"{name} is listed cell by cell, and these points have {cells:,} cells in all (the "
            f"limit is {MOST_CELLS:,}); take fewer points{other}"
        )


def long_table(
    name: str, labels: Sequence[Row], curves: Sequence[tuple[np.ndarray, np.ndarray]]
) -> dict[str, np.ndarray]:
    """Each point's labels, repeated beside its grid and its values."""
    grids, values = zip(*curves, strict=True)
    sizes = [grid.size for grid in grids]
    columns = {key: np.repeat(np.array([row[key] for row in labels]), sizes) for key in labels[0]}
    return columns | {AXES[name]: np.concatenate(grids), name: np.concatenate(values)}
