"""In each family, at most 1 point in 100 is reliable and outside its 99.7% interval.

Each has settled points too, so that flagging all would fail, and a control with a wrong truth.
"""

import itertools
import math

import numpy as np
import pytest
from running import PARALLEL
from scipy.stats import t as student
from statistics_tools import repeats

from antsim.theory.master_equation.lattice_solution import LatticeSolution
from antsim.theory.trail import open_tasep

pytestmark = pytest.mark.verify

TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75}
TASEP = {"name": "tasep"}
# Its states last 8e3 and 2.4e4. The current is 0.1168(2), by a long direct run.
CROSSOVER, CROSSOVER_RING = TRAIL | {"Q": 0.8}, {"length": 200, "ants": 72}


class Family:
    def __init__(self):
        self._rows = []

    def add(self, result, truth, column="current"):
        self.add_values(result, result[column], result[f"{column}_error"], truth)

    def add_values(self, result, values, errors, truth):
        columns = result["error_reliable"], result["error_dof"], values, errors, truth
        self._rows.append(np.broadcast_arrays(*columns))

    def check(self, least_reliable, control):
        """Returns the rms of z over the reliable points. `control` multiplies the truth."""
        is_reliable, dof, values, errors, truth = map(np.concatenate, zip(*self._rows, strict=True))
        bound = student.ppf(0.9985, dof) * errors
        is_wrong, is_off = (abs(values - factor * truth) > bound for factor in (1, control))
        z = (values - truth)[is_reliable] / errors[is_reliable]
        rms = math.sqrt(np.mean(z**2))
        counts = len(values), is_wrong.sum(), is_reliable.sum(), (is_reliable & is_wrong).sum()
        print("{} points, {} wrong; {} reliable, {} wrong;".format(*counts), f"rms z {rms:.2f}")
        assert is_reliable.mean() >= least_reliable
        assert (is_reliable & is_wrong).mean() <= 0.01 < (is_reliable & is_off).mean()
        return rms


def test_one_replica_near_a_crossover(run):
    family = Family()
    for time, count in [(1e5, 200), (3e5, 60), (1.5e6, 40)]:
        model = CROSSOVER | {"f": repeats(0.006, count)}
        family.add(run(model, **CROSSOVER_RING, time=time, replicas=1), 0.1168)
    family.check(least_reliable=0.08, control=1.1)


def test_runs_to_a_precision_with_rare_jams(run):
    """The current is 0.20499(9), by a long direct run. The rms of z is 1.03 ± 0.08."""
    family, model = Family(), TRAIL | {"Q": 1, "f": repeats(0.005, 100)}
    family.add(run(model, length=200, ants=83, precision=1e-2, seed=2), 0.20499)
    assert 0.75 < family.check(least_reliable=0.98, control=1.01) < 1.3


def test_runs_extended_from_one_replica(run, extend):
    family, model = Family(), CROSSOVER | {"f": repeats(0.006, 50)}
    keys = CROSSOVER_RING | {"burn_in": 5e4}
    run(model, **keys, time=1e4, replicas=1)
    for time, replicas in [(1e4, 3), (1e4, 8), (4e4, 8), (1.6e5, 8)]:
        family.add(extend(model, **keys, time=time, replicas=replicas), 0.1168)
    family.check(least_reliable=0.1, control=1.1)


def test_the_observables_of_one_replica_extended_in_time(run, extend):
    """With 7 degrees of freedom, the rms of z is 1.18 ± 0.08."""
    model = TASEP | {"q": repeats(1, 200)}
    keys = {"length": 100, "ants": 50, "replicas": 1, "sample_interval": 10}
    keys |= {"observables": ["structure_factor"]}
    run(model, **keys, time=100)
    for time in (200, 400, 20000):
        result = extend(model, **keys, time=time)
    found = [point.observable("structure_factor") for point in result.points]
    longest = np.flatnonzero(found[0].grid > 0)[0]
    values, errors, exact = np.array([[o.mean, o.error, o.exact] for o in found])[..., longest].T
    family = Family()
    family.add_values(
        {"error_reliable": result["error_reliable"], "error_dof": 7}, values, errors, exact
    )
    assert 0.9 < family.check(least_reliable=0.95, control=1.5) < 1.45


