"""A portable vector of 512 bits, held as eight 64-bit words.

`Lanes` is LLVM's <8 x i64>. LLVM splits it for narrower processors, and since it holds only
integers the results are the same on all of them. It has &, |, ^, ~, +, -, << and >>, word by word.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from antsim.engines.compiling.compiler import inline
from antsim.engines.simd.vector_code import (
    INDEX,
    array_data,
    in_every_element,
    shuffle,
    vector_address,
)

WORDS = 8
WIDTH = 64 * WORDS

Lanes = Any  # exists only inside kernels

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


lanes_type = _LanesType()


def aligned_words(*shape: int) -> np.ndarray:
    """Zeroed words that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WORDS, dtype=np.uint64)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == lanes_type:
        return value
    word = context.cast(builder, value, numba_type, types.uint64)
    return in_every_element(builder, _VECTOR, word)


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [argument])


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """A kernel function of two vectors; an integer stands for itself in every word."""

    @intrinsic
    def function(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

        return result(left, right), generate

    return function


def _define_operator(name: str, instruction: str) -> None:
    function = _instruction(lanes_type, lambda builder, a, b: getattr(builder, instruction)(a, b))

    def implementation(left: Any, right: Any) -> Any:
        return function(left, right)

    def resolve(left: Any, right: Any) -> Any:
        return implementation if lanes_type in (left, right) else None

    for spelling in (name, "i" + name.rstrip("_")):
        overload(getattr(operator, spelling), jit_options={"forceinline": True})(resolve)


for _names in [
    ("and_", "and_"),
    ("or_", "or_"),
    ("xor", "xor"),
    ("add", "add"),
    ("sub", "sub"),
    ("lshift", "shl"),
    ("rshift", "lshr"),
]:
    _define_operator(*_names)


@overload(operator.invert, jit_options={"forceinline": True})
def _invert(lanes: Any) -> Any:
    def implementation(lanes: Any) -> Any:
        return lanes ^ -1

    return implementation if lanes == lanes_type else None


def _element(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    """The address of an array's element, as a pointer to another kind of value."""
    data = array_data(context, builder, signature, values)
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


@intrinsic
def load(typing: Any, words: Any, index: Any) -> Any:
    """The index-th vector of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, values, _VECTOR), align=8)

    return lanes_type(words, types.int64), generate


@intrinsic
def load_from(typing: Any, words: Any, first: Any) -> Any:
    """The vector that begins at any word of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, signature, values, _VECTOR), align=8)

    return lanes_type(words, types.int64), generate


@intrinsic
def nonzero_bytes(typing: Any, array: Any, first: Any) -> Any:
    """A word whose bit k says whether byte `first` + k of a contiguous array is not 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), 64)
        address = _element(context, builder, signature, values, kind)
        flags = builder.icmp_unsigned("!=", builder.load(address, align=1), kind(None))
        return builder.bitcast(flags, _WORD)

    return types.uint64(array, types.int64), generate


@intrinsic
def store(typing: Any, words: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            values[2], vector_address(context, builder, signature, values, _VECTOR), align=8
        )

    return types.none(words, types.int64, lanes_type), generate


@intrinsic
def store_bytes(typing: Any, array: Any, first: Any, lanes: Any) -> Any:
    """Write a vector as 64 bytes of a contiguous array of bytes, from any byte on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _element(context, builder, signature, values, _VECTOR), align=1)

    return types.none(array, types.int64, lanes_type), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to load an element of a contiguous array into the cache."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _element(context, builder, signature, values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, INDEX, INDEX, INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, INDEX(0), INDEX(3), INDEX(1)])  # read, keep, data

    return types.none(array, types.int64), generate


def _sum_words(builder: Any, vector: Any) -> Any:
    return _call(builder, "llvm.vector.reduce.add.v8i64", _WORD, vector)


def _count_true(builder: Any, flags: Any) -> Any:
    bits = builder.zext(builder.bitcast(flags, ir.IntType(WORDS)), _WORD)
    return builder.ctpop(bits)


_first = _instruction(lanes_type, lambda builder, a, _: a)
_popcount = _instruction(
    lanes_type, lambda builder, a, _: _call(builder, "llvm.ctpop.v8i64", _VECTOR, a)
)
_total = _instruction(types.int64, lambda builder, a, _: _sum_words(builder, a))
_union = _instruction(
    types.int64, lambda builder, a, _: _call(builder, "llvm.vector.reduce.or.v8i64", _WORD, a)
)
# How many words of the first vector are at most those of the second, as signed numbers.
count_at_most = _instruction(
    types.int64, lambda builder, a, b: _count_true(builder, builder.icmp_signed("<=", a, b))
)
# A number whose bit k says whether word k of the two vectors differs.
unequal_words = _instruction(
    types.uint8,
    lambda builder, a, b: builder.bitcast(builder.icmp_signed("!=", a, b), ir.IntType(WORDS)),
)
# Eight consecutive words out of sixteen.
_words_1_to_8 = _instruction(lanes_type, lambda builder, a, b: shuffle(builder, a, b, range(1, 9)))
_words_7_to_14 = _instruction(
    lanes_type, lambda builder, a, b: shuffle(builder, a, b, range(7, 15))
)


@inline
def broadcast(word: Any) -> Lanes:
    return _first(word, 0)


@inline
def bits_in_each_word(lanes: Lanes) -> Lanes:
    return _popcount(lanes, 0)


@inline
def sum_of_words(lanes: Lanes) -> int:
    return _total(lanes, 0)


@inline
def any_set(lanes: Lanes) -> bool:
    return _union(lanes, 0) != 0


@inline
def select(mask: Lanes, if_set: Lanes, if_clear: Lanes) -> Lanes:
    """Choose bit by bit; one instruction on AVX-512."""
    return if_clear ^ (mask & (if_set ^ if_clear))


@inline
def next_bits(lanes: Lanes, following: Lanes) -> Lanes:
    """Bit i becomes bit i + 1 of a row that goes on in `following`."""
    return (lanes >> 1) | (_words_1_to_8(lanes, following) << 63)


@inline
def previous_bits(preceding: Lanes, lanes: Lanes) -> Lanes:
    """Bit i becomes bit i − 1 of a row that began in `preceding`."""
    return (lanes << 1) | (_words_7_to_14(preceding, lanes) >> 63)
