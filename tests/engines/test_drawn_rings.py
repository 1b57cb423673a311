"""Rings that are drawn eight at a time are those that are drawn one by one."""

import numpy as np
import pytest
from engine_harness import make_seeds

from antsim.engines.starts.clustered import draw_by_eights, draw_one_by_one


@pytest.mark.parametrize("length", [1, 2, 7, 8, 9, 64, 1001])
@pytest.mark.parametrize("marked", [0.0, 1e-300, 0.37, 1.0])
def test_both_kernels_draw_the_same_rings(length, marked):
    for ants in {0, 1, length // 3, length // 2, length - 1, length}:
        clusters = np.linspace(0, min(ants, length - ants), 13).astype(np.int64)
        generators = make_seeds(13, seed=ants)[:, :4].copy()
        quick, plain = np.full((2, 14, length), 9, dtype=np.uint8)  # the last row must stay
        draw_by_eights(quick[:13], generators, ants, clusters, marked)
        draw_one_by_one(plain[:13], generators, ants, clusters, marked)
        np.testing.assert_array_equal(quick, plain)
        assert (np.count_nonzero(quick[:13], axis=1) == length - ants).all()
