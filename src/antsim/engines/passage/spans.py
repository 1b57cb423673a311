"""One slice for several sample intervals of the same length, where all marks stay.

Such a slice is a *span*, and the intervals are its *parts*. It is worked out in its first part,
which leaves the ring as it is at the end of the last. Each ant counts, in the fields of one word,
how many of its hops come after each part. That gives the hops of every part, and the ring at its
end by moving the ants back.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.passage.rates import MOST_PARTS, parts_of_span
from antsim.engines.simd.lanes import WORDS, broadcast, load, low_product, store
from antsim.engines.simd.random import signed, unsigned
from antsim.engines.simd.reals import load_reals, smaller, to_bits
from antsim.model.rates import ANT, MARKED

FIELD_BITS, FIELDS = 10, MOST_PARTS - 1  # no hop comes after the last part
_ONE_IN_EACH_FIELD = sum(1 << FIELD_BITS * field for field in range(FIELDS))
_ROUNDING = 1.5 * 2.0**52  # a sum with it has the nearest whole number in its lowest bits

SPAN = np.dtype(
    [
        ("intervals", np.int64),  # that the ring has begun
        ("series", np.int64),  # of equal intervals: the present one
        ("parts", np.int64),
        ("part", np.int64),
        ("later_hops", np.int64),  # of all ants, after this part
        ("ants", np.int64),
        ("rightmost", np.int64),  # the number of the ant nearest the right end, after the span
    ]
)


class Spans(NamedTuple):
    series_ends: np.ndarray  # [series]: the intervals up to its end
    most_parts: np.ndarray  # [series]
    present: np.ndarray  # [ring]
    later: np.ndarray  # [ring, ant]: field k holds its hops after part k
    earlier: np.ndarray  # [place in the convoy]: field k holds the hops up to the end of part k


def plan_spans(series: Sequence[tuple[int, float]], rate: float, rings: int, ants: int) -> Spans:
    """`series` has the number and the duration of the equal intervals that follow one another."""
    most_parts = [min(count, parts_of_span(rate * duration)) for count, duration in series]
    present = np.zeros(rings, SPAN)
    present["parts"] = 1
    return Spans(
        series_ends=np.array([*accumulate(count for count, _ in series)], dtype=np.int64),
        most_parts=np.array(most_parts, dtype=np.int64),
        present=present,
        later=np.zeros((rings, ants if max(most_parts, default=1) > 1 else 0), dtype=np.uint64),
        earlier=np.zeros(WORDS, dtype=np.uint64),
    )


@inline
def begin_interval(spans: Spans, ring: int) -> bool:
    """Whether this interval is a further part of a span, and so has been worked out already."""
    span = spans.present[ring]
    span["intervals"] += 1
    span["part"] += 1
    if span["part"] < span["parts"]:
        return True
    span["part"], span["parts"] = 0, 1
    return False


@subroutine
def begin_span(spans: Spans, ring: int) -> int:
    """Returns the number of its parts."""
    span, ends = spans.present[ring], spans.series_ends
    while span["series"] < len(ends) and ends[span["series"]] < span["intervals"]:
        span["series"] += 1
    if span["series"] < len(ends):
        intervals_left = ends[span["series"]] - span["intervals"] + 1
        span["parts"] = min(intervals_left, spans.most_parts[span["series"]])
    for ant in range(spans.later.shape[1] if span["parts"] > 1 else 0):
        spans.later[ring, ant] = 0
    return span["parts"]


@inline
def count_hops(spans: Spans, ring: int, times: np.ndarray, first: int, end: int) -> None:
    """Count the convoy's hops at these vectors of times, each in the fields from its part on.

    The fields from the last part on are never read, so a time of 1 or more is no hop.
    """
    parts = spans.present[ring]["parts"]
    if parts == 1:
        return
    earlier = load(spans.earlier, 0)
    for step in range(first, end):
        part = to_bits(smaller(load_reals(times, step) * parts - 0.5, FIELDS) + _ROUNDING)
        earlier += broadcast(_ONE_IN_EACH_FIELD) << low_product(part, FIELD_BITS)
    store(spans.earlier, 0, earlier)


@inline
def note_member(spans: Spans, ring: int, ant: int, place: int, hops: int) -> None:
    """This ant has made so many hops at this place of the convoy."""
    if spans.present[ring]["parts"] > 1:
        spans.later[ring, ant] += unsigned(hops * _ONE_IN_EACH_FIELD) - spans.earlier[place]
        spans.earlier[place] = 0


@inline
def _after(later: Any, part: int) -> int:
    return signed(later >> unsigned(FIELD_BITS * part)) & (2**FIELD_BITS - 1)


@subroutine
def hops_of_part(spans: Spans, ring: int, counted: int) -> int:
    """`counted` are the hops that were worked out in this interval: none, or all of its span."""
    span, later = spans.present[ring], spans.later[ring]
    hops, part, later_hops = counted + span["later_hops"], span["part"], 0
    for ant in range(len(later) if part + 1 < span["parts"] else 0):
        later_hops += _after(later[ant], part)
    span["later_hops"] = later_hops
    return hops - later_hops


@subroutine
def move_back(spans: Spans, ring: int, final: np.ndarray, cells: np.ndarray) -> None:
    """Write the ring at the end of the present part, from the ring at the end of its span."""
    span, later, length = spans.present[ring], spans.later[ring], len(cells)
    ant, ants, part = span["rightmost"], span["ants"], span["part"]
    for position in range(length):
        cells[position] = MARKED
    for position in range(length - 1, -1, -1):
        cell, earlier = final[unsigned(position)], position + _after(later[unsigned(ant)], part)
        # MARKED changes nothing here and ANT clears all bits, so no branch is needed.
        cells[unsigned(earlier if earlier < length else earlier % length)] &= cell
        ant += cell == ANT
        ant = ant if ant < ants else 0
