"""Multispin packs whose lanes toss coins from one sequence, and have fine phases."""

import brute_force
import numpy as np
import pytest
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY,
    LEAST_P,
    assert_identical,
    jam,
    make_seeds,
    run,
    scaled,
    seed_of,
    shuffled,
)
from scipy.stats import poisson
from statistics_tools import chi_square_p

from antsim.engines.multispin import ring, rules
from antsim.model.rates import ANT, BARE, MARKED, Model

TASEP = Model("tasep", q=0.9)
SLUGGISH = Model("antal-schutz", Q=1.0, Q01=-0.99)
TABLES = {"any": ALL_DIFFERENT, "by mark": CHOWDHURY, "all marked": TASEP.table}
# The first and last lanes, and some that differ only in their word, their byte or their phase.
LANES = np.array([0, 64, 72, 77, 511])


def pack(table, cells, coins, seed=0):
    return ring.start(table, cells, make_seeds(1, seed), coins)


def restarted(engine, time, count, lanes=LANES):
    """The hops [run, lane] and the last rings [lane, run, cell] of runs from the same rings."""
    ants, bare = engine.state.ants, engine.state.bare
    first, outcomes = (ants.copy(), bare.copy()), []
    for _ in range(count):
        ants[:], bare[:] = first
        outcomes.append(engine.advance(np.array([time]), lanes, 2**62))
    hops, _, frames = map(np.concatenate, zip(*outcomes, strict=True))
    return hops, frames.swapaxes(0, 1)


@pytest.mark.verify
@pytest.mark.parametrize("coins", [1, 2, 3])
@pytest.mark.parametrize("name", TABLES)
def test_each_lane_has_the_distribution_of_the_master_equation(name, coins):
    table, cells = TABLES[name], jam(6, 3)
    engine = pack(table, np.tile(cells, (512, 1)), coins, seed_of(name, coins))
    exact, control = (
        brute_force.distribution_at(scaled(table, by), cells, 1.5) for by in (1, 1.08)
    )
    for rings in restarted(engine, 1.5, 25_000)[1]:
        assert chi_square_p(rings, exact) > LEAST_P > chi_square_p(rings, control)


@pytest.mark.verify
@pytest.mark.parametrize("coins", [1, 2, 3])
def test_a_lone_ant_makes_a_poisson_number_of_hops(coins):
    """A run spans a few blocks of attempts, so a coin that was read twice would show."""
    engine = pack(TASEP.table, np.tile(jam(70, 1), (512, 1)), coins, seed_of(coins))
    hops, _, _ = run(engine, [4.0] * 50_000, [])
    exact, control = (
        {(count,): poisson.pmf(count, 0.9 * time) for count in range(40)} for time in (4.0, 4.12)
    )
    for counts in hops.T[LANES, :, None]:
        assert chi_square_p(counts, exact) > LEAST_P > chi_square_p(counts, control)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("length", [5, 130])
def test_hops_account_for_every_move_and_pauses_change_nothing(name, length):
    cells = shuffled(512, length, length // 2)
    whole, paused = (
        run(pack(TABLES[name], cells, 3), [1.0, 60.0], budget=budget) for budget in (2**40, 50)
    )
    assert_identical(whole, paused)
    hops, _, frames = whole
    moved = ((cells == ANT) * 1 - (frames[-1] == ANT)) @ np.arange(length)
    assert hops.sum(axis=0).min() > 0 and not ((hops.sum(axis=0) - moved) % length).any()


def test_ignoring_marks_changes_nothing_where_all_stay():
    cells = shuffled(512, 90, 40)
    assert pack(TASEP.table, cells, 2).state.may_be_bare
    cells[cells == BARE] = MARKED
    quick, careful = pack(TASEP.table, cells, 2), pack(TASEP.table, cells, 2)
    careful.state = careful.state._replace(may_be_bare=True)
    assert not quick.state.may_be_bare
    assert_identical(run(quick, [2.0, 50.0]), run(careful, [2.0, 50.0]))


def measured_correlation(model, ants, coins, time):
    """Between the hops of the 64 lanes of a word. Its error is 0.045 × (itself + 1/64)."""
    cells = np.full((512, 100), MARKED, dtype=np.uint8)
    cells[:, np.arange(ants) * 100 // ants] = ANT
    hops, _, _ = run(pack(model.table, cells[:64], coins, seed_of(ants, coins)), [time] * 1100, [])
    hops = hops[100:]
    return (64 * hops.mean(axis=1).var() / hops.var() - 1) / 63


def test_fine_phases_keep_slow_hops_apart():
    fine, coarse = (measured_correlation(SLUGGISH, 20, coins, 100.0) for coins in (3, 0))
    assert abs(fine) < 0.003 < coarse


@pytest.mark.parametrize(("f", "coins", "lanes"), [(1e-5, 3, 1), (1e-3, 3, 8), (1e-5, 0, 8)])
def test_a_very_rare_evaporation_is_offered_to_one_lane_of_a_word_at_a_time(f, coins, lanes):
    masks = pack(Model("chowdhury", 0.3, 1.0, f).table, jam(9, 3)[None], coins).state.masks
    offered = masks[rules.EVAPORATE :: rules.RULE_WORDS].tolist()
    assert max(word.bit_count() for word in offered) == lanes
