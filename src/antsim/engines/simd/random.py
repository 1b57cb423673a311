"""Random numbers: SFC64, the same stream as NumPy's, on one word or on eight at once.

A generator is a tuple of four words. Each draw returns a new tuple instead of changing an array,
so that the compiler can keep it in registers.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from antsim.engines.compiling.compiler import inline, instruction, subroutine
from antsim.engines.simd.lanes import WORDS, load, store

Generator = tuple[Any, Any, Any, Any]

# Casts. Numba tests every signed index for being negative, which an unsigned one avoids, and it
# turns the sum of a signed and an unsigned integer into a float.
unsigned: Any = np.uint64
signed: Any = np.int64
ONE = np.uint64(1)

_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline
def load_generator(words: np.ndarray) -> Generator:
    return words[0], words[1], words[2], words[3]


@inline
def store_generator(words: np.ndarray, generator: Generator) -> None:
    words[0], words[1], words[2], words[3] = generator


@inline
def load_vector_generator(words: np.ndarray) -> Generator:
    return load(words, 0), load(words, 1), load(words, 2), load(words, 3)


@inline
def store_vector_generator(words: np.ndarray, generator: Generator) -> None:
    store(words, 0, generator[0])
    store(words, 1, generator[1])
    store(words, 2, generator[2])
    store(words, 3, generator[3])


@inline
def draw(generator: Generator) -> tuple[Generator, Any]:
    a, b, c, counter = generator
    bits = a + b + counter
    return (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + ONE), bits


@inline
def fill(words: np.ndarray, draws: np.ndarray, count: int) -> None:
    """At least `count` draws, from the vector generator stored in `words`."""
    generator = load_vector_generator(words)
    for vector in range((count + WORDS - 1) // WORDS):
        generator, bits = draw(generator)
        store(draws, vector, bits)
    store_vector_generator(words, generator)


@instruction("uint64", "uint64", gives=("int64", "uint64"))
def split(builder: Any, bits: Any, count: Any) -> Any:
    """An index below `count` and a uniform 64-bit fraction: the two halves of bits × count."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(bits, wide), builder.zext(count, wide))
    return [builder.trunc(half, bits.type) for half in (builder.lshr(product, wide(64)), product)]


@inline
def split_in_halves(bits: Any, count: int) -> tuple[Any, Any]:
    """`split` for a count below 2^32, by products that a loop can do in vectors."""
    half = unsigned(0xFFFFFFFF)
    high, low = (bits >> 32) * (unsigned(count) & half), (bits & half) * (unsigned(count) & half)
    return (high + (low >> 32)) >> 32, (high << 32) + low


@inline
def uniform(bits: Any) -> float:
    """A number strictly between 0 and 1."""
    return (signed(bits >> 12) + 0.5) * 2.0**-52


@inline
def exponential(bits: Any) -> float:
    """An exponential random number of mean 1."""
    return minus_log(uniform(bits))


@inline
def minus_log(x: float) -> float:
    """−ln x to rounding, by arithmetic that is the same on all processors and runs in vectors."""
    raw = np.float64(x).view(np.int64)
    exponent = (raw - _SQRT_HALF) >> 52
    mantissa = np.int64(raw - (exponent << 52)).view(np.float64)  # from 1/√2 to √2
    s = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for power in range(21, 0, -2):  # ln(mantissa) = 2 artanh(s), and s^22 < 2e-17
        series = series * (s * s) + 1 / power
    return -(exponent * math.log(2) + 2 * s * series)


@subroutine
def poisson(words: np.ndarray, mean: float) -> int:
    """A Poisson count, from the generator stored in `words`."""
    generator = load_generator(words)
    if mean < 10:
        generator, count = _poisson_by_products(generator, mean)
    else:
        generator, count = _poisson_by_rejection(generator, mean)
    store_generator(words, generator)
    return count


@inline
def _poisson_by_products(generator: Generator, mean: float) -> tuple[Generator, int]:
    floor, product, count = math.exp(-mean), 1.0, -1
    while product >= floor:
        generator, bits = draw(generator)
        product *= uniform(bits)
        count += 1
    return generator, count


@inline
def _poisson_by_rejection(generator: Generator, mean: float) -> tuple[Generator, int]:
    """PTRS, with its constants: W. Hörmann, Insur. Math. Econ. 12, 39 (1993)."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        generator, first = draw(generator)
        generator, second = draw(generator)
        u, v = uniform(first) - 0.5, uniform(second)
        margin = 0.5 - abs(u)
        if margin < 0.013 and v > margin:
            continue
        count = np.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return generator, int(count)
        hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
        if count >= 0 and math.log(v * hat) <= _log_poisson_probability(count, mean):
            return generator, int(count)


@inline
def _log_poisson_probability(count: float, mean: float) -> float:
    if count < 100:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    # Stirling's series, arranged so that terms of the size of the mean cancel exactly.
    excess, square = count - mean, count * count
    series = (1 / 12 - (1 / 360 - 1 / (1260 * square)) / square) / count
    return excess - count * math.log1p(excess / mean) - 0.5 * math.log(2 * math.pi * count) - series
