"""Tell from the largest gaps of plain rings whether there are two states, and follow them."""

import math

import numpy as np

from antsim.analysis.quantiles import student_bound
from antsim.switching.orders import (
    EVEN,
    EXITS,
    HOPS,
    JAM,
    NEAR_EXITS,
    STATES,
    TALLIES,
    TIME,
    Done,
    Gaps,
)

_BANDWIDTH = 0.4  # of the smoothed distribution of √gap, whose peaks are 0.5 to 1 wide
_LEAST_CONTRAST = 2.0  # between the lower of two peaks and the valley
_FEWEST_LOOKS = 40  # under a peak
_LEAST_RESIDENCE = 2.0  # in laps of an ant; a ring that stays less is only passing through
_DIFFERENCE_LEVEL = 1e-4


def follow(gaps: np.ndarray, before: np.ndarray, thresholds: Gaps) -> np.ndarray:
    """The states [ring, look + 1], from gaps[ring, look] and each ring's state before them."""
    is_jam = np.c_[before == JAM, thresholds.reached(JAM, gaps)]
    is_decided = is_jam | np.c_[before == EVEN, thresholds.reached(EVEN, gaps)]
    last_decided = np.maximum.accumulate(is_decided * np.arange(is_jam.shape[1]), axis=1)
    return np.take_along_axis(is_jam, last_decided, axis=1).astype(np.int64)


def tally(states: np.ndarray, inner: np.ndarray, hops: np.ndarray, interval: float) -> np.ndarray:
    """The tallies of plain rings. An interval counts for the state in which it begins."""
    tallies = np.zeros((len(states), len(STATES), TALLIES))
    for state in STATES:
        was_in = states[:, :-1] == state
        tallies[:, state, TIME] = interval * was_in.sum(axis=1)
        tallies[:, state, HOPS] = (hops * was_in).sum(axis=1)
        for column, path in ((EXITS, states), (NEAR_EXITS, inner)):
            leaves = (path[:, :-1] == state) & (path[:, 1:] != state)
            tallies[:, state, column] = leaves.sum(axis=1)
    return tallies


def survey_tallies(survey: Done, thresholds: Gaps | None) -> np.ndarray:
    """Without thresholds, those of the later half, in which each ring counts for its start."""
    gaps, hops, starts = survey.arrays["gaps"], survey.arrays["hops"], survey.arrays["repeat"] % 2
    if thresholds:
        states, inner = (follow(gaps, starts, each) for each in (thresholds, thresholds.inner))
    else:
        hops = hops[:, hops.shape[1] // 2 :]
        states = inner = np.repeat(starts[:, None], hops.shape[1] + 1, axis=1)
    return tally(states, inner, hops, survey.order.samplings[0].interval)


def velocity(survey: Done, ants: int) -> float:
    """The mean velocity of an ant in the later half."""
    totals = survey_tallies(survey, None).sum(axis=(0, 1))
    return float(totals[HOPS] / totals[TIME]) / max(ants, 1)


def find_states(survey: Done, lap: float) -> Gaps | None:
    """The most common gaps of two long-lived states, if there are two."""
    gaps = survey.arrays["gaps"]
    values, counts = np.unique(gaps, return_counts=True)
    grid = np.arange(math.sqrt(values[0]), math.sqrt(values[-1]) + _BANDWIDTH, _BANDWIDTH / 4)
    looks = np.array(
        [counts @ np.exp(-0.5 * ((np.sqrt(values) - root) / _BANDWIDTH) ** 2) for root in grid]
    )
    peaks = np.minimum(np.maximum.accumulate(looks), np.maximum.accumulate(looks[::-1])[::-1])
    contrasts = peaks / (looks + _FEWEST_LOOKS / _LEAST_CONTRAST)
    valley = int(contrasts.argmax())
    if contrasts[valley] < _LEAST_CONTRAST:
        return None
    low, high = grid[looks[:valley].argmax()], grid[valley + looks[valley:].argmax()]
    found = Gaps(max(round(low**2), int(values[0])), min(round(high**2), int(values[-1])))

    exits = survey_tallies(survey, found)[:, :, EXITS].sum(axis=0)
    inside = [np.count_nonzero(found.inner.reached(state, gaps)) for state in STATES]
    times = survey.order.samplings[0].interval * np.array(inside)
    return found if (times > _LEAST_RESIDENCE * lap * exits).all() else None


def starts_differ(values: np.ndarray, starts: np.ndarray) -> bool:
    """Whether values[ring] tell the rings that began in a jam from the others, by Student's t."""
    even, jam = (values[starts == state] for state in STATES)
    if min(len(even), len(jam)) < 2:
        return False
    error = math.sqrt(even.var(ddof=1) / len(even) + jam.var(ddof=1) / len(jam))
    bound = student_bound(len(values) - 2, _DIFFERENCE_LEVEL)
    return bool(abs(even.mean() - jam.mean()) > bound * error + 1e-4 * values.mean())
