"""What is particular to the passage engine. The tests of all engines cover it too."""

import tracemalloc
from decimal import Decimal, localcontext

import brute_force
import numpy as np
import passage_twin
import pytest
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY,
    LARGEST_Z,
    LEAST_P,
    jam,
    make_seeds,
    run,
    scaled,
    seed_of,
    shuffled,
    start,
)
from statistics_tools import chi_square_p, counts_p, z_score

from antsim.engines.compiling.compiler import kernel
from antsim.engines.passage import ziggurat
from antsim.engines.passage.rates import passage_rates
from antsim.engines.simd.lanes import load
from antsim.model.rates import BARE, MARKED, Model

TRAIL = (0.25, 0.75, 0.005)
EDGES = [(0, 1, 0.3), (1, 0, 0.3), (0.3, 1, 0), (1, 0.3, 0), (1, 0, 0), (0.7, 0.7, 0), (1, 1, 0.5)]
TINY = [(1e-9, 1, 0.3), (1, 1e-9, 0.3), (0.3, 1, 1e-9)]


def chowdhury(q, Q, f):
    return Model("chowdhury", q=float(q), Q=float(Q), f=float(f)).table


def test_the_tables_that_qualify_are_recognised_by_their_rates():
    assert passage_rates(CHOWDHURY) == (0.31, 1.13, 0.41)
    assert passage_rates(Model("tasep", q=0.7).table) == (0.7, 0.7, 0)
    assert passage_rates(Model("antal-schutz", Q=2.0, Q01=0.0).table) == (2, 2, 0)
    for field in CHOWDHURY._fields:
        table = CHOWDHURY._replace(**{field: getattr(ALL_DIFFERENT, field)})
        assert passage_rates(table) is None
        with pytest.raises(ValueError, match="passage times need"):
            start("passage", table, jam(4, 2)[None])


