"""The logs of passages against plain twins of the engines."""

import itertools

import numpy as np
import passage_twin
import pytest
from engine_harness import ALL_DIFFERENT, make_seeds, shuffled
from rejection_free_twin import RingTwin, TrailTwin

from antsim.engines.common import passages
from antsim.engines.parallel import ring as parallel_ring
from antsim.engines.passage import ring as passage_ring
from antsim.engines.passage import trail as passage_trail
from antsim.engines.passage import ziggurat
from antsim.engines.passage.rates import LONGEST_SLICE
from antsim.engines.rejection_free import ring, trail
from antsim.model.rates import BARE, MARKED, Model
from antsim.model.site_rates import LatticeRules, PlainEnds
from antsim.observers.detectors import Detectors

CELLS, TIMES = (16, 9, 8, 0), [0.0, 0.3, 25.0, 26.0, 120.0]


@pytest.mark.parametrize("is_open", [False, pytest.param(True, marks=pytest.mark.verify)])
def test_cells_ants_and_times_are_those_of_the_twin(is_open):
    cells, seeds = shuffled(2, 17, 6), make_seeds(2)
    if is_open:
        model, ends = Model("chowdhury", q=0.31, Q=1.13, f=0.41), PlainEnds(0.6, 0.7)
        engine = trail.start(LatticeRules(model, np.ones(17), [ends] * 2), cells, seeds)
        twins = [TrailTwin(model.table, *own, *ends) for own in zip(cells, seeds, strict=True)]
    else:
        engine = ring.start(ALL_DIFFERENT, cells, seeds)
        twins = [RingTwin(ALL_DIFFERENT, *own) for own in zip(cells, seeds, strict=True)]
    detectors = Detectors(CELLS, engine, cells, 0.0)
    detectors.begin(cells)
    _, _, frames = engine.advance(np.diff(TIMES), np.arange(2))
    found = detectors.take(0.0)

    streams = iter(np.split(found.times, found.offsets()[1:-1]))
    for replica, twin in enumerate(twins):
        for interval in range(len(TIMES) - 1):
            twin.run(*TIMES[interval : interval + 2])
        assert twin.cells == frames[-1, replica].tolist()
        for cell, first_ant in zip(CELLS, found.first_ants[replica], strict=True):
            _, ants, times = np.transpose([own for own in twin.passages if own[0] == cell])
            assert len(times) > 6
            np.testing.assert_allclose(next(streams), times, rtol=1e-11)
            numbers = first_ant + np.arange(len(times))
            assert ants.tolist() == (numbers if is_open else numbers % 6).tolist()


def logged_streams(engine, cells, detectors):
    watching = Detectors(detectors, engine, cells, 0.0)
    engine.advance(np.diff(TIMES), np.arange(1))
    found = watching.take(0.0)
    return np.split(found.times, found.offsets()[1:-1])


@pytest.mark.parametrize("rates", [(0.25, 0.75, 0.05), (0.7, 0.7, 0.0)], ids=str)
@pytest.mark.parametrize(("length", "ants"), [(2, 1), (3, 2), (15, 7), (17, 9), (60, 50), (99, 30)])
def test_a_convoy_logs_the_hops_of_its_twin(rates, length, ants):
    cells, seeds, hops = shuffled(1, length, ants), make_seeds(1), []
    cells[cells == BARE] = BARE if rates[2] else MARKED
    detectors = sorted({length - 1, length // 2, length // 2 - 1, 0}, reverse=True)
    table = Model("chowdhury", **dict(zip("qQf", rates, strict=True))).table
    streams = logged_streams(passage_ring.start(table, cells, seeds), cells, detectors)

    twin, draws = cells[0].tolist(), passage_twin.Draws(seeds[0], ziggurat.layers())
    for start, end in itertools.pairwise(TIMES):
        *_, twin = passage_twin.run_interval(
            *rates, twin, end - start, draws, lambda cell, t, t0=start: hops.append((cell, t0 + t))
        )
    for detector, times in zip(detectors, streams, strict=True):
        assert len(times) > 3
        expected = sorted(time for cell, time in hops if cell == detector)
        np.testing.assert_allclose(times, expected, rtol=1e-9)


def test_a_trail_logs_the_times_of_last_passage_percolation():
    """From empty, in one slice. Each ant draws for its entry, and then for each of its hops."""
    length, entry, exit, end, seeds = 9, 0.6, 0.7, 200.0, make_seeds(1)
    cells, ends = np.full((1, length), MARKED, np.uint8), [PlainEnds(entry, exit)]
    rules = LatticeRules(Model("tasep", q=2.0), np.ones(length), ends)
    engine = passage_trail.start(rules, cells, seeds)
    watching = Detectors([8, 3, 0], engine, cells, 0.0)
    engine.advance(np.array([end]), np.arange(1))

    lanes = [passage_twin.sfc64(words) for words in seeds[0, 4:].reshape(4, 8).T]
    bits = np.transpose([lane.random_raw(200) for lane in lanes]).ravel()
    waits, left = iter(-np.log(passage_twin.uniform(bits[length:]))), [np.zeros(length)]
    while (time := left[-1][-1] + next(waits) / entry) < end:
        left.append(np.full(length, np.inf))
        for cell in reversed(range(length)):
            ready = max(time, left[-2][cell - 1]) if cell else time
            if (time := ready + next(waits) / (2.0 if cell else exit)) >= end:
                break
            left[-1][cell] = time
    expected = np.transpose(left[1:])[[8, 3, 0]]
    np.testing.assert_allclose(watching.take(0.0).times, expected[expected < end], rtol=1e-12)


@pytest.mark.parametrize("is_open", [False, True])
def test_times_run_on_through_the_slices_of_a_long_interval(is_open):
    """Only the marks are fast, and they cut the interval into ten slices."""
    model, cells = Model("chowdhury", q=1.0, Q=2.0, f=9.5 * LONGEST_SLICE / 4000), shuffled(1, 9, 4)
    if is_open:
        rules = LatticeRules(model, np.ones(9), [PlainEnds(0.6, 0.7)])
        engine = passage_trail.start(rules, cells, make_seeds(1))
    else:
        engine = passage_ring.start(model.table, cells, make_seeds(1))
    watching = Detectors([4], engine, cells, 0.0)
    engine.advance(np.array([4000.0]), np.arange(1))
    headways = np.diff([0, *watching.take(0.0).times, 4000])
    assert 0 < headways.min() < headways.max() < 40


def test_no_block_of_a_kernel_can_overrun_the_log():
    assert ziggurat.BLOCK <= passages.TRACED_STEPS <= passages.LONGEST_BLOCK
    assert max(ring.BLOCK, trail.BLOCK, parallel_ring.BLOCK) <= passages.LONGEST_BLOCK
