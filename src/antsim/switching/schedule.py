"""A point's next order, from those that are done. It is pure, and every stage has a last round.

    after a     with                                    comes a
    survey      one state, but starts that differ       longer survey
    survey      one state, or frequent switches         count
    survey      two states                              pilot
    pilot       a ladder too short or too shallow       pilot of that ladder
    pilot       otherwise                               split
    count       too large an error                      further count
    split       too large an error, or skewed repeats   further split

The first count or split is made large enough that it mostly is the last, and a further one
is several times larger. Creeping up to the wanted error would favour lifetimes that happen to be
too long, since repeats that miss the upper tail also scatter less.
"""

import math
from typing import NamedTuple

import numpy as np

from antsim.model.job import USUAL_LIFETIME_ERROR, LifetimesGoal, Point
from antsim.switching import estimates, states
from antsim.switching.orders import (
    EVEN,
    EXITS,
    STATES,
    TIME,
    Done,
    Gaps,
    History,
    Order,
    Sampling,
    Stage,
    of_stage,
)

REPEATS, _SPLIT_REPEATS = 16, 12
_MOST_SURVEYS, _MOST_PILOTS, _MOST_MEASUREMENTS = 4, 6, 4
_SURVEY_LOOKS = 1000
_SURVEY_HOPS = 1e5, 100  # of a free ant: at least so many, and so many for each cell of the ring
_FREQUENT_EXITS = 10  # from each state, in a survey
_CYCLES, _BURN_IN_CYCLES = 10, 1.5  # for each ring of a count

_PILOT_REPEATS, _PILOT_LAPS = 2, 12
_LEAST_DEPTH, _FIRST_DEPTH, _GREATEST_DEPTH = 1.2, 8.0, 64.0
_FEWEST_RUNGS, MOST_RUNGS = 16, 2048
_LEAST_BURN_IN_LAPS, _FEWEST_LOOKS = 4, 100

_BURN_IN_PATHS = 1.5  # in mean times of the way out
_RUNGS_PER_DECADE = 10, 20  # by state; the rings of a jam are cheaper, since looks are rarer
_ARRIVALS = 50  # the weight that leaves a ladder in all, as a multiple of its first rung
_AIM = 0.7  # of the wanted error
_LEAST_GROWTH, _MOST_GROWTH = 3.0, 6.0  # of the work; it goes further for a small wanted error


class _Scales(NamedTuple):
    """What the survey has found."""

    point: Point
    gaps: Gaps | None
    velocity: float

    @property
    def lap(self) -> float:
        return self.point.length / self.velocity

    def interval(self, state: int) -> float:
        """A gap must not grow much rarer between two looks. A large gap changes more slowly."""
        assert self.gaps is not None
        return _rounded(self.point, 1.25 * max(self.gaps[state], 1) ** (2 / 3) / self.velocity)

    def ladder(self, state: int, time: float, depth: float) -> Sampling:
        """With this time for the burn-in, and as much again to measure."""
        interval = self.interval(state)
        looks = math.ceil(time / interval)
        return Sampling(interval, looks, max(looks, _FEWEST_LOOKS), state, _FEWEST_RUNGS, depth)


def next_order(point: Point, goal: LifetimesGoal, history: History) -> Order | None:
    """None once the point is done. The engines are still to be chosen."""
    if not history:
        return _survey(point, 1)
    last, surveys = history[-1], of_stage(history, Stage.SURVEY)
    velocity = states.velocity(surveys[-1], point.ants)
    if last.order.stage == Stage.SURVEY:
        return _after_survey(point, goal, surveys, velocity)
    scales = _Scales(point, last.order.gaps, velocity)
    if last.order.stage == Stage.PILOT:
        return _further_pilot(scales, history) or _first_split(scales, goal, history)
    return _further_measurement(scales, goal, history) if scales.gaps else None


def _rounded(point: Point, interval: float) -> float:
    interval = float(f"{interval:.2g}")
    return float(max(round(interval), 1)) if point.model.is_parallel else interval


