"""The rows of `antsim exact --observable profile`, and of `pheromone_profile`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from antsim.errors import InputError
from antsim.model.job import Sweep
from antsim.theory.ring.observables import check_cells, long_table
from antsim.theory.rows import SOLVER_ADVICE, Case, Row, cases, describe
from antsim.theory.trail.known import PROFILES, lattice_profiles
from antsim.theory.trail.open_tasep import LONGEST_PROFILE


def profile_columns(sweep: Sweep, name: str, method: str) -> dict[str, np.ndarray]:
    """Long format: one row for each point of the sweep and each cell."""
    if not sweep.lengths:
        raise InputError(f"{name} is listed cell by cell; give a length")
    points = cases(sweep)
    check_cells(points, name)
    solve: Callable[[Case], tuple[np.ndarray, np.ndarray]] = partial(_closed_form, name)
    if method == "master-equation":
        from antsim.theory.master_equation.lattices import refuse_large_lattice  # slow to import

        for case in points:
            refuse_large_lattice(case.length, case.ants, case.lattice)
        solve = _master_equation
    labels, curves = [], []
    for case in points:
        profiles = dict(zip(PROFILES, solve(case), strict=True))
        density = float(profiles["profile"].mean()) if case.lattice.is_open else case.density
        own: Row = {"density": density, "method": method}
        labels.append(case.labels | own)
        curves.append((np.arange(case.length), profiles[name]))
    return long_table(name, labels, curves)


def _closed_form(name: str, case: Case) -> tuple[np.ndarray, np.ndarray]:
    profiles = lattice_profiles(case.model, case.length, case.ants, case.lattice)
    if np.isnan(profiles[PROFILES.index(name)][0]):
        problem = f"no closed form gives {name} for {case.model.name} at {describe(case.labels)}"
        if case.length > LONGEST_PROFILE:
            problem += f" (the open TASEP has one up to length = {LONGEST_PROFILE})"
        raise InputError(f"{problem}; {SOLVER_ADVICE}")
    return profiles


def _master_equation(case: Case) -> tuple[np.ndarray, np.ndarray]:
    from antsim.theory.master_equation.lattice_solution import LatticeSolution

    solution = LatticeSolution(case.model, case.length, case.ants, case.lattice)
    return solution.profile, solution.pheromone_profile
