"""Errors of a series at the times where all replicas agree, and so show no scatter."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from antsim.analysis.relaxation import hops_are_random
from antsim.analysis.sums import Measurement

# For some consecutive frames: the totals over the replicas, and the errors of their means.
SeriesBlock = tuple[np.ndarray, np.ndarray]
Change = Callable[[np.ndarray, bool], np.ndarray]  # as `SeriesObserver.change_by_one_event`

_ROUNDING = 1e-13  # a smaller relative error is no scatter


def floor_series(
    blocks: Iterable[SeriesBlock],
    measurement: Measurement,
    change: Change,
    needs_positions: bool,
    values_in_frame: int = 1,
) -> Iterator[SeriesBlock]:
    """The blocks, with the error of one event wherever all replicas agree.

    The first frame keeps an error of 0 if the start alone fixes its value.
    """
    course = measurement.course
    is_drawn = course.start.name == "random" and needs_positions
    is_new = course.start.age + course.timeline.burn_in == 0
    spared = values_in_frame if is_new and not is_drawn else 0
    return _floored(blocks, measurement, change, spared)


def floor_hops(blocks: Iterable[SeriesBlock], measurement: Measurement) -> Iterator[SeriesBlock]:
    def one_hop(mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        could_differ = hops_are_random(measurement.point) and not is_frozen
        return np.full_like(mean, 1.0 if could_differ else 0.0)

    return _floored(blocks, measurement, one_hop, spared=0)


def _floored(
    blocks: Iterable[SeriesBlock], measurement: Measurement, change: Change, spared: int
) -> Iterator[SeriesBlock]:
    """Where all replicas agree, the error is what one more event in one of them would add.

    The first `spared` values get none.
    """
    replicas = measurement.course.replicas
    for total, error in blocks:
        mean = total / replicas
        if (is_tie := error <= _ROUNDING * mean).any():
            error[is_tie] = change(mean[is_tie], measurement.is_frozen) / replicas
            error[:spared][is_tie[:spared]] = 0.0
        spared = max(spared - len(total), 0)
        yield total, error
