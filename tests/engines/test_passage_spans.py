"""Slices of the passage engine that take in several sample intervals."""

import brute_force
import numpy as np
import passage_twin
import pytest
from engine_harness import LEAST_P, assert_identical, jam, make_seeds, run, scaled, shuffled, start
from scipy.stats import poisson
from statistics_tools import chi_square_p

from antsim.engines.passage import ziggurat
from antsim.engines.passage.rates import LONGEST_SPAN
from antsim.engines.passage.spans import FIELD_BITS
from antsim.model.rates import ANT, BARE, MARKED, Model
from antsim.model.timeline import Leg, Timeline
from antsim.observers.detectors import Detectors

RATE = 0.7
TASEP = Model("tasep", q=RATE).table
SERIES = [(1, 0.0), (9, 2.0), (0, 5.0), (1, 3.0), (8, 0.01), (5, 200.0), (2, 250.0)]
SPANS = [(7, 2.0), (2, 2.0), (1, 3.0), (7, 0.01), (1, 0.01), (4, 200.0), (1, 200.0)]
SPANS += [(1, 250.0)] * 2
DURATIONS = [duration for count, duration in SERIES for _ in range(count)]


def all_marked(rings, length, ants):
    cells = shuffled(rings, length, ants)
    cells[cells == BARE] = MARKED
    return cells


def foreseeing(cells, table=TASEP):
    engine = start("passage", table, cells)
    engine.foresee(SERIES)
    return engine


def twins_hops(ring, seed):
    """The time and the cell of every hop, in order, with one slice for each span."""
    draws, now, hops = passage_twin.Draws(seed, ziggurat.layers()), 0.0, []
    for parts, duration in SPANS:
        *_, ring = passage_twin.run_interval(
            *(RATE, RATE, 0, ring, parts * duration, draws),
            lambda cell, time, now=now: hops.append((now + time, cell)),
        )
        now += parts * duration
    return sorted(hops)


@pytest.mark.parametrize(
    ("length", "ants"), [(2, 1), (3, 2), (40, 1), (40, 39), (16, 8), (17, 9), (60, 50), (70, 21)]
)
def test_hops_frames_and_passages_are_those_of_the_twins_hops_in_order_of_time(length, ants):
    cells, watched_cells = all_marked(2, length, ants), [length - 1, 0]
    engine = foreseeing(cells)
    detectors = Detectors(watched_cells, engine, cells, 0.0)
    hops, marked, frames = run(engine, DURATIONS)
    passages = detectors.take(0.0)
    streams = iter(np.split(passages.times, passages.offsets()[1:-1]))
    assert (marked == length - ants).all()
    for replica, seed in enumerate(make_seeds(2)):
        ring = cells[replica].tolist()
        times, left = np.transpose(twins_hops(ring, seed))
        by_interval = np.split(left.astype(int), times.searchsorted(np.cumsum(DURATIONS)[:-1]))
        for interval, own in enumerate(by_interval):
            for cell in own:
                ring[cell], ring[cell - 1] = MARKED, ANT
            assert hops[interval, replica] == len(own)
            assert frames[interval, replica].tolist() == ring
        for cell in watched_cells:
            np.testing.assert_allclose(next(streams), times[left == cell], rtol=1e-9)


@pytest.mark.parametrize("has_bare_cells", [False, True])
def test_pauses_snapshots_and_watching_change_nothing(has_bare_cells):
    cells = shuffled(3, 90, 40) if has_bare_cells else all_marked(3, 90, 40)
    whole = run(foreseeing(cells), DURATIONS)
    assert_identical(run(foreseeing(cells), DURATIONS, watched=[])[:2], whole[:2])

    engine, steps, done = foreseeing(cells), [], 0
    while done < len(DURATIONS):
        steps.append(engine.advance(np.array(DURATIONS[done : done + 2]), np.arange(3), 400))
        done += len(steps[-1][0])
        saved, engine = engine.arrays(), foreseeing(cells)
        for name, array in engine.arrays().items():
            array[:] = saved[name]
    assert_identical(map(np.concatenate, zip(*steps, strict=True)), whole)


@pytest.mark.parametrize("ants", [0, 12])
def test_an_empty_or_a_full_ring_stays_as_it_is(ants):
    hops, marked, frames = run(foreseeing(jam(12, ants)[None]), DURATIONS)
    assert not hops.any()
    assert (marked == 12 - ants).all()
    assert (frames == jam(12, ants)).all()


def test_marks_that_fade_get_a_slice_for_each_interval():
    table, cells = Model("chowdhury", q=0.3, Q=0.7, f=1e-3).table, all_marked(2, 30, 11)
    plain = run(start("passage", table, cells), DURATIONS)
    assert_identical(run(foreseeing(cells, table), DURATIONS), plain)


def test_the_ring_within_a_span_has_the_distribution_of_the_master_equation():
    ring, count = jam(7, 3), 20_000
    engine = start("passage", TASEP, np.tile(ring, (count, 1)))
    engine.foresee([(9, 0.5)])
    frames = run(engine, [0.5] * 9)[2]
    for frame in (0, 3, 7):
        for table, is_right in ((TASEP, True), (scaled(TASEP, 1.15), False)):
            exact = brute_force.distribution_at(table, ring, 0.5 * (frame + 1))
            assert (chi_square_p(frames[frame], exact) > LEAST_P) == is_right


def test_a_field_holds_the_hops_of_a_span():
    assert poisson.sf(2**FIELD_BITS - 1, LONGEST_SPAN) < 1e-42


def test_a_timeline_announces_its_intervals():
    legs = Leg(1.1, 0.1), Leg(10.0, 4.0), Leg(1.0, 4.0), Leg(3.0, 3.0, sample_times=(12.5, 14.0))
    timeline = Timeline(0.25, legs)
    counts, durations = zip(*timeline.equal_intervals(), strict=True)
    assert counts == (3, 11, 2, 1, 0, 1, 1, 1, 1)
    measured = np.diff(timeline.frame_times(np.arange(timeline.intervals + 1)))
    np.testing.assert_allclose(np.repeat(durations, counts), [*[0.25 / 3] * 3, *measured])
