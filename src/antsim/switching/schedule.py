"""A point's next order, from those that are done. It is pure, and every stage has a last round.

    after a     with                                    comes a
    survey      one state, but starts that differ       longer survey
    survey      one state, or frequent switches         count
    survey      two states                              pilot
    pilot       a ladder too short or too shallow       pilot of that ladder
    pilot       otherwise                               split
    count       too large an error                      further count
    split       too large an error, or skewed repeats   further split

The first count or split is made large enough that it nearly always is the last. A run that ended
as soon as its error looked small would favour lifetimes that happen to be too long.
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

_PILOT_REPEATS, _PILOT_LAPS, _PILOT_RUNGS_PER_DECADE = 2, 12, 8
_FIRST_DEPTH, _USUAL_DEPTH, _GREATEST_DEPTH = 8.0, 16.0, 64.0
_FEWEST_RUNGS, MOST_RUNGS = 16, 2048
_LEAST_BURN_IN_LAPS, _FEWEST_LOOKS = 4, 100

_AIM = 0.7  # of the wanted error
_MOST_GROWTH = 6.0  # of the work in one round; it goes further only for a small wanted error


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
        return _rounded(self.point, max(self.gaps[state], 1) ** 0.75 / self.velocity)

    def ladder(
        self, state: int, burn_in: float, time: float, rungs: float, depth: float
    ) -> Sampling:
        interval = self.interval(state)
        looks = max(math.ceil(time / interval), _FEWEST_LOOKS)
        rungs = min(max(round(rungs), _FEWEST_RUNGS), MOST_RUNGS)
        return Sampling(interval, math.ceil(burn_in / interval), looks, state, rungs, depth)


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
    return _further_measurement(goal, history) if scales.gaps else None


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
        return Order(Stage.PILOT, _PILOT_REPEATS, gaps, tuple(pilots))
    cycle, interval = float((totals[:, TIME] / totals[:, EXITS]).sum()), scales.interval(EVEN)
    cycles = max(_CYCLES, 2 / REPEATS / (math.log(10) * _AIM * goal.error) ** 2)
    burn_in = max(_BURN_IN_CYCLES * cycle, _PILOT_LAPS * scales.lap)
    time = max(cycles * cycle, sampling.duration)
    count = Sampling(interval, math.ceil(burn_in / interval), math.ceil(time / interval))
    return Order(Stage.COUNT, REPEATS, gaps, (count,))


def _pilot(scales: _Scales, state: int, duration: float, depth: float) -> Sampling:
    return scales.ladder(state, duration / 2, duration / 2, _PILOT_RUNGS_PER_DECADE * depth, depth)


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
            ladders.append(_pilot(scales, state, 2 * duration, max(depth, _USUAL_DEPTH)))
        elif depth < (_GREATEST_DEPTH if _matters(history, state) else _USUAL_DEPTH):
            ladders.append(_pilot(scales, state, 1.5 * duration, 2 * depth))
    if not ladders or len(of_stage(history, Stage.PILOT)) == _MOST_PILOTS:
        return None
    return Order(Stage.PILOT, _PILOT_REPEATS, scales.gaps, tuple(ladders))


def _matters(history: History, state: int) -> bool:
    """Whether the bound on this lifetime leaves open which state is stationary."""
    done, _ = _latest_pilot(history, 1 - state)
    other = estimates.log_lifetime(done.arrays["tallies"], 1 - state).value
    return estimates.lower_bound(history, state) < other + estimates.DECISIVE_DECADES + 1


def _first_split(scales: _Scales, goal: LifetimesGoal, history: History) -> Order:
    # A much smaller error is left to the next round, which is sized by this one.
    effort, ladders = min(max((USUAL_LIFETIME_ERROR / goal.error) ** 2, 0.5), 2), []
    for state in STATES:
        done, pilot = _latest_pilot(history, state)
        tallies = done.arrays["tallies"]
        burn_in = 1.5 * estimates.path_time(tallies, state) + scales.lap
        burn_in = max(burn_in, _LEAST_BURN_IN_LAPS * scales.lap)
        looks = estimates.log_lifetime(tallies, state).value - math.log10(pilot.interval)
        # About one ring leaves at every second look. A bounded state needs only its current.
        depth = round(max(looks - 0.3, 1.2), 1) if math.isfinite(looks) else 1.2
        rungs = effort * depth * max(8, depth)
        ladders.append(scales.ladder(state, burn_in, burn_in, rungs, depth))
    return Order(Stage.SPLIT, _SPLIT_REPEATS, scales.gaps, tuple(ladders))


def _further_measurement(goal: LifetimesGoal, history: History) -> Order | None:
    orders = [done.order for done in of_stage(history, Stage.COUNT, Stage.SPLIT)]
    first, tallies = orders[0], estimates.measured_tallies(history)
    growths = [_growth(goal, history, tallies, state) for state in STATES]
    if len(orders) == _MOST_MEASUREMENTS or not any(growths):
        return None
    if first.stage == Stage.COUNT:
        return first._replace(repeats=2 * math.ceil(max(growths) * len(tallies) / 2))
    # Larger ladders are less skewed than more of them.
    rungs = [
        growth * sum(order.repeats * order.samplings[state].rungs for order in orders)
        for state, growth in enumerate(growths)
    ]
    repeats = max(_SPLIT_REPEATS, math.ceil(max(rungs) / MOST_RUNGS))
    ladders = (
        ladder._replace(rungs=max(math.ceil(total / repeats), ladder.rungs))
        for ladder, total in zip(first.samplings, rungs, strict=True)
    )
    return first._replace(repeats=repeats, samplings=tuple(ladders))


def _growth(goal: LifetimesGoal, history: History, tallies: np.ndarray, state: int) -> float:
    """The work to add for one state, as a multiple of that so far."""
    if not tallies[:, state, EXITS].any():
        is_bound = of_stage(history, Stage.PILOT) and not estimates.path_time(
            _latest_pilot(history, state)[0].arrays["tallies"], state
        )
        return 0.0 if is_bound else _MOST_GROWTH
    error = estimates.log_lifetime(tallies, state).error
    if estimates.effective_repeats(tallies, state) < estimates.FEWEST_EFFECTIVE_REPEATS:
        return _MOST_GROWTH / 2
    if error <= goal.error:
        return 0.0
    most = _MOST_GROWTH * max(USUAL_LIFETIME_ERROR / goal.error, 1)
    return min((error / (_AIM * goal.error)) ** 2 - 1, most)
