"""What a parameter file means, once it is read and checked."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from antsim.model.lattice import RING, HopFactors, Lattice
from antsim.model.rates import Model
from antsim.model.rules import Rules
from antsim.model.timeline import Leg, Timeline

NAMED_STARTS = ("auto", "stationary", "random", "jam", "even", "mixed")
TRAIL_STARTS = ("auto", "stationary", "empty", "full", "mixed")
USUAL_LIFETIME_ERROR = 0.15


class Point(NamedTuple):
    """One combination of swept values: one row of the summary."""

    model: Model
    length: int
    ants: int  # 0 on a trail, where their number varies and is measured
    lattice: Lattice = RING

    @property
    def bonds(self) -> int:
        """The places where an ant can hop. The current is hops / (bonds × time)."""
        return self.lattice.bonds(self.length)

    @property
    def free(self) -> int:
        return self.length - self.ants

    @property
    def density(self) -> float:
        return self.ants / self.length


@dataclass(frozen=True)
class Sweep:
    """The [model] and [lattice] sections. Just one of `densities`, `ants`, `ends` is filled."""

    models: Sequence[Model]  # the Cartesian product over q, Q, f, q01, Q01
    lengths: tuple[int, ...]  # empty for the infinite ring, which only theory takes
    densities: tuple[float, ...] = ()
    ants: tuple[int, ...] = ()
    initial: str | Path = "auto"  # a named start, a literal ring, or a result's absolute path
    pheromone: str = "all"  # or "none"
    ends: tuple[tuple[str, tuple[float, ...]], ...] = ()  # of a trail: each key with its values
    hop_factors: HopFactors = field(default_factory=HopFactors)  # swept cells at their first value
    swept_cells: tuple[tuple[int, tuple[float, ...]], ...] = ()  # each with its hop factors

    @property
    def is_open(self) -> bool:
        return bool(self.ends)

    @property
    def curve_size(self) -> int:
        """The number of points that share a model and a length."""
        fillings = len(self.ants or self.densities) or 1
        return fillings * math.prod(len(values) for _, values in (*self.swept_cells, *self.ends))

    @property
    def size(self) -> int:
        """The number of points, without listing them."""
        return len(self.models) * len(self.lengths) * self.curve_size

    @property
    def has_chosen_start(self) -> bool:
        """Whether the user set a start that need not be stationary."""
        return self.initial not in ("auto", "stationary") or self.pheromone != "all"

    @cached_property
    def lattices(self) -> tuple[Lattice, ...]:
        """One for each set of hop factors and pair of ends; the exit's value varies fastest."""
        ends = dict(self.ends)
        return tuple(
            Lattice(**dict(zip(ends, pair, strict=True)), hop_factors=factors)
            for factors in self._factor_sets(dict(self.swept_cells))
            for pair in itertools.product(*ends.values())
        )

    @cached_property
    def factor_corners(self) -> list[HopFactors]:
        """The hop factors with each swept cell at its least and at its greatest."""
        return self._factor_sets({cell: (min(own), max(own)) for cell, own in self.swept_cells})

    def _factor_sets(self, axes: Mapping[int, Sequence[float]]) -> list[HopFactors]:
        if not axes:
            return [self.hop_factors]
        sets = (dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values()))
        return list(map(self.hop_factors.with_swept, sets))

    def curve(self, length: int) -> list[tuple[int, Lattice]]:
        """The ants and the lattice of each point that has this length, for any one model."""
        counts = self.ants or [ants_at(density, length) for density in self.densities] or [0]
        return [(count, lattice) for lattice in self.lattices for count in counts]

    def curves(self, length: int) -> list[list[tuple[int, Lattice]]]:
        """The same, in one list for each set of hop factors."""
        groups = itertools.groupby(self.curve(length), lambda pair: pair[1].hop_factors)
        return [list(group) for _, group in groups]

    @cached_property
    def points(self) -> tuple[Point, ...]:
        shapes = [(length, *rest) for length in self.lengths for rest in self.curve(length)]
        return tuple(Point(model, *shape) for model in self.models for shape in shapes)


