"""Where marks that fade can give a ring two states, even traffic and one jam, and for how long.

The gap g before one ant is taken as the only slow coordinate. It grows at the velocity of the other
ants, which share the remaining free cells. It shrinks at the ant's own velocity, which falls as the
marks ahead have longer to fade. The lifetimes are the passage times of that random walk.

This is rough, and only ever makes a check more cautious. Against direct runs and forward flux
sampling, log₁₀ of the ratio of the two lifetimes has been within `TwoStates.doubt`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from antsim.analysis.bottlenecks import sampled_factors
from antsim.analysis.sums import Measurement
from antsim.model.job import Point

_GAPS = 256  # in the grid
_NEARLY_STABLE = 0.97  # a gap that shrinks as slowly as this still makes a jam that lingers
_LEAST_CONTRAST = 0.05  # between the currents of two states that are worth telling apart
# Fitted: the age of the mark before an ant in even traffic, in mean gaps over the velocity, and the
# factor by which the walk underestimates the lifetime of even traffic.
_MARK_AGE, _EVEN_SHORTFALL = 1.5, 8.0
_TIGHTEST = 1.5  # the steepest rise of the potential, over that of ants placed at random
_LONGEST = 200.0  # log₁₀ of a lifetime that is as good as infinite
# A run may by chance miss two episodes of mean length, or all of them. Two errors must cover that.
_MISSED_EPISODES, _COVERING_ERRORS = 2, 2


class State(NamedTuple):
    current: float
    log_lifetime: float  # to the base 10

    @property
    def lifetime(self) -> float:
        return 10 ** min(self.log_lifetime, _LONGEST)


class TwoStates(NamedTuple):
    even: State
    jam: State
    bare_fraction: float  # the share of the free cells that lies before the jam

    @property
    def doubt(self) -> float:
        """How far log₁₀ of the ratio of the lifetimes may be off."""
        return 0.14 * (max(self.even.log_lifetime, 0) + max(self.jam.log_lifetime, 0))

    def largest_share(self, state: State) -> float:
        """The most of the time that the ring may spend in this state."""
        other = self.jam if state is self.even else self.even
        odds_against = other.log_lifetime - state.log_lifetime - self.doubt
        return 1 / (1 + 10 ** min(odds_against, _LONGEST))


class UnseenState(NamedTuple):
    """The state in which a run spent less of its time, and the errors that allow for missing it."""

    lifetime: float = 0.0
    least_current_error: float = 0.0
    least_pheromone_error: float = 0.0
    switching_time: float = 0.0  # in which the ring forgets its state; 0 if one hardly ever occurs


def unseen_state(measurement: Measurement, current: float) -> UnseenState:
    """All zeros if the ring has only one state."""
    point, course, _, _ = measurement
    states = two_states(point)
    if states is None or current < 0.7 * states.jam.current:  # then a slow cell sets the current
        return UnseenState()
    is_jammed = current < (states.even.current + states.jam.current) / 2
    other = states.even if is_jammed else states.jam
    longest = math.inf
    if course.has_opposite_starts:  # those that began in it have left it, or `starts_differ`
        longest = (course.start.age + course.timeline.burn_in) / 2
    lifetime = min(other.lifetime, longest)
    share = min(states.largest_share(other), _MISSED_EPISODES * lifetime / measurement.exposure)
    contrast = states.even.current - states.jam.current
    share /= _COVERING_ERRORS
    errors = share * contrast, share * states.bare_fraction
    return UnseenState(lifetime, *errors, min(_switching_time(point, states), longest))


def _switching_time(point: Point, states: TwoStates) -> float:
    rarer = min(states.even, states.jam, key=lambda state: state.log_lifetime)
    # Its episodes add this to Var(hops)/t, which is at least the rate of hops without them.
    contrast = (states.even.current - states.jam.current) * point.length
    added = 2 * states.largest_share(rarer) * rarer.lifetime * contrast**2
    return rarer.lifetime if added > states.even.current * point.length else 0.0


@lru_cache(maxsize=4096)
def two_states(point: Point) -> TwoStates | None:
    """None if no jam can hold together. A trail has none, since its jams walk out."""
    if point.lattice.is_open or point.ants < 2 or not point.free:
        return None
    bare, marked, fading = _leader_rates(point)
    if not (fading and 0 < bare < marked):
        return None
    reach = math.log(100 * point.free)
    gaps = point.free / (1 + np.exp(np.linspace(reach, -reach, _GAPS)))  # finest at both ends
    others = _velocity_of_the_rest(point, point.free - gaps, bare, marked, fading)
    still_marked = np.exp(-fading * gaps / others)
    own = 1 / (still_marked / marked + (1 - still_marked) / bare)
    (growing,) = np.nonzero(others > _NEARLY_STABLE * own)
    if not len(growing) or others[growing[-1]] > (1 - _LEAST_CONTRAST) * others[0]:
        return None
    top, jam = growing[0], growing[-1]
    if (truly_growing := np.flatnonzero(others > own)).size:
        top, jam = truly_growing[0], truly_growing[-1]

    wait_variance = 2 * (still_marked / marked**2 + (1 - still_marked) / bare**2) - own**-2
    noise = wait_variance * own**3 + others
    if point.model.is_parallel:  # geometric waits scatter less than exponential ones
        noise -= own**2 + others**2
    diffusion, widths = np.maximum(noise, 1e-9 * others) / 2, np.gradient(gaps)
    # No gap is held much tighter than by chance, which matters where the ants are few.
    tightest = _TIGHTEST * point.ants / (point.free - gaps)
    potential = np.cumsum(np.minimum((own - others) / diffusion, tightest) * widths)
    # A mean passage time is the resistance on the way, times the weight of the well that is left.
    resistance = np.logaddexp.reduce((potential + np.log(widths))[: jam + 1])
    weights = np.log(widths / diffusion) - potential
    even_weight = np.logaddexp.reduce(weights[: top + 1]) + math.log(_EVEN_SHORTFALL / point.ants)
    jam_weight = np.logaddexp.reduce(weights[top:])
    return TwoStates(
        State(float(others[0]) * point.density, float(resistance + even_weight) / math.log(10)),
        State(float(others[jam]) * point.density, float(resistance + jam_weight) / math.log(10)),
        float(gaps[jam]) / point.free,
    )


def _leader_rates(point: Point) -> tuple[float, float, float]:
    """How fast a jam's leader passes an old cell and a fresh one, and how fast cells age."""
    table = point.model.event_table
    usual = float(np.median(sampled_factors(point)[0])) if point.lattice.hop_factors else 1.0
    marked = usual * float(table.hop_marked[0, 1:].max())
    bare = float((usual * table.hop_bare + table.deposit)[0, 1:].min())
    evaporation, deposition = float(table.evaporate[0, 0]), float(table.deposit[0, 0])
    if not (bare and marked and evaporation):
        return bare, marked, 0.0
    fading = evaporation + deposition
    return fading / (evaporation / bare + deposition / marked), marked, fading


def _velocity_of_the_rest(
    point: Point, free: np.ndarray, bare: float, marked: float, fading: float
) -> np.ndarray:
    """That of a TASEP with so many free cells, whose hop rate allows for the marks that fade."""
    density, still_marked = point.ants / (point.ants + free), 1.0
    for _ in range(12):
        rate = 1 / (still_marked / marked + (1 - still_marked) / bare)
        velocity = rate * (1 - density)
        if point.model.is_parallel:
            velocity *= 2 / (1 + np.sqrt(np.maximum(1 - 4 * velocity * density, 0)))
        still_marked = 1 / (1 + _MARK_AGE * fading * free / point.ants / velocity)
    return velocity
