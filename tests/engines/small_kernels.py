"""Kernels that compile in a moment. A builder imports this module, so it imports little."""

from typing import Any, NamedTuple

from antsim.engines.compiling.compiler import inline, kernel
from antsim.engines.simd.lanes import broadcast, sum_of_words

LANDMARK = 0x1122334455667788


class Bundle(NamedTuple):
    table: Any
    is_doubled: bool
    absent: None
    records: Any


@inline
def eight_times(number):
    return sum_of_words(~broadcast(number) ^ -1)


@kernel
def add_landmark(number):
    return eight_times(number) + LANDMARK


@kernel
def read_bundle(bundle, scale):
    if scale < 0:
        raise IndexError("a negative scale")
    bundle.records[1]["count"] += 1
    return bundle.is_doubled, scale * bundle.table[1, 2], len(bundle.table)
