"""The engines for trails and slow cells, against the reference values and the master equation."""

from importlib import import_module
from itertools import product

import numpy as np
import pytest
from engine_harness import ALL_DIFFERENT, LARGEST_Z, assert_identical, make_seeds, run, seed_of
from scipy.sparse.linalg import expm_multiply
from statistics_tools import z_score
from trail_reference import PARALLEL, REFERENCES, SOLVABLE, TASEP, custom, factors, reservoirs

from antsim.engines.multispin import rules
from antsim.engines.specs import ENGINES
from antsim.model.lattice import HopFactors, Lattice
from antsim.model.rates import ANT, BARE, MARKED, Model
from antsim.model.site_rates import LatticeRules
from antsim.theory.master_equation.lattice_solution import LatticeSolution
from antsim.theory.master_equation.lattices import Configurations, build_lattice_chain
from antsim.theory.trail.reservoirs import ends_of

WITH_COINS = "multispin 3"
CONTINUOUS = ["random_sequential", "rejection_free", "multispin", WITH_COINS]
BUSY = custom(*ALL_DIFFERENT)
CHOWDHURY = Model("chowdhury", q=0.31, Q=1.13, f=0.41)
UNEVEN = (0.7, 1.5, 0.2, 1, 2, 0.4, 1.1)
BATCHES = 60


def start(engine, model, lattices, cells, seed=0):
    """One replica for each lattice."""
    ends = [ends_of(model, lattice) for lattice in lattices]
    rates = LatticeRules(model, lattices[0].hop_factors.array(len(cells)), ends)
    cells = np.tile(np.array(cells, dtype=np.uint8), (len(ends), 1))
    name, *coins = engine.split()
    module = import_module(f"antsim.engines.{name}.trail")
    return module.start(rates, cells, make_seeds(len(cells), seed), *map(int, coins))


def busy_model(engine):
    return {"parallel": PARALLEL, "passage": CHOWDHURY}.get(engine, BUSY)


def engines_for(model, length, ants, lattice, *_):
    names = [name.replace("-", "_") for name, spec in ENGINES.items() if spec.runs(model, lattice)]
    return names + [WITH_COINS] * ("multispin" in names)


def stationary_samples(engine, model, length, ants, lattices, seed):
    """Current, ants, marked cells and both profiles, as [batch of time, replica, quantity]."""
    simulation = start(engine, model, lattices, [ANT] * ants + [BARE] * (length - ants), seed)
    run(simulation, [300.0])
    hops, means, frames = run(simulation, [10.0] * 60 * BATCHES)
    current = hops / (10 * lattices[0].bonds(length))
    parts = current[..., None], means.transpose(0, 2, 1)[..., ::-1], frames == ANT, frames == MARKED
    return np.concatenate(parts, axis=2).reshape(BATCHES, 60, len(lattices), -1).mean(axis=1)


def largest_z(samples, solution):
    """The worst z-score of samples [batch, quantity]. A constant must be exactly right."""
    profiles = solution.profile, solution.pheromone_profile
    exact = np.concatenate([[solution.current], np.sum(profiles, axis=1), *profiles])
    is_constant = np.ptp(samples, axis=0) == 0
    np.testing.assert_allclose(samples[0, is_constant], exact[is_constant], atol=1e-9)
    return max(abs(z_score(samples[:, i], exact[i])) for i in np.flatnonzero(~is_constant))


def measured(engine, model, length, ants, lattice):
    lattices = [lattice] * 64
    seed = seed_of(engine, length, lattice)
    return stationary_samples(engine, model, length, ants, lattices, seed).mean(axis=1)


# Student's t with 59 degrees of freedom exceeds this once in 200,000 comparisons.
LARGEST_T = 5.0


@pytest.mark.parametrize(
    ("engine", "reference"), [(e, r) for r in REFERENCES for e in engines_for(*r)]
)
def test_every_engine_matches_the_reference(engine, reference):
    samples = measured(engine, *reference[:4])
    assert largest_z(samples, reference) < LARGEST_T
    control = reference._replace(current=1.03 * reference.current)
    assert largest_z(samples, control) > LARGEST_T


AWKWARD = [
    (BUSY, 7, 0, Lattice(0.9, 0.4, hop_factors=factors(*UNEVEN))),
    (BUSY, 7, 3, Lattice(hop_factors=factors(*UNEVEN))),
    (BUSY, 2, 1, Lattice(hop_factors=factors(0.3, 2))),
    (BUSY, 3, 2, Lattice(hop_factors=factors(0.3, 2, 1))),
    (BUSY, 2, 0, Lattice(0.5, 0.7)),
    (CHOWDHURY, 7, 0, Lattice(0.9, 0.4, hop_factors=factors(*UNEVEN))),
    (Model("chowdhury", q=0.9, Q=0.0, f=0.3), 2, 0, Lattice(0.5, 0.7)),
    (Model("chowdhury", q=0.9, Q=0.4, f=0.0), 3, 0, Lattice(0.5, 0.7)),
    (TASEP, 6, 0, Lattice(2.5, 30.0)),
    (CHOWDHURY, 6, 0, Lattice(0.9, 0.4)),
    (CHOWDHURY, 6, 3, Lattice(hop_factors=factors(*[0.5] * 6))),
    (SOLVABLE, 2, 0, reservoirs(0.7, 0.4)),
    (SOLVABLE, 3, 0, reservoirs(1.0, 0.0)),
    (SOLVABLE, 7, 0, reservoirs(0.6, 0.5, UNEVEN)),
    (SOLVABLE, 4, 0, reservoirs(0.6, 0.5, [0.5] * 4)),
    (PARALLEL, 6, 3, Lattice(hop_factors=factors(0.7, 1.2, 0.2, 1, 1, 0.4))),
    (PARALLEL, 2, 1, Lattice(hop_factors=factors(0.7, 1.2))),
    (PARALLEL, 6, 0, Lattice(1.0, 0.6, hop_factors=factors(0.7, 1.2, 0.2, 1, 1, 0.4))),
]


