"""The pieces of `switching/`, on made-up data."""

import math

import numpy as np
import pytest
from switching_tools import largest_gap

from antsim.engines.common.gaps import gaps_and_leads
from antsim.model.job import LifetimesGoal, Point
from antsim.model.rates import Model
from antsim.switching import estimates, schedule, states
from antsim.switching.ladders import redraw, rung_edges
from antsim.switching.orders import (
    EARLY_FRONT,
    EVEN,
    EXITS,
    HOPS,
    JAM,
    LATE_FRONT,
    NEAR_EXITS,
    PATH_TIME,
    TALLIES,
    TIME,
    Done,
    Gaps,
    Order,
    Sampling,
    Stage,
)

POINT = Point(Model("chowdhury", 0.25, 0.75, 0.005), 1000, 500)
GOAL, GAPS = LifetimesGoal(0.15), Gaps(16, 220)


@pytest.mark.parametrize("length", [1, 2, 63, 64, 65, 128, 200])
def test_gaps_and_leads_are_as_defined(length):
    random = np.random.default_rng(length)
    for ants in {1, (length + 2) // 3, length}:
        row = np.r_[np.zeros(ants), random.integers(1, 3, length - ants)].astype(np.uint8)
        rings = np.array([random.permutation(row) for _ in range(5)])
        for ring, gap, lead in zip(rings, *gaps_and_leads(rings, ants), strict=True):
            places = np.flatnonzero(ring == 0)
            lags = places - np.arange(ants) * length / ants
            assert gap == largest_gap(ring)
            own_gaps = (places - np.roll(places, 1) - 1) % length
            assert lead == pytest.approx((own_gaps + lags - lags.mean()).max())


def test_every_ring_passes_on_just_its_weight():
    edges, draws = rung_edges(12, 6.0), 20_000
    weights, ranks = np.diff(edges), np.random.default_rng(1).permutation(12)
    offsets = (np.arange(draws) + 0.5) / draws
    parents = redraw(np.tile(ranks, (draws, 1)), edges, offsets)
    passed_on = np.bincount(parents.ravel(), np.tile(weights, draws)) / draws
    assert weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(passed_on, weights, atol=2 * weights.max() / draws)
    assert (parents[:, 0] == ranks.argmin()).all()


def test_a_ring_keeps_its_state_between_the_thresholds():
    gaps = np.array([[100, 220, 17, 16, 219], [100, 16, 100, 300, 100]])
    followed = states.follow(gaps, np.array([EVEN, JAM]), GAPS)
    assert followed.tolist() == [[0, 0, 1, 1, 0, 0], [1, 1, 0, 0, 1, 1]]


def survey(gaps):
    order = Order(Stage.SURVEY, 16, None, (Sampling(100.0, 0, 1000),))
    arrays = {"repeat": np.arange(16), "gaps": gaps, "hops": np.full(gaps.shape, 15_000)}
    return Done(order, arrays)


def two_peaks(jam_looks=1000):
    """The odd rings stay in the jam for so many looks."""
    random = np.random.default_rng(1)
    gaps = random.normal(16, 3, (16, 1000))
    gaps[1::2, :jam_looks] = random.normal(220, 20, (8, jam_looks))
    return gaps.round().astype(int)


def test_only_a_lasting_second_peak_is_a_state():
    low, high = states.find_states(survey(two_peaks()), lap=3000)
    assert abs(low - 16) <= 1
    assert abs(high - 220) <= 6
    assert states.find_states(survey(two_peaks(200)), lap=3000)
    assert not states.find_states(survey(two_peaks(40)), lap=3000)
    broad = np.random.default_rng(1).gamma(3, 30, (16, 1000)).astype(int)
    assert not states.find_states(survey(broad), lap=3000)


def carried_out(order, rates, near=1.0, front=(100, 100)):
    """As if the ladders had found rates[state][repeat]."""
    tallies = np.zeros((order.repeats, 2, TALLIES))
    for ladder in order.samplings:
        own, time = tallies[:, ladder.state], ladder.rungs**2 * ladder.interval * ladder.looks
        own[:, TIME], own[:, HOPS] = time, time * (170, 120)[ladder.state]
        own[:, EXITS] = time * np.resize(rates[ladder.state], order.repeats)
        own[:, NEAR_EXITS], own[:, PATH_TIME] = near * own[:, EXITS], 5000 * own[:, EXITS]
        own[:, [EARLY_FRONT, LATE_FRONT]] = front
    return Done(order, {"repeat": np.arange(order.repeats), "tallies": tallies})


def to_the_end(rates, begun=None, **more):
    """The last row and the history. `rates` is called for each order."""
    history = list(begun or [survey(two_peaks())])
    while order := schedule.next_order(POINT, GOAL, history):
        history.append(carried_out(order, rates(order), **more))
        assert len(history) < 12
    return estimates.row_of(POINT, GOAL, history, history[-1].order.gaps), history


def test_rates_are_averaged_and_not_their_logarithms():
    row, history = to_the_end(lambda _: [[1e-6, 3e-6], [1e-7]])
    assert [done.order.stage for done in history] == ["survey", "pilot", "split"]
    assert row["log10_lifetime_even"] == pytest.approx(-math.log10(2e-6))
    assert row["jam_fraction"] == pytest.approx(20 / 21)
    assert row["current"] == pytest.approx((0.17 + 20 * 0.12) / 21)
    assert row["precision_met"]


@pytest.mark.parametrize(
    ("rates", "more", "reason"),
    [
        ([[1e-6] * 11 + [1e-4], [1e-7]], {}, "skewed"),
        ([[1e-6, 1e-6, 1e-8], [1e-7]], {}, "skewed"),
        ([[1e-6], [1e-7]], {"near": 2.5}, "thresholds"),
        ([[0], [0]], {}, "bound"),
        ([[1e-5], [0]], {"front": (200, 100)}, "bound"),  # the rings are still on their way out
    ],
)
def test_a_doubtful_point_ends_and_is_flagged(rates, more, reason):
    row, _ = to_the_end(lambda _: rates, **more)
    assert row["unreliable_because"] == reason
    assert not row["error_reliable"]
    assert not row["precision_met"]
    assert math.isnan(row["current"]) == (reason == "bound")


def test_a_ladder_is_deepened_only_until_its_bound_decides():
    for even_rate, depth in ((1e-4, 8), (1e-6, 11), (1e-9, 16), (1e-14, 22)):
        row, history = to_the_end(lambda _, rate=even_rate: [[rate], [0]])
        assert history[-2].order.ladder(JAM).depth == depth
        assert row["lifetime_jam_is_bound"]
        assert row["log10_lifetime_jam"] > row["log10_lifetime_even"] + 3
        assert row["current"] == pytest.approx(0.12, rel=1e-3)
        assert row["precision_met"]


@pytest.mark.verify
@pytest.mark.parametrize(("scatter", "most_bias"), [(0.25, 0.03), (0.4, 0.08), (0.7, 0.08)])
def test_further_rounds_hardly_bias_log_normal_rates(scatter, most_bias):
    """The scatter, in decades, is that of the first split. Its variance falls as 1/rungs.

    At 0.4 a further round is as likely as not, and the choice biases the rate most.
    """
    random, rows = np.random.default_rng(1), []

    def rates(order):
        ladder = order.ladder(JAM)
        width = scatter * math.log(10) * math.sqrt(min(60 / ladder.rungs, 1))
        return [[1e-6], 1e-8 * random.lognormal(-(width**2) / 2, width, order.repeats)]

    begun = to_the_end(lambda _: [[1e-6], [1e-8]])[1][:2]
    for _ in range(600):
        rows.append(to_the_end(rates, begun)[0])
    values, errors = (
        np.array([row[f"log10_lifetime_jam{end}"] for row in rows]) for end in ("", "_error")
    )
    distances = (values - 8) / errors
    assert (10 ** (8 - values)).mean() == pytest.approx(1, abs=most_bias)
    assert (abs(distances) < 2).mean() > 0.9