def ants_at(density: float, length: int) -> int:
    """density × length, rounded to nearest with halves up."""
    # 0.145 × 100 is 14.499999999999998 in binary, but the user wrote a half.
    return math.floor(density * length * (1 + 2**-50) + 0.5)


def find_points(wanted: Sequence[Point], among: Sequence[Point]) -> list[int | None]:
    """The index of each wanted point, or None. Repeated points are matched in their order."""
    places = defaultdict(list)
    for index in reversed(range(len(among))):
        places[among[index]].append(index)
    return [places[point].pop() if places[point] else None for point in wanted]


class LifetimesGoal(NamedTuple):
    """What `antsim lifetimes` is asked for."""

    error: float  # of each log₁₀ lifetime
    gaps: tuple[int, int] | None = None  # that define the two states, unless antsim is to choose


@dataclass(frozen=True)
class Job:
    """A whole run. Every default is filled in, except a seed that is still to be drawn.

    With a `precision`, the values of `time`, `burn_in` and `replicas` are lower bounds, and
    `time` and `sample_interval` are 0 if they were left open. With `sample_times`, the
    `sample_interval` is 0 too.
    """

    sweep: Sweep
    time: float
    burn_in: float
    replicas: int
    seed: int | None
    engine: str
    sample_interval: float
    trajectories: int
    observables: tuple[str, ...]
    series: tuple[str, ...] = ()
    names_current: bool = False  # whether output.series lists the current, which is always kept
    wanted_columns: tuple[str, ...] = ()  # always measured, and shown if output.observables asks
    sample_times: tuple[float, ...] = ()  # in place of evenly spaced frames
    lags: tuple[float, ...] = ()  # of the dynamic correlation, in ascending order
    detectors: tuple[int, ...] = ()  # cells, in the order in which an ant meets them
    precision: float | None = None
    max_time: float | None = None  # set together with `precision`
    # Whether two steady branches end a point before `max_time`, if the rules can do that.
    stop_at_branches: bool = field(default=True, compare=False)
    lifetimes: LifetimesGoal | None = None  # if set, only the sweep and the seed count beside it
    rules: Rules = field(default_factory=Rules)  # those of `auto_version`
    history: tuple["Job", ...] = ()  # the jobs that this one extends, oldest first
    # If the job is in a history, and was extended unfinished: how many rounds each point had.
    stopped_after: tuple[int, ...] = ()
    # The keys that the parameter file gave. Others may be taken from a stored run.
    given: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def points(self) -> tuple[Point, ...]:
        return self.sweep.points

    @property
    def auto_version(self) -> int:
        return self.rules.version

    @cached_property
    def is_parallel(self) -> bool:
        return self.sweep.models[0].is_parallel

    @property
    def named_series(self) -> tuple[str, ...]:
        return ("current",) * self.names_current + self.series

    @property
    def follows_transient(self) -> bool:
        """Whether it records how a chosen start relaxes. Then nothing may add a burn-in."""
        wants_series = bool(self.named_series or self.sample_times)
        return wants_series and self.sweep.has_chosen_start and not self.burn_in

    @property
    def seeks_stationary_state(self) -> bool:
        """Whether `precision` chooses the burn-in and the time, and not only the replicas."""
        return bool(self.precision) and not self.follows_transient

    @cached_property
    def requests(self) -> tuple["Job", ...]:
        """The job as it was first run, and then as each extension changed it, ending with this."""
        return *(replace(job, seed=self.seed, rules=self.rules) for job in self.history), self

    def leg(self, start: float, end: float, interval: float) -> Leg:
        """The frames between two times, spaced by `interval` unless the job lists them."""
        inner = tuple(time for time in self.sample_times if start < time < end)
        return Leg(end - start, end - start if self.sample_times else interval, inner)

    @cached_property
    def timeline(self) -> Timeline:
        """The frames of a job with no `precision` and no `history`; else each point has its own."""
        return Timeline(self.burn_in, (self.leg(0.0, self.time, self.sample_interval),))

    @property
    def intervals(self) -> int:
        return self.timeline.intervals
