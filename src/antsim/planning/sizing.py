"""The size of a run to a precision: what a point needs, its timeline, and the limits on both."""

import math
from typing import Any, NamedTuple

import numpy as np

from antsim.model.course import Start
from antsim.model.job import Job, Point
from antsim.model.timeline import DEFAULT_INTERVALS, Leg, Timeline
from antsim.planning import costs
from antsim.planning.choice import (
    first_timeline,
)
from antsim.planning.growth import default_interval
from antsim.planning.state import (
    FEWEST_HOPS,
    GUESSED_DISPERSION,
    guessed_exposure,
    guessed_hop_rate,
    least_time,
)

GROUPS = 32  # independent groups behind a reported error, which is then itself good to 1/8
PILOT_REPLICAS = 64
_PILOT_INTERVALS = 32  # for the checks, which a stationary start does not need
_INTERVAL_UPDATES = 50  # of each cell
_GUESSED_HOPS = 16  # at each cell, in a run that has the guessed variance
_RELAXING_HOPS = 1 / 26  # at each cell in one relaxation time, over L^(3/2)
_GROWING_SHARE = 1.5  # as a multiple of what correlations add to the variance; fitted
_MOST_REPLICAS, _MOST_CELLS = 2**14, 2**26  # of one point, to bound its share of the file
_HOPELESS_CELL_TIME = 1e10  # the most that more replicas may spend on an unreachable target


class Need(NamedTuple):
    """How much *exposure* a point needs: independent replicas × measured time."""

    point: Point
    start: Start
    target_exposure: float  # that reaches the error, if each replica runs for `time`
    time: float  # of the pilot that measured this; 0 if it is only a guess
    relaxation: float
    least_exposure: float  # that the checks need, whatever the error
    least_time: float = 0.0  # of a reported run
    poisson_exposure: float = 0.0  # that would do if the hops were independent

    def exposure(self, time: Any) -> Any:
        """The exposure needed if each replica runs for this time, or for each of an array.

        Until the ring relaxes, Var(hops)/t grows as t^(1/3), as it does in the KPZ class. While the
        hops are still nearly independent, only a part of it does.
        """
        growth = np.ones_like(time)
        if not self.time:
            length = self.point.length
            hops = time * guessed_hop_rate(self.point) / length
            hops = np.minimum(hops, _RELAXING_HOPS * length * math.sqrt(length))
            growth = np.maximum(np.cbrt(hops / _GUESSED_HOPS), 1 / GUESSED_DISPERSION)
        elif self.relaxation:
            growth = np.cbrt(np.minimum(time, self.relaxation) / min(self.time, self.relaxation))
        correlated = max(self.target_exposure - self.poisson_exposure, 0.0)
        growing = min(_GROWING_SHARE * correlated, self.target_exposure)
        return np.maximum(self.target_exposure + growing * (growth - 1), self.least_exposure)


def rounded_time(job: Job, time: float) -> float:
    """Rounded up to two digits, and then to whole sample intervals or steps.

    So a difference in the last bit of an estimate almost never changes a plan.
    """
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    time = float(f"{math.ceil(time / unit - 1e-6) * unit:.2g}")
    step = job.sample_interval or (1.0 if job.is_parallel else 0.0)
    if not step:
        return time
    steps = max(math.ceil(time / step - 1e-9), 1)
    return steps * step


def timeline_for(
    job: Job,
    point: Point,
    burn_in: float,
    time: float,
    replicas: int,
    start: Start,
    *,
    is_pilot: bool = False,
) -> Timeline:
    if start.age < math.inf:
        intervals = _PILOT_INTERVALS if is_pilot else DEFAULT_INTERVALS
    elif is_pilot:
        intervals = 1
    else:  # frames that follow one another more closely would cost more than the hops
        worthwhile = int(time * costs.model_rate(point.model) / _INTERVAL_UPDATES)
        intervals = min(max(worthwhile, job.rules.fewest_intervals), DEFAULT_INTERVALS)
    interval = default_interval(job, time, intervals)
    if job.sample_interval and not is_pilot:
        interval = min(job.sample_interval, time)
    # The checks of a pilot need even samples, whatever times the job lists.
    leg = Leg(time, interval) if is_pilot else job.leg(0.0, time, interval)
    return first_timeline(burn_in, leg, replicas, start.age)


def most_replicas(job: Job, point: Point, exposure: float) -> int:
    """The limit on the replicas of a point that needs this exposure.

    It is much lower if that exposure cannot be reached anyway, so that such a run ends soon.
    """
    assert job.max_time is not None
    most = min(_MOST_REPLICAS, _MOST_CELLS // point.length)
    if exposure > most * (job.max_time - job.burn_in):
        cell_time = point.length * job.max_time * costs.activity(point).top_rate
        most = min(most, int(_HOPELESS_CELL_TIME / (cell_time or 1.0)))
    return max(most, GROUPS, job.replicas)


def guessed_need(job: Job, point: Point, start: Start) -> Need:
    rate = guessed_hop_rate(point)
    shortest = least_time(job, point, rate / point.bonds)
    return Need(point, start, guessed_exposure(job, point), 0.0, 0.0, FEWEST_HOPS / rate, shortest)
