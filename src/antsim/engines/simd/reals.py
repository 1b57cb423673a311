"""A portable vector of eight doubles.

`Reals` is LLVM's <8 x double>, with +, - and * element by element. Each operation is rounded as
IEEE 754 prescribes, and none is reordered or fused with another, so the results are the same on all
processors. Wherever a function takes a vector, a number stands for itself in every element.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from antsim.engines.simd.lanes import WORDS, lanes_type
from antsim.engines.simd.vector_code import (
    INDEX,
    array_data,
    in_every_element,
    shuffle,
    vector_address,
)

Reals = Any  # exists only inside kernels

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WORDS)


class _RealsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Reals")


@register_model(_RealsType)
class _RealsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_reals = _RealsType()


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _reals:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    return in_every_element(builder, _VECTOR, number)


def _on_vectors(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The signature and the code of an intrinsic whose arguments are all vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return result(*arguments), generate


def _define_operator(name: str, instruction: str) -> None:
    @intrinsic
    def function(typing: Any, left: Any, right: Any) -> Any:
        return _on_vectors(_reals, (left, right), getattr(ir.IRBuilder, instruction))

    def implementation(left: Any, right: Any) -> Any:
        return function(left, right)

    def resolve(left: Any, right: Any) -> Any:
        return implementation if _reals in (left, right) else None

    overload(getattr(operator, name), jit_options={"forceinline": True})(resolve)


for _names in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul")]:
    _define_operator(*_names)


def _if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    flags = ("nnan", "nsz")
    return builder.select(
        builder.fcmp_ordered("<", left, right, flags=flags), then, otherwise, flags=flags
    )


@intrinsic
def repeated(typing: Any, number: Any) -> Any:
    return _on_vectors(_reals, (number,), lambda builder, vector: vector)


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then if left < right else otherwise`, element by element."""
    return _on_vectors(_reals, (left, right, then, otherwise), _if_less)


@intrinsic
def smaller(typing: Any, left: Any, right: Any) -> Any:
    return _on_vectors(_reals, (left, right), lambda builder, a, b: _if_less(builder, a, b, a, b))


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return _on_vectors(_reals, (left, right), lambda builder, a, b: _if_less(builder, b, a, a, b))


@intrinsic
def all_less(typing: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        # Joining the halves first keeps LLVM from packing the flags into narrower words.
        flags = builder.sext(builder.fcmp_ordered("<", left, right), ir.VectorType(_WORD, WORDS))
        low, high = (shuffle(builder, flags, flags, range(k, k + 4)) for k in (0, 4))
        signs = builder.icmp_signed("<", builder.and_(low, high), low.type(None))
        return builder.icmp_unsigned("==", builder.bitcast(signs, ir.IntType(4)), ir.IntType(4)(15))

    return _on_vectors(types.boolean, (left, right), emit)


@intrinsic
def at_least(typing: Any, left: Any, right: Any) -> Any:
    """`Lanes` whose word k is −1 if left[k] ≥ right[k], and otherwise 0."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.sext(builder.fcmp_ordered(">=", left, right), ir.VectorType(_WORD, WORDS))

    return _on_vectors(lanes_type, (left, right), emit)


# A *queue* keeps its members 0, 2, 4, 6 in the first half of a vector and 1, 3, 5, 7 in the second.
# On a processor with narrower vectors, moving it up then shuffles only one half.
QUEUE_PLACES = (0, 4, 1, 5, 2, 6, 3, 7)


@intrinsic
def push(typing: Any, queue: Any, newcomer: Any) -> Any:
    """The queue with `newcomer` as member 0, and each other member one place further on."""
    indices = [WORDS, 4, 5, 6, 0, 1, 2, 3]
    return _on_vectors(
        _reals, (queue, newcomer), lambda builder, a, b: shuffle(builder, a, b, indices)
    )


@intrinsic
def last_member(typing: Any, queue: Any) -> Any:
    def emit(builder: Any, queue: Any) -> Any:
        return builder.extract_element(queue, INDEX(WORDS - 1))

    return _on_vectors(types.float64, (queue,), emit)


@intrinsic
def load_reals(typing: Any, array: Any, index: Any) -> Any:
    """The index-th vector of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, values, _VECTOR), align=8)

    return _reals(array, types.int64), generate


@intrinsic
def store_reals(typing: Any, array: Any, index: Any, reals: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            values[2], vector_address(context, builder, signature, values, _VECTOR), align=8
        )

    return types.none(array, types.int64, _reals), generate


@intrinsic
def from_bits(typing: Any, lanes: Any) -> Any:
    """The doubles whose bits are the words of a `Lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], _VECTOR)

    return _reals(lanes), generate


@intrinsic
def load_neighbours(typing: Any, table: Any, indices: Any, row: Any) -> Any:
    """Two vectors, table[i] and table[i + 1], for the eight i in this row of `indices`.

    Eight loads of a pair are quicker than the processor's own gather instruction.
    """
    result = types.UniTuple(_reals, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, pair = array_data(context, builder, signature, values), ir.VectorType(_DOUBLE, 2)
        first = builder.gep(
            array_data(context, builder, signature, values, 1),
            [builder.mul(values[2], _WORD(WORDS))],
        )
        pairs = [
            builder.load(builder.bitcast(builder.gep(data, [index]), pair.as_pointer()), align=8)
            for index in (builder.load(builder.gep(first, [_WORD(k)])) for k in range(WORDS))
        ]

        def joined(a: Any, b: Any, c: Any, d: Any) -> Any:
            halves = shuffle(builder, a, b, range(4)), shuffle(builder, c, d, range(4))
            return shuffle(builder, *halves, range(8))

        even, odd = joined(*pairs[0::2]), joined(*pairs[1::2])
        columns = [
            shuffle(builder, even, odd, [k + first + row for k in (0, 2, 4, 6) for row in (0, 8)])
            for first in (0, 1)
        ]
        return context.make_tuple(builder, result, columns)

    return result(table, indices, types.int64), generate