@pytest.mark.verify
@pytest.mark.parametrize(("engine", "case"), [(e, c) for c in AWKWARD for e in engines_for(*c)])
def test_short_lattices_fast_ends_and_uneven_factors(engine, case):
    assert largest_z(measured(engine, *case), LatticeSolution(*case)) < LARGEST_T


@pytest.mark.parametrize(
    "lattices",
    [
        [Lattice(0.1, 0.9), Lattice(3.0, 0.2), Lattice(0.6, 2.0)],
        [reservoirs(0.2, 0.3), reservoirs(0.9, 0.1), reservoirs(0.5, 0.8)],
    ],
)
@pytest.mark.parametrize("engine", ["multispin", WITH_COINS])
def test_the_lanes_of_one_pack_follow_their_own_ends(engine, lattices):
    samples = stationary_samples(engine, SOLVABLE, 5, 0, lattices * 40, seed=1)
    solutions = [LatticeSolution(SOLVABLE, 5, 0, lattice) for lattice in lattices]
    for index, solution in enumerate(solutions):
        assert largest_z(samples[:, index::3].mean(axis=1), solution) < LARGEST_T
        assert largest_z(samples[:, (index + 1) % 3 :: 3].mean(axis=1), solution) > LARGEST_T


@pytest.mark.parametrize("engine", [*CONTINUOUS, "passage"])
def test_the_time_averages_are_unbiased_while_a_trail_fills(engine):
    model = busy_model(engine)
    lattice, states, time = Lattice(0.9, 0.4), Configurations(4, 0, is_open=True), 3.0
    generator = build_lattice_chain(model, states, lattice).generator()
    empty = (states.numbers == 0) * 1.0
    history = expm_multiply(generator.T, empty, start=0, stop=time, num=601)
    counts = [sum(map(bit, range(4))) for bit in (states.marked, states.ant)]
    exact = np.trapezoid(history @ np.transpose(counts), dx=1 / 600, axis=0)

    if engine.startswith("multispin"):
        runs = [start(engine, model, [lattice] * 64, [BARE] * 4, seed) for seed in range(300)]
        means = np.array([run(each, [time])[1][0].mean(axis=1) for each in runs]).T
    else:
        means = run(start(engine, model, [lattice] * 20_000, [BARE] * 4), [time])[1][0]
    for samples, value in zip(means, exact, strict=True):
        assert abs(z_score(samples, value)) < LARGEST_Z
    assert abs(z_score(means[1], history[-1] @ counts[1])) > LARGEST_Z  # not the final value


@pytest.mark.parametrize(
    ("engine", "is_open"), [*product([*CONTINUOUS, "parallel"], [False, True]), ("passage", True)]
)
@pytest.mark.parametrize("length", [70, 511, 512, 1100])
def test_hops_account_for_every_move_and_pauses_change_nothing(engine, length, is_open):
    model = busy_model(engine)
    slow = HopFactors((0.3, 0.5), (0, length - 1))
    lattice = Lattice(0.7, 0.8, hop_factors=slow) if is_open else Lattice(hop_factors=slow)
    cells = np.random.default_rng(length).integers(3, size=length)
    whole, paused = (
        run(start(engine, model, [lattice] * 3, cells), [1.0, 40.0], budget=budget)
        for budget in (2**40, 50)
    )
    assert_identical(whole, paused)
    hops, means, frames = whole
    # A hop lowers the sum of (cell + 1) over the ants by 1, but an entry or a wrap raises it by L.
    weights = np.arange(1, length + 1)
    moved = (cells == ANT) @ weights - (frames[-1] == ANT) @ weights
    assert hops.sum() > length
    assert not ((hops.sum(axis=0) - moved) % lattice.bonds(length)).any()
    if not is_open:
        assert (means[:, 1] == np.count_nonzero(cells == ANT)).all()


@pytest.mark.parametrize("model", [TASEP, CHOWDHURY])
@pytest.mark.parametrize("lattice", [Lattice(0.7, 0.8), Lattice(hop_factors=factors(*[0.5] * 9))])
def test_the_shortcut_by_mark_gives_what_the_whole_rule_gives(model, lattice):
    cells = [ANT, MARKED, MARKED] * 3
    quick, whole = (start(WITH_COINS, model, [lattice] * 70, cells) for _ in range(2))
    whole.state.masks[rules.SHORTCUT :: rules.RULE_WORDS] = rules.NO_SHORTCUT
    assert_identical(run(quick, [1.0, 90.0]), run(whole, [1.0, 90.0]))


@pytest.mark.parametrize("engine", [*CONTINUOUS, "parallel", "passage"])
def test_a_closed_cell_and_closed_ends_stop_the_ants(engine):
    model = Model("chowdhury-parallel" if engine == "parallel" else "chowdhury", 0.5, 0.9, 0.1)
    for lattice, expected in [
        (Lattice(0.5, 0.5, hop_factors=HopFactors((0.0,), (4,))), [0] * 4 + [1] * 4),
        (Lattice(0.5, 0.0), [1] * 8),
        (Lattice(0.0, 0.5), [0] * 8),
    ]:
        hops, means, frames = run(start(engine, model, [lattice], [ANT, BARE] * 4), [500, 50])
        assert (frames[-1, 0] == ANT).tolist() == expected
        assert (hops[-1, 0], means[-1, 1, 0]) == (0, sum(expected))