def test_open_trails_that_are_still_filling(run):
    family, ends = Family(), {"entry": [0.1, 0.3, 0.45, 0.6, 1], "exit": [0.12, 0.3, 0.5, 1]}
    exact = [open_tasep.profile(*pair, 200).mean() for pair in itertools.product(*ends.values())]
    starts = [("empty", 8), ("full", 8), ("empty", 32), ("auto", 8), ("auto", 3)]
    cases = itertools.product(starts, (300, 1000, 2000, 4000, 8000))
    for seed, ((initial, replicas), burn_in) in enumerate(cases):
        keys = {"initial": initial, "replicas": replicas, "burn_in": burn_in, "time": burn_in / 4}
        result = run(TASEP, length=200, boundary="open", **ends, **keys, seed=seed)
        family.add(result, exact, "density")
    family.check(least_reliable=0.3, control=1.05)


def test_two_unequal_slow_cells(run):
    """The current, and the density behind the wider cell, against the master equation."""
    currents, densities, exact = Family(), Family(), None
    lattice = {"length": 8, "ants": [2, 3, 4, 6]}
    lattice["hop_factors"] = {"0": 0.01, "4": [0.0105, 0.012, 0.015, 0.02, 0.05]}
    cases = itertools.product(("auto", "jam", "random"), (10, 100, 400, 1500, 5000))
    for seed, (initial, burn_in) in enumerate(cases):
        keys = {"initial": initial, "burn_in": burn_in, "time": 300, "replicas": 256, "seed": seed}
        result = run(TASEP, **lattice, **keys, observables=["profile"])
        exact = exact or [LatticeSolution(*point) for point in result.job.points]
        currents.add(result, [each.current for each in exact])
        found = [point.observable("profile") for point in result.points]
        values, errors = np.array([[each.mean[5], each.error[5]] for each in found]).T
        densities.add_values(result, values, errors, [each.profile[5] for each in exact])
    currents.check(least_reliable=0.3, control=1.15)
    densities.check(least_reliable=0.3, control=1.15)


def test_a_jam_between_two_slow_cells_settles_in_the_advised_burn_in(run):
    """Cell 800 has the density 0.260(6), by a plain random-sequential run for a time of 1e7.

    That is above the 0.18 of a thin stretch, since a queue comes and goes behind cell 750.
    """
    keys = {"length": 1000, "density": 0.5, "hop_factors": {"250": 0.2, "750": 0.21}}
    result = run(TASEP, **keys, burn_in=2e5, time=3e5, sample_interval=200, observables=["profile"])
    found = result.points[0].observable("profile")
    assert result["error_reliable"][0]
    assert abs(found.mean[800] - 0.26) < 3 * math.hypot(found.error[800], 0.006) < 0.08


@pytest.mark.parametrize("replicas", [2, 8])
def test_at_most_2_in_100_settled_trails_and_bottlenecks_are_flagged(run, replicas):
    trails = {"boundary": "open", "entry": [0.02, 0.15, 0.5, 1], "exit": [0.05, 0.3, 1]}
    rings = {"density": "0.1:0.9:6"}
    lattices = [trails, trails | {"hop_factors": {"20": 0.01}}]
    slow = [{"0": 0.003}, {"0": 0.1}, {"0": 0.7}, {"0": 0.2, "20": 0.25}]
    slow += [dict.fromkeys(map(str, range(10)), 0.3), np.linspace(0.4, 1, 40).tolist()]
    lattices += [rings | {"hop_factors": factors} for factors in slow]
    models = TASEP, TRAIL | {"f": [0.02, 0.2]}, PARALLEL | {"f": [0.02, 0.2]}
    keys = {"length": 40, "burn_in": 2e4, "time": 2e5 / replicas, "replicas": replicas}
    is_reliable = np.concatenate(
        [
            run(model, **lattice, **keys, seed=seed)["error_reliable"]
            for seed, (model, lattice) in enumerate(itertools.product(models, lattices))
        ]
    )
    print(f"{len(is_reliable)} points, {(~is_reliable).sum()} flagged")
    assert len(is_reliable) == 300 and (~is_reliable).mean() <= 0.02
