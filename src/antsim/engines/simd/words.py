"""Processor instructions on one 64-bit word."""

from typing import Any

from llvmlite import ir

from antsim.engines.compiling.compiler import instruction


@instruction("uint64", gives="int64")
def count_bits(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@instruction("uint64", gives="int64")
def lowest_bit(builder: Any, word: Any) -> Any:
    """The place of the lowest set bit, or 64 if there is none."""
    return builder.cttz(word, ir.IntType(1)(0))
