"""The kernel that draws rings eight at a time, against a plain twin."""

import numpy as np
import pytest
from engine_harness import make_seeds

from antsim.engines.starts.clustered import draw_rings
from antsim.model.rates import ANT, BARE


def plain_ring(words, length, ants, clusters, marked):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": words}}
    rotation, *draws = map(int, generator.random_raw(length + 1))
    left, runs, is_free = [ants, length - ants], [max(clusters, 1)] * 2, ants == 0
    cells = []
    for bits in draws:
        left[is_free] -= 1
        gap, fraction = divmod(bits * max(left[is_free], 1), 2**64)
        cells.append(BARE + (((fraction >> 12) + 0.5) / 2**52 < marked) if is_free else ANT)
        if gap < runs[is_free] - 1 or left[is_free] == 0:
            runs[is_free] -= 1
            is_free = not is_free
    return np.roll(cells, rotation * length >> 64)


@pytest.mark.parametrize("length", [1, 2, 7, 8, 9, 64, 203])
@pytest.mark.parametrize("marked", [0.0, 1e-300, 0.37, 1.0])
def test_the_rings_are_those_of_the_twin(length, marked):
    for ants in {0, 1, length // 3, length // 2, length - 1, length}:
        clusters = np.linspace(0, min(ants, length - ants), 13).astype(np.int64)
        generators = make_seeds(13, seed=ants)[:, :4].copy()
        cells = np.full((14, length), 9, dtype=np.uint8)
        draw_rings(cells[:13], generators, ants, clusters, marked)
        for ring, words, count in zip(cells, generators, clusters.tolist(), strict=False):
            np.testing.assert_array_equal(ring, plain_ring(words, length, ants, count, marked))
        assert (np.count_nonzero(cells[:13], axis=1) == length - ants).all()
        assert (cells[13] == 9).all()