def assert_twin_agrees(rates, length, ants, durations):
    cells, seed = shuffled(1, length, ants), seed_of(rates, length, ants)
    hops, marked, frames = run(start("passage", chowdhury(*rates), cells, seed), durations)
    ring, draws = cells[0].tolist(), passage_twin.Draws(make_seeds(1, seed)[0], ziggurat.layers())
    for interval, duration in enumerate(durations):
        twin_hops, twin_marked, ring = passage_twin.run_interval(*rates, ring, duration, draws)
        assert hops[interval, 0] == twin_hops
        assert frames[interval, 0].tolist() == ring
        # Each bare hop multiplies the difference in rounding by up to Q/q.
        assert marked[interval, 0] == pytest.approx(twin_marked, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("rates", [TRAIL, (1.3, 0.4, 0.7), (0.7, 0.7, 0)], ids=str)
@pytest.mark.parametrize(
    ("length", "ants"),
    [(2, 1), (3, 2), (40, 1), (40, 39), (15, 7), (16, 8), (17, 9), (60, 50), (200, 61)],
)
def test_a_plain_twin_makes_the_same_hops(rates, length, ants):
    # Rounding grows exponentially within an interval: at 300, the last bit of Q can move the
    # twin's own mean number of marks by 1e-7 of itself.
    assert_twin_agrees(rates, length, ants, [0.01, 3, 100, 0.5, 100, 140])


@pytest.mark.parametrize("rates", EDGES + TINY, ids=str)
def test_the_twin_agrees_where_a_rate_is_zero_or_tiny(rates):
    assert_twin_agrees(rates, 50, 21, [0.3, 5, 100])


def assert_reaches_the_distribution(table, ring, durations, count, control):
    engine = start("passage", table, np.tile(ring, (count, 1)), seed_of(table, ring, durations))
    frames, time = run(engine, durations)[2][-1], sum(durations)
    assert chi_square_p(frames, brute_force.distribution_at(table, ring, time)) > LEAST_P
    assert chi_square_p(frames, brute_force.distribution_at(control, ring, time)) < LEAST_P


@pytest.mark.parametrize("rates", EDGES + TINY, ids=str)
def test_the_distribution_where_a_rate_is_zero_or_tiny(rates):
    table, ring = chowdhury(*rates), np.array([0, 0, 1, 2, 0, 2, 1], dtype=np.uint8)
    assert_reaches_the_distribution(table, ring, [0.5, 1.5], 20_000, scaled(table, 1.1))


def test_very_short_intervals_give_the_early_and_the_stationary_distribution():
    assert_reaches_the_distribution(
        CHOWDHURY, jam(6, 3), [0.02] * 75, 8000, scaled(CHOWDHURY, 1.15)
    )
    # One ring, in intervals of 0.2, seen at times that are 30 apart and so independent.
    frames = run(start("passage", CHOWDHURY, jam(6, 3)[None]), [0.2] * 150 * 8000)[2][149::150, 0]
    control = CHOWDHURY._replace(evaporate=CHOWDHURY.evaporate * 1.2)
    assert chi_square_p(frames, brute_force.stationary(CHOWDHURY, 6, 3)) > LEAST_P
    assert chi_square_p(frames, brute_force.stationary(control, 6, 3)) < LEAST_P


@pytest.mark.parametrize("durations", [[4.0], [60.0], [0.25] * 16], ids=len)
def test_the_distribution_on_a_ring_with_more_ants_than_a_convoy(durations):
    control = CHOWDHURY._replace(evaporate=CHOWDHURY.evaporate * 1.12)
    assert_reaches_the_distribution(CHOWDHURY, jam(12, 9), durations, 30_000, control)


@pytest.mark.parametrize("rates", [TRAIL, (0.31, 1.13, 0.41)], ids=str)
def test_a_long_ring_agrees_with_random_sequential_updating(rates):
    def observe(name, table):
        engine = start(name, table, np.tile(jam(150, 90), (1500, 1)), seed_of(name, rates))
        hops, marked, frames = run(engine, [20, 130])
        return hops[1], marked[1], (frames[1] == MARKED).sum(axis=1)

    def differences(table):
        pairs = zip(observe("passage", table), others, strict=True)
        return np.abs([z_score(own - other, 0) for own, other in pairs])

    others = observe("random-sequential", chowdhury(*rates))
    assert (differences(chowdhury(*rates)) < LARGEST_Z).all()
    assert differences(scaled(chowdhury(*rates), 1.03))[0] > LARGEST_Z


def test_a_wait_of_1e9_beside_waits_of_1():
    """One free cell: its mark is used at the rate Q, or fades and leaves a wait of 1/q."""
    q, Q, f, time = 1e-9, 1.0, 0.5, 1e11
    hops, marked, _ = run(
        start("passage", chowdhury(q, Q, f), np.tile(jam(3, 2), (100, 1))), [time]
    )
    # A cycle has a mean of (Q + f)/f hops and a time 1/f with the mark. The first one comes free.
    for measured, exact in ((hops[0], (Q + f) / f), (marked[0] * time, 1 / f)):
        assert abs(z_score(measured, exact * (q * time + 1))) < LARGEST_Z
        assert abs(z_score(measured, 1.1 * exact * (q * time + 1))) > LARGEST_Z


def test_an_ant_never_enters_a_bare_cell_at_q_0():
    cells = np.tile([BARE, 0, 0, MARKED], (2000, 25)).astype(np.uint8)
    assert not run(start("passage", chowdhury(0, 1, 0.5), cells), [1e7])[0].any()


@pytest.mark.parametrize("ants", [1, 10**6 - 1])
def test_a_long_ring_takes_little_memory_and_pauses_within_the_budget(ants):
    run(start("passage", CHOWDHURY, jam(4, 2)[None]), [1])
    cells = jam(10**6, ants)[None]
    tracemalloc.start()
    engine = start("passage", CHOWDHURY, cells)
    hops, _, _ = engine.advance(np.ones(1), np.arange(0), 10**4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(hops) == 0
    assert peak < 14 * 10**6


@kernel
def to_exponentials(layers, draws, results, scratch, words):
    for block in range(len(draws)):
        for vector in range(ziggurat.BLOCK):
            ziggurat.store_draw(results[block], scratch, vector, load(draws[block], vector))
        ziggurat.finish_draws(layers, results[block], scratch, ziggurat.BLOCK, words)


def exponentials(draws, seed):
    blocks = draws.reshape(-1, 8 * ziggurat.BLOCK)
    results, scratch = np.empty(blocks.shape), np.empty(blocks.shape[1] + 8, dtype=np.uint64)
    to_exponentials(ziggurat.layers(), blocks, results, scratch, seed[:4].copy())
    return results.ravel()


def test_the_layers_give_the_exponential_density_to_1e_14_over_the_whole_range():
    """The density at x is the sum of 1/width over the layers, each as far as it is under the curve.

    So it is exp(−x) as precisely as the layers' corners lie on the curve, and as precisely as
    the heights are the sums of area/width.
    """
    with localcontext(prec=40):
        widths, heights = ([Decimal(x) for x in row] for row in ziggurat.layers().tolist())
        # The lowest layer: a rectangle up to the start of the tail, and the tail's area beyond it.
        assert abs(widths[0] - widths[1] - 1) < 1e-14
        area, density = widths[0] * heights[1], 0
        for layer in range(ziggurat.LAYERS):
            density += area / widths[layer]
            exact = (-widths[layer + 1]).exp()
            assert abs(density / exact - 1) < 1e-14
            assert abs(heights[layer + 1] / exact - 1) < 1e-14
        assert widths[-2] > 0 >= widths[-1], "the layers must cover the top of the curve"


def test_every_draw_gives_the_twins_exponential_to_1e_14():
    ends = [0, 1, 2**51, 2**52 - 2, 2**52 - 1]  # of each layer, with the wedges and the tail
    draws = np.array([end << 12 | layer for end in ends for layer in range(2048)], dtype=np.uint64)
    # And 20 points across each wedge, where the curve and its chord are compared.
    widths, layer = ziggurat.layers()[0], np.tile(np.arange(2048), 20)
    least = np.maximum(widths[layer + 1] / widths[layer], 0)
    across = np.random.default_rng(1).uniform(least, 1) * 2**52
    draws = np.append(draws, across.astype(np.uint64) << np.uint64(12) | layer.astype(np.uint64))
    twin = passage_twin.Draws(make_seeds(1)[0], ziggurat.layers())
    blocks = draws.reshape(-1, ziggurat.BLOCK, 8)
    expected = np.ravel([np.transpose(twin.block(block.T.tolist())) for block in blocks])
    results = exponentials(draws, make_seeds(1)[0])
    np.testing.assert_allclose(results, expected, rtol=1e-14)
    assert results.min() > 0


def test_exponentials_have_their_distribution_out_into_the_tail():
    draws = np.random.default_rng(1).integers(2**64, size=2**22, dtype=np.uint64)
    results = exponentials(draws, make_seeds(1)[0])
    edges = np.concatenate([[0], np.geomspace(1e-4, 1, 60), np.arange(1.25, 12, 0.25), [np.inf]])
    counts = np.histogram(results, edges)[0]
    assert counts_p(counts, -np.diff(np.exp(-edges))) > LEAST_P
    assert counts_p(counts, -np.diff(np.exp(-1.01 * edges))) < LEAST_P
