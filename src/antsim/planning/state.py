"""What the planner knows of a point in a run to a precision, and what it guesses before that."""

import math
from dataclasses import replace
from typing import NamedTuple

from antsim.analysis.summary import Summary
from antsim.ledger.account import Account
from antsim.model.course import Course, Start
from antsim.model.job import Job, Point
from antsim.planning import costs

AIM = 0.75  # the error that a run is sized for, as a share of the target
FEWEST_PILOT_HOPS, FEWEST_HOPS = 2e3, 400
LARGEST_LEAP = 16  # the largest factor by which one pilot may exceed the last
GUESSED_DISPERSION = 3.0  # the variance of the hops over their mean, until a pilot measures it
_BOND_DISPERSION = 0.1
_DETECTED_LAPS, _MORE_PASSAGES = 4, 50  # in each replica, so that the longest times are seen whole


class State(NamedTuple):
    point: Point
    course: Course
    summary: Summary

    @classmethod
    def of(cls, account: Account) -> "State":
        return cls(account.point, account.course, account.summary)

    @property
    def longer_time(self) -> float:
        """The measured time that the checks ask for; 0 if they ask for no more."""
        return min(self.summary.advised_time, LARGEST_LEAP * self.course.timeline.time)


def can_draw_afresh(start: Start) -> bool:
    """Whether any number of independent stationary rings is to be had."""
    return start.age == math.inf and start.name != "result"


def max_time(job: Job) -> float:
    assert job.max_time is not None
    return job.max_time


def target(job: Job) -> float:
    assert job.precision is not None
    return job.precision


def least_time(job: Job, point: Point, current: float) -> float:
    """The shortest measured time of a reported run: `run.time`, or else what detectors need."""
    if job.time or not job.detectors or not current:
        return job.time
    ants = job.detectors[0] - job.detectors[-1] if point.lattice.is_open else point.ants
    time = math.ceil((_DETECTED_LAPS * ants + _MORE_PASSAGES) / current)
    return float(min(time, (max_time(job) - job.burn_in) // 2))


def guessed_hop_rate(point: Point) -> float:
    """The hops of a ring in unit time.

    A ring that cannot move gets a large rate, which keeps its pilot short.
    """
    rates = costs.activity(point)
    return point.free * rates.hop_rate or FEWEST_PILOT_HOPS * (rates.top_rate or 1.0)


def forecast_job(job: Job, point: Point) -> Job:
    """The job with the precision at which `guessed_exposure` allows for a slow cell or an end.

    An ant that gets past one goes on to hop at every bond, so its hops are far from independent.
    """
    if point.lattice.is_plain_ring:
        return job
    dispersion = max(_BOND_DISPERSION * point.bonds, GUESSED_DISPERSION)
    return replace(job, precision=target(job) * math.sqrt(GUESSED_DISPERSION / dispersion))


def guessed_exposure(job: Job, point: Point) -> float:
    """The replicas × measured time that reach the target."""
    return GUESSED_DISPERSION / guessed_hop_rate(point) / (AIM * target(job)) ** 2
