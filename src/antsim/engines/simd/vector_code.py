"""Pieces of LLVM code that the vectors of words and of doubles share."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir

WORDS = 8
INDEX, WORD = ir.IntType(32), ir.IntType(64)
LANES, REALS = ir.VectorType(WORD, WORDS), ir.VectorType(ir.DoubleType(), WORDS)


def shuffle(builder: Any, first: Any, second: Any, indices: Iterable[int]) -> Any:
    """A vector of the chosen elements. Those of `second` are numbered after those of `first`."""
    chosen = list(indices)
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(chosen))(chosen))


def in_every_element(builder: Any, vector_type: Any, value: Any) -> Any:
    single = builder.insert_element(vector_type(ir.Undefined), value, INDEX(0))
    return shuffle(builder, single, single, [0] * vector_type.count)


def vector_address(builder: Any, array: Any, index: Any, vector_type: Any) -> Any:
    """The address of a contiguous array's index-th vector."""
    return builder.gep(builder.bitcast(array, vector_type.as_pointer()), [index])


def element_address(builder: Any, array: Any, index: Any, kind: Any) -> Any:
    """The address of a contiguous array's element, as a pointer to another kind of value."""
    return builder.bitcast(builder.gep(array, [index]), kind.as_pointer())