def _survey(point: Point, stretch: int) -> Order:
    hops = stretch * max(_SURVEY_HOPS[0], _SURVEY_HOPS[1] * point.length)
    rate = float(point.model.event_table.hop.max()) or 1.0
    sampling = Sampling(_rounded(point, hops / rate / _SURVEY_LOOKS), 0, _SURVEY_LOOKS)
    return Order(Stage.SURVEY, REPEATS, None, (sampling,))


def _after_survey(point: Point, goal: LifetimesGoal, surveys: History, velocity: float) -> Order:
    survey, gaps = surveys[-1], None
    (sampling,) = survey.order.samplings
    if velocity:
        lap = point.length / velocity
        gaps = Gaps(*goal.gaps) if goal.gaps else states.find_states(survey, lap)
    if gaps is None:
        late = (survey.arrays[name][:, _SURVEY_LOOKS // 2 :] for name in ("gaps", "hops"))
        starts = survey.arrays["repeat"] % 2
        is_unsettled = any(states.starts_differ(each.mean(axis=1), starts) for each in late)
        if velocity and is_unsettled and len(surveys) < _MOST_SURVEYS:
            return _survey(point, 4 ** len(surveys))
        whole = Sampling(sampling.duration / 20, 10, 20)
        return Order(Stage.COUNT, REPEATS, None, (whole,))

    scales = _Scales(point, gaps, velocity)
    totals = states.survey_tallies(survey, gaps).sum(axis=0)
    if totals[:, EXITS].min() < _FREQUENT_EXITS:
        pilots = [_pilot(scales, state, _PILOT_LAPS * scales.lap, _FIRST_DEPTH) for state in STATES]
        warm_up = Sampling(_rounded(point, sampling.duration / 100), 0, 50)
        return Order(Stage.PILOT, _PILOT_REPEATS, gaps, tuple(pilots), warm_up)
    cycle, interval = float((totals[:, TIME] / totals[:, EXITS]).sum()), scales.interval(EVEN)
    cycles = max(_CYCLES, 2 / REPEATS / (math.log(10) * _AIM * goal.error) ** 2)
    burn_in = max(_BURN_IN_CYCLES * cycle, _PILOT_LAPS * scales.lap)
    time = max(cycles * cycle, sampling.duration)
    count = Sampling(interval, math.ceil(burn_in / interval), math.ceil(time / interval))
    return Order(Stage.COUNT, REPEATS, gaps, (count,))


def _pilot(scales: _Scales, state: int, duration: float, depth: float) -> Sampling:
    return _with_rungs(scales.ladder(state, duration / 2, depth), depth**2)


def _latest_pilot(history: History, state: int) -> tuple[Done, Sampling]:
    pilots = reversed(of_stage(history, Stage.PILOT))
    return next((done, ladder) for done in pilots if (ladder := done.order.ladder(state)))


def _further_pilot(scales: _Scales, history: History) -> Order | None:
    ladders = []
    for state in STATES:
        done, ladder = _latest_pilot(history, state)
        duration, depth = ladder.duration, ladder.depth
        if path_time := estimates.path_time(done.arrays["tallies"], state):
            if path_time > 0.5 * duration:  # the longer ways out were cut off
                ladders.append(_pilot(scales, state, 2 * duration, depth))
        elif not estimates.has_stalled(done, state):
            ladders.append(_pilot(scales, state, 2 * duration, max(depth, 2 * _FIRST_DEPTH)))
        elif depth < _GREATEST_DEPTH and (missing := _missing_decades(history, state)) > 0:
            deeper = min(depth + 1.5 * missing + 1, 2 * depth, _GREATEST_DEPTH)
            ladders.append(_pilot(scales, state, 1.5 * duration, round(deeper)))
    if not ladders or len(of_stage(history, Stage.PILOT)) == _MOST_PILOTS:
        return None
    return history[-1].order._replace(samplings=tuple(ladders))


def _missing_decades(history: History, state: int) -> float:
    """By how much the bound on this lifetime must rise to settle which state is stationary."""
    done, _ = _latest_pilot(history, 1 - state)
    other = estimates.log_lifetime(done.arrays["tallies"], 1 - state).value
    return other + estimates.DECISIVE_DECADES + 1 - estimates.lower_bound(history, state)


def _first_split(scales: _Scales, goal: LifetimesGoal, history: History) -> Order:
    # A much smaller error is left to the next round, which is sized by this one.
    effort = min(max((USUAL_LIFETIME_ERROR / goal.error) ** 2, 0.5), 2)
    ladders = []
    for state in STATES:
        ladder = _tuned(scales, state, _latest_pilot(history, state)[0].arrays["tallies"])
        # With these, the repeats of Chowdhury's rings scatter by about 0.3 decades.
        rungs = _RUNGS_PER_DECADE[state] * ladder.depth * max(ladder.depth / 8, 1) ** 2.5
        ladders.append(_with_rungs(ladder, effort * rungs))
    return Order(
        Stage.SPLIT, _SPLIT_REPEATS, scales.gaps, tuple(ladders), history[-1].order.warm_up
    )


def _tuned(scales: _Scales, state: int, tallies: np.ndarray) -> Sampling:
    """A ladder whose times and depth suit these tallies. Without exits, it is for the current."""
    path_time = estimates.path_time(tallies, state)
    time = max(_BURN_IN_PATHS * path_time + scales.lap, _LEAST_BURN_IN_LAPS * scales.lap)
    ladder = scales.ladder(state, time, _LEAST_DEPTH)
    if not path_time:
        return ladder
    arrivals = math.log10(_ARRIVALS / (ladder.interval * ladder.looks))
    depth = estimates.log_lifetime(tallies, state).value + arrivals
    return ladder._replace(depth=round(max(depth, _LEAST_DEPTH), 1))


def _with_rungs(ladder: Sampling, rungs: float) -> Sampling:
    return ladder._replace(rungs=min(max(round(rungs), _FEWEST_RUNGS), MOST_RUNGS))


def _further_measurement(scales: _Scales, goal: LifetimesGoal, history: History) -> Order | None:
    orders = [done.order for done in of_stage(history, Stage.COUNT, Stage.SPLIT)]
    last, tallies = orders[-1], estimates.measured_tallies(history)
    growths = [_growth(goal, history, state) for state in STATES]
    if len(orders) == _MOST_MEASUREMENTS or not any(growths):
        return None
    if last.stage == Stage.COUNT:
        return last._replace(repeats=2 * math.ceil(max(growths) * len(tallies) / 2))
    # Larger ladders are less skewed than more of them.
    totals = [
        max(growth, 1) * last.repeats * ladder.rungs
        for growth, ladder in zip(growths, last.samplings, strict=True)
    ]
    repeats, ladders = max(_SPLIT_REPEATS, math.ceil(max(totals) / MOST_RUNGS)), []
    for state, ladder in enumerate(last.samplings):
        if tallies[:, state, EXITS].any():
            ladder = _tuned(scales, state, tallies)
        elif growths[state]:
            ladder = ladder._replace(depth=ladder.depth + 2)
        ladders.append(_with_rungs(ladder, totals[state] / repeats))
    return last._replace(repeats=repeats, samplings=tuple(ladders))


def _growth(goal: LifetimesGoal, history: History, state: int) -> float:
    """The next round's work for one state, as a multiple of the last one's; 0 if none is needed."""
    lifetime, doubts = estimates.judged_lifetime(history, state)
    if math.isinf(lifetime.value):
        pilots = of_stage(history, Stage.PILOT)
        had_exits = any(done.arrays["tallies"][:, state, EXITS].any() for done in pilots)
        return _LEAST_GROWTH if had_exits or not pilots else 0.0
    error = lifetime.error * estimates.widening(history)
    if error <= goal.error and not doubts:
        return 0.0
    # Doubts may come with an error that is within a lenient goal.
    aim = _AIM * min(goal.error, USUAL_LIFETIME_ERROR if doubts else 1)
    most = _MOST_GROWTH * max(USUAL_LIFETIME_ERROR / goal.error, 1)
    return min(max(_LEAST_GROWTH, (error / aim) ** 2), most)
