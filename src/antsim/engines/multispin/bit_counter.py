"""512 counters side by side: vector d holds binary digit d of each."""

import numpy as np

from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.lanes import WORDS, Lanes, any_set, broadcast, load, select, store
from antsim.engines.simd.random import signed, unsigned

DIGITS = 63


@inline
def add_rows(counter: np.ndarray, rows: np.ndarray, count: int) -> None:
    """Add the first `count` vectors of `rows`, bit by bit. `rows` is used up and needs one spare.

    A full adder folds two rows into the digit and leaves one row of carries for the next digit.
    """
    digit = 0
    while count > 1 or (count == 1 and any_set(load(rows, 0))):
        store(rows, count, broadcast(0))
        total = load(counter, digit)
        count = (count + 1) >> 1
        for pair in range(count):
            first, second = load(rows, 2 * pair), load(rows, 2 * pair + 1)
            unequal = first ^ second
            store(rows, pair, select(unequal, total, first))
            total = total ^ unequal
        store(counter, digit, total)
        digit += 1


@inline
def add_multiple(counter: np.ndarray, lanes: Lanes, number: int) -> None:
    """Add a number to the counters of the given lanes, modulo 2^DIGITS."""
    digit, carry = 0, broadcast(0)
    while digit < DIGITS and (number >> digit or any_set(carry)):
        total, added = load(counter, digit), lanes & -(number >> digit & 1)
        store(counter, digit, total ^ added ^ carry)
        carry = select(total ^ added, carry, added)
        digit += 1


@subroutine
def read_and_reset(counter: np.ndarray, totals: np.ndarray) -> None:
    """Write all 512 counts to `totals`."""
    for lane in range(len(totals)):
        totals[lane] = 0
    for digit in range(DIGITS):
        if any_set(load(counter, digit)):
            for word in range(WORDS):
                bits = signed(counter[digit, word])
                for bit in range(64):
                    totals[unsigned(64 * word + bit)] += ((bits >> bit) & 1) << digit
            store(counter, digit, broadcast(0))
