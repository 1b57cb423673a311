"""The parallel update on rings that end inside, at and just past a word or a vector."""

from itertools import product
from math import comb

import numpy as np
import pytest
from engine_harness import LARGEST_Z, jam, make_seeds, run, seed_of, shuffled, start
from statistics_tools import z_score

from antsim.engines.parallel import digits, trail
from antsim.engines.simd import masks
from antsim.model.rates import ANT, BARE, MARKED, Model
from antsim.model.site_rates import LatticeRules, PlainEnds, parallel_probabilities

LENGTHS = [63, 64, 65, 511, 512, 513, 1000]


def certain_step(cells, q, Q, f):
    """One step of rings [ring, cell] when every probability is 0 or 1, and its hops."""
    left = np.roll(cells, 1, axis=1)
    moves = (cells == ANT) & (((left == BARE) & bool(q)) | ((left == MARKED) & bool(Q)))
    cells = np.where(moves, MARKED, np.where(np.roll(moves, -1, axis=1), ANT, cells))
    return np.where((cells == MARKED) & bool(f), BARE, cells), moves.sum(axis=1)


@pytest.mark.parametrize("length", [2, 3, *LENGTHS, 1024, 1025, 33_000])
def test_certain_updates_equal_a_plain_twin(length, monkeypatch):
    durations = [1, 2, 70 if length < 2000 else 3]
    for *probabilities, by_digits in product([0.0, 1.0], repeat=4):
        monkeypatch.setattr(digits, "are_quick", lambda *_, answer=by_digits: answer)
        cells = shuffled(6, length, max(2 * length // 5, 1))
        results = run(start("parallel", probabilities, cells), durations)
        for steps, hops, marked, frame in zip(durations, *results, strict=True):
            all_hops = all_marked = 0
            for _ in range(steps):
                cells, moves = certain_step(cells, *probabilities)
                all_hops, all_marked = all_hops + moves, all_marked + (cells == MARKED).sum(axis=1)
            assert (frame == cells).all()
            assert (hops == all_hops).all()
            assert (marked == all_marked / steps).all()


def assert_chance_is(happened, could, chance):
    """At each cell, the seam included, and to 5% over the whole ring."""
    events, trials = (happened & could).sum(axis=0), could.sum(axis=0)

    def z(events, trials, chance):
        return (events - chance * trials) / np.sqrt(trials * chance * (1 - chance))

    assert trials.min() * chance > 40
    assert np.abs(z(events, trials, chance)).max() < 6  # the largest of up to 1000
    assert abs(z(events.sum(), trials.sum(), chance)) < LARGEST_Z
    assert abs(z(events.sum(), trials.sum(), chance * 1.05)) > LARGEST_Z


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize(
    ("q", "Q", "f"), [(0.3, 0.7, 0.03), (0.61, 0.123, 0.37), (0.25, 0.75, 0.25)]
)
def test_each_cell_hops_and_fades_with_the_right_chance(length, q, Q, f):
    old = np.random.default_rng(length).integers(
        3, size=(3_000_000 // length + 2000, length), dtype=np.uint8
    )
    hops, _, (new,) = run(start("parallel", (q, Q, f), old, seed_of(length, f)), [1])
    ant_on_right = np.roll(old, -1, axis=1) == ANT
    arrived = (old != ANT) & (new == ANT)
    left = (old == ANT) & (new != ANT)
    assert (np.roll(arrived, 1, axis=1) == left).all()
    assert (arrived.sum(axis=1) == hops[0]).all()
    assert not ((old == BARE) & (new == MARKED)).any()
    assert_chance_is(arrived, ant_on_right & (old == BARE), q)
    assert_chance_is(arrived, ant_on_right & (old == MARKED), Q)
    assert_chance_is(new == BARE, left | ((old == MARKED) & ~arrived), f)


@pytest.mark.parametrize("slow", [3, 1100], ids=["masks", "digits"])
def test_each_cell_of_a_trail_has_its_own_chance(slow):
    length, replicas, random = 1100, 3000, np.random.default_rng(slow)
    factors = np.ones(length)
    factors[random.permutation(length)[:slow]] = random.uniform(0.3, 0.6, slow)
    model, ends = Model("chowdhury-parallel", q=0.3, Q=0.7, f=0.1), PlainEnds(0.45, 0.85)
    old = random.integers(3, size=(replicas, length), dtype=np.uint8)
    engine = trail.start(LatticeRules(model, factors, [ends] * replicas), old, make_seeds(replicas))
    assert (engine.state.decisions is None) == (slow == length)
    _, _, (new,) = run(engine, [1])
    ant_on_right = np.pad(old[:, 1:] == ANT, ((0, 0), (0, 1)), constant_values=True)
    for kind, chances in zip(
        (BARE, MARKED), parallel_probabilities(model, factors, ends)[:, 1:], strict=True
    ):
        could = ant_on_right & (old == kind)
        events, trials = (could & (new == ANT)).sum(axis=0), could.sum(axis=0)
        deviations = np.sqrt(trials * chances * (1 - chances))
        assert np.abs((events - chances * trials) / deviations).max() < 6  # the largest of 1100
        assert np.abs((events - np.median(chances) * trials) / deviations).max() > 6


def test_a_recipe_gives_its_probability_to_rounding():
    awkward = [0, 1, 0.5, 1e-300, 1e-9, 1 - 1e-9, 1 / 3, 77 / 256]
    for pair in [*product(awkward, repeat=2), *np.random.default_rng(0).random((100, 2))]:
        recipe = masks.recipe_for(*pair)
        for wanted, own, darts in zip(pair, -recipe.digits.T, recipe.darts, strict=True):
            chance = own[0]
            for digit in own[1:]:
                chance = (chance + digit) / 2
            hit = -np.expm1(-abs(darts) / 512)
            chance += hit * (1 - chance) if darts > 0 else -hit * chance
            assert chance == pytest.approx(wanted, rel=1e-14, abs=0)


@pytest.mark.parametrize("length", [1500, 70_000])
@pytest.mark.parametrize("f", [0.011, 0.365, 0.385], ids=["darts alone", "cleared", "set"])
def test_the_darts_reach_every_part_of_a_block(length, f):
    """Without ants, a mark outlasts three steps with probability (1 − f)³."""
    cells = np.full((6_000_000 // length, length), MARKED, dtype=np.uint8)
    _, _, (new,) = run(start("parallel", (0.5, 0.5, f), cells, seed_of(length, f)), [3])
    kept = (new == MARKED).reshape(len(cells), 10, -1).mean(axis=2)
    assert max(abs(z_score(part, (1 - f) ** 3)) for part in kept.T) < LARGEST_Z
    assert abs(z_score(kept.ravel(), (1 - 1.02 * f) ** 3)) > LARGEST_Z


def exact_current(p, length, ants):
    """With one hop probability, a ring with k ant clusters has the weight (1 − p)^−k."""
    free = length - ants
    clusters = np.arange(1, min(ants, free) + 1)
    ways = np.array([float(comb(ants, k)) for k in clusters])
    ways = np.log(ways) + np.log([float(comb(free - 1, k - 1)) for k in clusters])
    log_weights = ways - clusters * np.log1p(-p)
    return p * np.average(clusters, weights=np.exp(log_weights - log_weights.max())) / length


def test_the_exact_current_has_its_reference_value():
    assert exact_current(0.25, 6, 3) == pytest.approx(0.07934782608696, rel=1e-12)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize(("f", "p"), [(0.0, 0.75), (1.0, 0.4)])
def test_currents_without_evaporation_and_without_marks(length, f, p):
    ants, steps = 2 * length // 5, 4_000_000 // length  # the control is then about 20 σ off
    cells = np.tile(jam(length, ants), (24, 1))
    engine = start("parallel", (0.4, 0.75, f), cells, seed_of(length, f))
    currents = run(engine, [3 * int(length**1.5), steps], [])[0][1] / (length * steps)
    assert abs(z_score(currents, exact_current(p, length, ants))) < LARGEST_Z
    assert abs(z_score(currents, exact_current(1.01 * p, length, ants))) > LARGEST_Z
