"""The generator, and the distributions drawn from it."""

import numpy as np
import pytest
from engine_harness import LEAST_P, make_seeds, seed_of
from scipy import stats
from statistics_tools import counts_p

from antsim.engines.compiling.compiler import kernel
from antsim.engines.simd import random


@kernel
def scalar_draws(words, draws):
    for index in range(len(draws)):
        generator, draws[index] = random.draw(random.load_generator(words))
        random.store_generator(words, generator)


@kernel
def vector_draws(words, draws):
    random.fill(words, draws, len(draws))


@kernel
def transform(draws, count, products, floats):
    for index in range(len(draws)):
        products[index, 0], products[index, 1] = random.split(draws[index], count)
        products[index, 2], products[index, 3] = random.split_in_halves(draws[index], count)
        floats[index, 0] = random.uniform(draws[index])
        floats[index, 1] = random.exponential(draws[index])


@kernel
def poisson_counts(words, mean, counts):
    for index in range(len(counts)):
        counts[index] = random.poisson(words, mean)


def numpy_stream(words, count):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": words.copy()}}
    return generator.random_raw(count)


def transformed(draws, count=1):
    products, floats = np.empty((len(draws), 4), dtype=np.uint64), np.empty((len(draws), 2))
    transform(draws, count, products, floats)
    return products, floats


def awkward_draws():
    edges = [value for power in range(64) for value in (2**power, 2**64 - 2**power, 2**power - 1)]
    return np.concatenate([np.array(edges, dtype=np.uint64), make_seeds(100).ravel()])


def test_the_scalar_generator_is_numpys_sfc64():
    words, draws = make_seeds(1)[0, :4], np.empty(1000, dtype=np.uint64)
    expected = numpy_stream(words, 1000)
    scalar_draws(words, draws)
    assert (draws == expected).all()


def test_the_vector_generator_is_eight_of_numpys_sfc64():
    words, draws = make_seeds(1)[0, 4:], np.empty((2, 800), dtype=np.uint64)
    expected = [numpy_stream(column, 200) for column in words.reshape(4, 8).T]
    for half in draws:
        vector_draws(words, half)
    assert (expected == draws.reshape(200, 8).T).all()


@pytest.mark.parametrize("count", [1, 3, 1000, 10**8, 2**32 - 1])
def test_split_gives_both_halves_of_the_product(count):
    draws = awkward_draws()
    expected = [[*divmod(bits * count, 2**64)] * 2 for bits in draws.tolist()]
    assert transformed(draws, count)[0].tolist() == expected


def test_the_exponential_is_the_logarithm_of_an_open_uniform():
    uniform, exponential = transformed(awkward_draws())[1].T
    assert ((uniform > 0) & (uniform < 1)).all()
    np.testing.assert_allclose(exponential, -np.log(uniform), rtol=1e-15)


def test_exponential_distribution():
    waits = transformed(numpy_stream(make_seeds(1)[0, :4], 400_000))[1][:, 1]
    assert stats.kstest(waits, "expon").pvalue > LEAST_P
    assert stats.kstest(waits * 1.02, "expon").pvalue < LEAST_P


def draw_poisson(mean, count):
    counts = np.empty(count, dtype=np.int64)
    poisson_counts(make_seeds(1, seed_of(mean))[0, :4], mean, counts)
    return counts


@pytest.mark.parametrize("mean", [0.05, 1.0, 9.99, 10.0, 31.4, 99.5, 1234.5, 1e6, 1e10, 1e14])
def test_poisson_distribution(mean):
    counts = draw_poisson(mean, 500_000)
    # Bin k holds the counts above edge k − 1, up to edge k.
    edges = np.unique(np.floor(np.maximum(mean + np.sqrt(mean) * np.linspace(-4, 4, 81), 0)))
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)

    def p_value(mean):
        if mean < 1e9:
            below = stats.poisson.cdf(edges, mean)
        else:  # the skewness is below 1e-4
            below = stats.norm.cdf(edges + 0.5, mean, np.sqrt(mean))
        return counts_p(observed, np.diff([0, *below, 1]))

    assert p_value(mean) > LEAST_P
    assert p_value(mean + 0.02 * np.sqrt(mean)) < LEAST_P


def test_poisson_of_no_time_and_of_the_longest_time():
    assert not draw_poisson(0.0, 1000).any()
    excess = (draw_poisson(2e17, 100_000) - 2 * 10**17) / np.sqrt(2e17)
    assert stats.kstest(excess, "norm").pvalue > LEAST_P
    assert stats.kstest(excess + 0.05, "norm").pvalue < LEAST_P
