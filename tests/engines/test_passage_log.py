"""The logs of passages against plain twins of the engines."""

import numpy as np
import pytest
from engine_harness import ALL_DIFFERENT, make_seeds, shuffled
from rejection_free_twin import RingTwin, TrailTwin

from antsim.engines.common import passages
from antsim.engines.parallel import ring as parallel_ring
from antsim.engines.rejection_free import ring, trail
from antsim.model.rates import Model
from antsim.model.site_rates import LatticeRules, PlainEnds
from antsim.observers.detectors import Detectors

CELLS, TIMES = (16, 9, 8, 0), [0.0, 0.3, 25.0, 26.0, 120.0]


@pytest.mark.parametrize("is_open", [False, True])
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


def test_no_block_of_a_kernel_can_overrun_the_log():
    assert max(ring.BLOCK, trail.BLOCK, parallel_ring.BLOCK) <= passages.LONGEST_BLOCK
