"""A portable vector of eight doubles.

`Reals` is LLVM's <8 x double>, with +, - and * element by element. Each operation is rounded as
IEEE 754 prescribes, and none is reordered or fused with another, so the results are the same on all
processors. Wherever a function takes a vector, a number stands for itself in every element.
"""

import operator
from typing import Any

from llvmlite import ir

from antsim.engines.compiling.compiler import instruction
from antsim.engines.simd.vector_code import (
    INDEX,
    LANES,
    REALS,
    WORD,
    WORDS,
    element_address,
    shuffle,
    vector_address,
)

Reals = Any  # exists only inside kernels


def _define_operator(name: str, *operators: Any) -> None:
    @instruction("reals", "reals", gives="reals", operators=operators)
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, name)(left, right)


_define_operator("fadd", operator.add)
_define_operator("fsub", operator.sub)
_define_operator("fmul", operator.mul)


@instruction("reals", gives="reals")
def repeated(builder: Any, number: Any) -> Any:
    return number


@instruction("reals", "reals", "reals", "reals", gives="reals")
def if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, element by element."""
    flags = ("nnan", "nsz")
    is_less = builder.fcmp_ordered("<", left, right, flags=flags)
    return builder.select(is_less, then, otherwise, flags=flags)


@instruction("reals", "reals", gives="reals")
def smaller(builder: Any, left: Any, right: Any) -> Any:
    return if_less(builder, left, right, left, right)


@instruction("reals", "reals", gives="reals")
def larger(builder: Any, left: Any, right: Any) -> Any:
    return if_less(builder, right, left, left, right)


@instruction("reals", "reals", gives="boolean")
def all_less(builder: Any, left: Any, right: Any) -> Any:
    # Joining the halves first keeps LLVM from packing the flags into narrower words.
    flags = builder.sext(builder.fcmp_ordered("<", left, right), LANES)
    low, high = (shuffle(builder, flags, flags, range(k, k + 4)) for k in (0, 4))
    signs = builder.icmp_signed("<", builder.and_(low, high), low.type(None))
    return builder.icmp_unsigned("==", builder.bitcast(signs, ir.IntType(4)), ir.IntType(4)(15))


@instruction("reals", "reals", gives="lanes")
def at_least(builder: Any, left: Any, right: Any) -> Any:
    """`Lanes` whose word k is −1 if left[k] ≥ right[k], and otherwise 0."""
    return builder.sext(builder.fcmp_ordered(">=", left, right), LANES)


# A *queue* keeps its members 0, 2, 4, 6 in the first half of a vector and 1, 3, 5, 7 in the second.
# On a processor with narrower vectors, moving it up then shuffles only one half.
QUEUE_PLACES = (0, 4, 1, 5, 2, 6, 3, 7)


@instruction("reals", "reals", gives="reals")
def push(builder: Any, queue: Any, newcomer: Any) -> Any:
    """The queue with `newcomer` as member 0, and each other member one place further on."""
    return shuffle(builder, queue, newcomer, [WORDS, 4, 5, 6, 0, 1, 2, 3])


@instruction("reals", gives="float64")
def last_member(builder: Any, queue: Any) -> Any:
    return builder.extract_element(queue, INDEX(WORDS - 1))


@instruction("array", "int64", gives="reals")
def load_reals(builder: Any, array: Any, index: Any) -> Any:
    """The index-th vector of a contiguous array."""
    return builder.load(vector_address(builder, array, index, REALS), align=8)


@instruction("array", "int64", "reals")
def store_reals(builder: Any, array: Any, index: Any, reals: Any) -> None:
    builder.store(reals, vector_address(builder, array, index, REALS), align=8)


@instruction("lanes", gives="reals")
def from_bits(builder: Any, lanes: Any) -> Any:
    """The doubles whose bits are the words of a `Lanes`."""
    return builder.bitcast(lanes, REALS)


@instruction("reals", gives="lanes")
def to_bits(builder: Any, reals: Any) -> Any:
    return builder.bitcast(reals, LANES)


@instruction("array", "array", "int64", gives=("reals", "reals"))
def load_neighbours(builder: Any, table: Any, indices: Any, row: Any) -> Any:
    """Two vectors, table[i] and table[i + 1], for the eight i in this row of `indices`.

    Eight loads of a pair are quicker than the processor's own gather instruction.
    """
    pair = ir.VectorType(ir.DoubleType(), 2)
    first = builder.gep(indices, [builder.mul(row, WORD(WORDS))])
    pairs = [
        builder.load(element_address(builder, table, index, pair), align=8)
        for index in (builder.load(builder.gep(first, [WORD(k)])) for k in range(WORDS))
    ]

    def joined(a: Any, b: Any, c: Any, d: Any) -> Any:
        halves = shuffle(builder, a, b, range(4)), shuffle(builder, c, d, range(4))
        return shuffle(builder, *halves, range(8))

    even, odd = joined(*pairs[0::2]), joined(*pairs[1::2])
    return [
        shuffle(builder, even, odd, [k + column + half for k in (0, 2, 4, 6) for half in (0, 8)])
        for column in (0, 1)
    ]
