"""The autocorrelation time and R-hat, on series whose answers are known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from antsim.analysis.autocorrelation import autocorrelation, integrated_time, split_r_hat


def autoregressive(memory, blocks, chains):
    noise = np.random.default_rng(1).normal(size=(blocks + 500, chains))
    return lfilter([1], [1, -memory], noise, axis=0)[500:]


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_an_autoregressive_series_has_its_exact_time(memory):
    """Sokal's relative error, sqrt(2(2W + 1)/n), is at most 2.2% here. The bound is 7%."""
    measured = integrated_time(autoregressive(memory, 100_000, 8))
    assert measured == pytest.approx((1 + memory) / (1 - memory), rel=0.07)


def test_the_autocorrelation_equals_its_definition():
    chain = autoregressive(0.7, 50, 1)
    around = chain[:, 0] - chain.mean()
    literal = [around[lag:] @ around[: 50 - lag] / (around @ around) for lag in range(50)]
    assert autocorrelation(chain) == pytest.approx(literal, abs=1e-12)


def test_chains_that_keep_apart_have_a_time_longer_than_themselves():
    assert integrated_time(autoregressive(0, 100, 8) + 5 * np.arange(8)) > 100


def test_split_r_hat():
    # The halves are (0, 2), (4, 6), (1, 3) and (1, 3): within 2, and means 1, 5, 2 and 2.
    chains = np.array([[0.0, 1], [2, 3], [4, 1], [6, 3]])
    assert split_r_hat(chains) == pytest.approx(math.sqrt(1 / 2 + 3 / 2))
    steady = autoregressive(0.5, 1000, 8)
    assert split_r_hat(steady) < 1.01 and split_r_hat(steady + np.arange(1000)[:, None] / 400) > 1.1


def test_several_quantities_give_the_worst_of_those_that_vary():
    quantities = [autoregressive(memory, 200, 4) for memory in (0.2, 0.9, 0.5)]
    stack = np.array([*quantities, np.ones((200, 4))])
    for measure in (integrated_time, split_r_hat):
        assert measure(stack) == max(map(measure, quantities)) > measure(quantities[0])
    assert integrated_time(stack[3:]) == 1 and math.isnan(split_r_hat(stack[3:]))
