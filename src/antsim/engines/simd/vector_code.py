"""Pieces of LLVM code that the vectors of words and of doubles share."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir

INDEX = ir.IntType(32)


def shuffle(builder: Any, first: Any, second: Any, indices: Iterable[int]) -> Any:
    """A vector of the chosen elements. Those of `second` are numbered after those of `first`."""
    chosen = list(indices)
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(chosen))(chosen))


def in_every_element(builder: Any, vector_type: Any, value: Any) -> Any:
    single = builder.insert_element(vector_type(ir.Undefined), value, INDEX(0))
    return shuffle(builder, single, single, [0] * vector_type.count)


def array_data(context: Any, builder: Any, signature: Any, values: Any, argument: int = 0) -> Any:
    """The address of the first element of an intrinsic's array argument."""
    return context.make_array(signature.args[argument])(context, builder, values[argument]).data


def vector_address(
    context: Any, builder: Any, signature: Any, values: Any, vector_type: Any
) -> Any:
    """For an intrinsic of (array, index, …): the address of the array's index-th vector."""
    data = array_data(context, builder, signature, values)
    return builder.gep(builder.bitcast(data, vector_type.as_pointer()), [values[1]])
