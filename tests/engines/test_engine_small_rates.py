"""Rates of 1e-9 beside rates of 1: in the engines' tables exactly, and in runs where feasible."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY_ENGINES,
    LARGEST_Z,
    REVERSED,
    assert_identical,
    busy_model,
    jam,
    run,
    scaled,
    shuffled,
    start,
)
from statistics_tools import z_score

from antsim.engines.multispin import rules
from antsim.model.rates import BARE, Model, RateTable

# Each kind of event is tiny in one of these, and the largest rate stays near 1.
TABLES = [
    ALL_DIFFERENT._replace(**{field: getattr(ALL_DIFFERENT, field) * 1e-9})
    for field in RateTable._fields
] + [REVERSED, Model("tasep", q=1.0).table]
NEIGHBOURHOODS = list(product(range(2), range(3), range(3)))


def assert_rates_are(table, place, hop, flip):
    assert hop == pytest.approx(table.hop[place], rel=1e-8, abs=0)
    assert flip == pytest.approx(table.flip[place], rel=1e-8, abs=0)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("name", ["random-sequential", "rejection-free"])
def test_thresholds_give_the_rates(name, table):
    state = start(name, table, jam(1000, 400)[None]).state
    for marked, behind, ahead in NEIGHBOURHOODS:
        kind = 6 * behind + 2 * ahead + marked
        picked = (
            state.tick * state.ticks[kind] if name == "rejection-free" else state.attempt_rate / 600
        )
        hop, flip = int(state.hop_below[kind]), 2**64 - 1 - int(state.flip_above[kind])
        assert_rates_are(
            table, (marked, behind, ahead), picked * hop / 2**64, picked * flip / 2**64
        )


@pytest.mark.parametrize("is_fine", [False, True])
@pytest.mark.parametrize("table", [*TABLES, ALL_DIFFERENT, Model("chowdhury", 0.25, 1, 0).table])
def test_multispin_rules_give_the_rates_in_every_bit_position(table, is_fine):
    masks, range_ends, guide = rules.build_rules(table, is_fine=is_fine)
    widths = np.repeat(np.diff([-1, *range_ends.tolist()]), rules.PHASES) / 2**64

    def rates(words):
        acting = np.bitwise_xor.reduce(masks[:, words], axis=1)
        return table.largest_rate * widths @ (acting[:, None] >> np.arange(64, dtype=np.uint64) & 1)

    for marked, behind, ahead in NEIGHBOURHOODS:
        hop_terms = product(range(behind + 1), range(2 - marked), range(ahead))
        hop = rates([rules.HOP + 4 * b + 2 * bare + a for b, bare, a in hop_terms])
        first = rules.EVAPORATE if marked else rules.DEPOSIT
        flip = rates([first + 3 * b + a for b, a in product(range(behind + 1), range(ahead + 1))])
        assert_rates_are(table, (marked, behind, ahead), hop, flip)
    for leading, first_range in enumerate(guide.tolist()):
        least_v = leading << (rules.V_BITS - rules.GUIDE_BITS)
        assert first_range == 0 or int(range_ends[first_range - 1]) < least_v


def test_parallel_digits_are_the_probabilities():
    state = start("parallel", (1e-9, 1 - 1e-9, 0.1), jam(4, 2)[None]).state

    def value(digits):
        return sum(Fraction(1, 2**place) for place in np.flatnonzero(digits).tolist())

    assert [value(column) for column in state.hop_digits.T] == [1e-9, 1 - 1e-9]
    assert value(state.evaporation_digits[:, 0]) == 0.1


@pytest.mark.parametrize("name", CHOWDHURY_ENGINES)
@pytest.mark.parametrize("factor", [2.0**-30, 2.0**-300, 2.0**39])
def test_the_unit_of_time_does_not_matter(name, factor):
    cells, durations = shuffled(3, 50, 20), np.array([0.5, 400])
    rescaled = run(start(name, scaled(busy_model(name), factor), cells), durations / factor)
    assert_identical(rescaled, run(start(name, busy_model(name), cells), durations))


def test_rejection_free_waits_for_a_tiny_rate_beside_a_large_one():
    # A cell is bare for a time of 1e9, and then marked for a time of 1.
    zero = np.zeros((3, 3))
    table = RateTable(zero, zero, evaporate=zero + 1, deposit=zero + 1e-9)
    marked = (
        run(start("rejection-free", table, np.full((200, 5), BARE, np.uint8)), [2e11])[1][0] / 5
    )
    assert abs(z_score(marked, 1e-9)) < LARGEST_Z
    assert abs(z_score(marked, 1.04e-9)) > LARGEST_Z


@pytest.mark.parametrize("name", ["random-sequential", "multispin"])
def test_a_rare_event_happens_among_many_attempts(name):
    """At 1e-9 a run would take hours."""
    f, time = 1e-4, 1000
    table, rings = Model("chowdhury", q=1.0, Q=1.0, f=f).table, 512 if name == "multispin" else 16
    cells = np.tile(jam(64, 0), (rings, 1))
    faded = [
        (run(start(name, table, cells, seed), [time])[2] == BARE).mean() for seed in range(100)
    ]
    assert abs(z_score(faded, -np.expm1(-f * time))) < LARGEST_Z
    assert abs(z_score(faded, -np.expm1(-1.1 * f * time))) > LARGEST_Z


@pytest.mark.verify
def test_parallel_marks_fade_with_a_chance_of_1e_9():
    """Only about 50 events are affordable, so this can only tell the order of magnitude."""
    engine = start("parallel", (0.0, 0.0, 1e-9), jam(32_768, 0)[None])
    faded = (run(engine, [1_500_000])[2] == BARE).sum()
    expected = 32_768 * -np.expm1(-1.5e-3)
    assert abs(faded - expected) < LARGEST_Z * np.sqrt(expected)
    assert abs(faded - 3 * expected) > LARGEST_Z * np.sqrt(3 * expected)
