"""A portable vector of 512 bits, held as eight 64-bit words.

`Lanes` is LLVM's <8 x i64>. LLVM splits it for narrower processors, and since it holds only
integers the results are the same on all of them. It has &, |, ^, ~, +, -, << and >>, word by word.
Wherever a function takes a vector, an integer stands for itself in every word.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir

from antsim.engines.compiling.compiler import call_intrinsic, instruction
from antsim.engines.simd.vector_code import (
    INDEX,
    LANES,
    WORD,
    WORDS,
    element_address,
    in_every_element,
    shuffle,
    vector_address,
)

WIDTH = 64 * WORDS

Lanes = Any  # exists only inside kernels


def aligned_words(*shape: int) -> np.ndarray:
    """Zeroed words that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WORDS, dtype=np.uint64)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)


def _define_operator(name: str, *operators: Any) -> None:
    @instruction("lanes", "lanes", gives="lanes", operators=operators)
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, name)(left, right)


_define_operator("and_", operator.and_, operator.iand)
_define_operator("or_", operator.or_, operator.ior)
_define_operator("xor", operator.xor, operator.ixor)
_define_operator("add", operator.add, operator.iadd)
_define_operator("sub", operator.sub, operator.isub)
_define_operator("shl", operator.lshift, operator.ilshift)
_define_operator("lshr", operator.rshift, operator.irshift)


@instruction("lanes", gives="lanes", operators=(operator.invert,))
def _invert(builder: Any, lanes: Any) -> Any:
    return builder.not_(lanes)


@instruction("array", "int64", gives="lanes")
def load(builder: Any, words: Any, index: Any) -> Any:
    """The index-th vector of a contiguous array."""
    return builder.load(vector_address(builder, words, index, LANES), align=8)


@instruction("array", "int64", gives="lanes")
def load_from(builder: Any, array: Any, first: Any) -> Any:
    """The vector that begins at any element of a contiguous array."""
    return builder.load(element_address(builder, array, first, LANES), align=1)


@instruction("array", "int64", "uint8", gives="uint64")
def equal_bytes(builder: Any, array: Any, first: Any, value: Any) -> Any:
    """A word whose bit k says whether byte `first` + k of a contiguous array has this value."""
    kind = ir.VectorType(ir.IntType(8), 64)
    values = builder.load(element_address(builder, array, first, kind), align=1)
    is_equal = builder.icmp_unsigned("==", values, in_every_element(builder, kind, value))
    return builder.bitcast(is_equal, WORD)


@instruction("array", "int64", gives="uint64")
def nonzero_bytes(builder: Any, array: Any, first: Any) -> Any:
    return builder.not_(equal_bytes(builder, array, first, ir.IntType(8)(0)))


@instruction("array", "int64", "lanes")
def store(builder: Any, words: Any, index: Any, lanes: Any) -> None:
    builder.store(lanes, vector_address(builder, words, index, LANES), align=8)


@instruction("array", "int64", "lanes")
def store_bytes(builder: Any, array: Any, first: Any, lanes: Any) -> None:
    """Write a vector as 64 bytes of a contiguous array of bytes, from any byte on."""
    builder.store(lanes, element_address(builder, array, first, LANES), align=1)


@instruction("array", "int64", "uint64")
def store_word(builder: Any, array: Any, first: Any, word: Any) -> None:
    """Write a word as 8 bytes of a contiguous array of bytes, from any byte on."""
    builder.store(word, element_address(builder, array, first, WORD), align=1)


@instruction("array", "int64")
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Start to load an element of a contiguous array into the cache."""
    address = element_address(builder, array, index, ir.IntType(8))
    read, keep, data = INDEX(0), INDEX(3), INDEX(1)
    call_intrinsic(builder, "llvm.prefetch.p0", ir.VoidType(), address, read, keep, data)


@instruction("lanes", gives="lanes")
def broadcast(builder: Any, word: Any) -> Any:
    return word


@instruction("lanes", "int64", gives="uint64")
def word_of(builder: Any, lanes: Any, index: Any) -> Any:
    return builder.extract_element(lanes, index)


@instruction("lanes", "int64", "uint64", gives="lanes")
def with_word(builder: Any, lanes: Any, index: Any, word: Any) -> Any:
    return builder.insert_element(lanes, word, index)


@instruction("lanes", "lanes", "lanes", "lanes", gives="lanes")
def if_below(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, word by word, as signed numbers."""
    return builder.select(builder.icmp_signed("<", left, right), then, otherwise)


@instruction("lanes", "lanes", gives="lanes")
def low_product(builder: Any, left: Any, right: Any) -> Any:
    """In each word, the product of the lower 32 bits of both."""
    lower = in_every_element(builder, LANES, WORD(2**32 - 1))
    return builder.mul(builder.and_(left, lower), builder.and_(right, lower))


@instruction("lanes", gives="lanes")
def bits_in_each_word(builder: Any, lanes: Any) -> Any:
    return call_intrinsic(builder, "llvm.ctpop.v8i64", LANES, lanes)


@instruction("lanes", gives="int64")
def sum_of_words(builder: Any, lanes: Any) -> Any:
    return call_intrinsic(builder, "llvm.vector.reduce.add.v8i64", WORD, lanes)


@instruction("lanes", gives="boolean")
def any_set(builder: Any, lanes: Any) -> Any:
    union = call_intrinsic(builder, "llvm.vector.reduce.or.v8i64", WORD, lanes)
    return builder.icmp_unsigned("!=", union, WORD(0))


@instruction("lanes", "lanes", gives="int64")
def count_at_most(builder: Any, left: Any, right: Any) -> Any:
    """How many words of the first vector are at most those of the second, as signed numbers."""
    flags = builder.bitcast(builder.icmp_signed("<=", left, right), ir.IntType(WORDS))
    return builder.ctpop(builder.zext(flags, WORD))


@instruction("lanes", "lanes", gives="uint8")
def unequal_words(builder: Any, left: Any, right: Any) -> Any:
    """A number whose bit k says whether word k of the two vectors differs."""
    return builder.bitcast(builder.icmp_signed("!=", left, right), ir.IntType(WORDS))


@instruction("lanes", "lanes", "lanes", gives="lanes")
def select(builder: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    """Choose bit by bit; one instruction on AVX-512."""
    return builder.xor(if_clear, builder.and_(mask, builder.xor(if_set, if_clear)))


def _joined(builder: Any, low: Any, high: Any, shift: int) -> Any:
    """In each word, the 64 bits from bit `shift` of `low` on, which go on in `high`."""
    down, up = (in_every_element(builder, LANES, WORD(bits)) for bits in (shift, 64 - shift))
    return builder.or_(builder.lshr(low, down), builder.shl(high, up))


@instruction("lanes", "lanes", gives="lanes")
def next_bits(builder: Any, lanes: Any, following: Any) -> Any:
    """Bit i becomes bit i + 1 of a row that goes on in `following`."""
    return _joined(builder, lanes, shuffle(builder, lanes, following, range(1, 9)), 1)


@instruction("lanes", "lanes", gives="lanes")
def previous_bits(builder: Any, preceding: Any, lanes: Any) -> Any:
    """Bit i becomes bit i − 1 of a row that began in `preceding`."""
    return _joined(builder, shuffle(builder, preceding, lanes, range(7, 15)), lanes, 63)
