"""What the rest of antsim knows about each engine. Importing this does not import Numba."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from antsim.engines.passage.rates import LONGEST_SLICE, parts_of_span, passage_rates
from antsim.model.course import ceil_div
from antsim.model.lattice import Lattice
from antsim.model.rates import Model
from antsim.model.site_rates import LatticeRules

if TYPE_CHECKING:
    from antsim.engines.common.sampling import Engine


class Workload(NamedTuple):
    """What one ring has to do, estimated from its parameters alone."""

    length: int
    free: int  # cells without an ant
    time: float  # burn-in included
    calls: int  # of the kernel's steps: sample intervals, and pieces of the burn-in
    top_rate: float  # the largest total rate of a free cell
    event_rate: float  # its mean total rate
    hop_rate: float  # its mean rate of hops alone
    is_mostly_marked: bool
    sees_neighbours: bool  # whether a rate depends on more than the mark, or marks are deposited
    is_even: bool = True  # whether the samples are evenly spaced
    participation: float = 0.5  # the chance that a lane takes part in an attempt of its pack


@dataclass(frozen=True)
class EngineSpec:
    name: str  # with _ for -, also the name of its folder
    # Raise this whenever the numbers for a seed, or the arrays of the state, change.
    revision: int
    supports: Callable[[Model], bool]
    needs: str  # what `supports` asks for, as it is said in a refusal
    # Nanoseconds to run one ring, or one pack. It decides engines and work units, and so the
    # numbers that a seed gives. The old rules have their own in `compat/engine_costs.py`.
    cost: Callable[[Workload], float]
    cell_bytes: int  # of memory for each cell of a ring or of a pack, with a snapshot being loaded
    cell_cost: float = 6.0  # nanoseconds to draw one cell of a ring, and to store its last state
    lanes: int = 1  # rings in a pack, which share random numbers
    is_streaming: bool = False  # whether it reads memory in order, so that long rings are as fast
    is_selectable: bool = True  # by name, in run.engine
    # Like `cost`, for the kernel in its `trail.py`, which runs trails and slow cells.
    lattice_cost: Callable[[Workload], float] | None = None
    needs_plain_ends: bool = False  # whether that kernel runs nothing else
    detects: bool = False  # whether it can log the time of each hop; see `common/passages.py`
    # The functions in `ring.py` and in `trail.py` that start it. Old rules may need others.
    starters: tuple[str, str] = ("start", "start")

    @property
    def is_packed(self) -> bool:
        return self.lanes > 1

    def runs(self, model: Model, lattice: Lattice) -> bool:
        return self.supports(model) and self.takes(lattice)

    def takes(self, lattice: Lattice) -> bool:
        has_ends = lattice.entry is not None or not self.needs_plain_ends
        return lattice.is_plain_ring or (self.lattice_cost is not None and has_ends)

    def start(self, model: Model, cells: np.ndarray, seeds: np.ndarray, **options: int) -> "Engine":
        """The engine, holding cells[ring, cell] and seeded by seeds[ring, word]."""
        rules = (model.q, model.Q, model.f) if model.is_parallel else model.table
        module = import_module(f"antsim.engines.{self.name.replace('-', '_')}.ring")
        return getattr(module, self.starters[0])(rules, cells, seeds, **options)

    def start_lattice(
        self, rules: LatticeRules, cells: np.ndarray, seeds: np.ndarray, **options: int
    ) -> "Engine":
        """Like `start`, for trails or for rings with slow cells."""
        module = import_module(f"antsim.engines.{self.name.replace('-', '_')}.trail")
        return getattr(module, self.starters[1])(rules, cells, seeds, **options)


def _has_rates(model: Model) -> bool:
    return not model.is_parallel


@lru_cache(maxsize=16)
def _has_passage_rates(model: Model) -> bool:
    return _has_rates(model) and passage_rates(model.table) is not None


# `make bench BENCH=costs` compares these with the kernels' times.


def _rejection_free_cost(work: Workload) -> float:
    return 55.0 * work.event_rate * work.free * work.time + 200 * work.calls


def _random_sequential_cost(work: Workload) -> float:
    attempts = (3.0 if work.is_mostly_marked else 6.0) * work.top_rate * work.free * work.time
    return attempts + (100 + 0.1 * work.free) * work.calls


def _multispin_cost(work: Workload) -> float:
    return _pack_cost(work, 14.0 if work.is_mostly_marked else 23.0, 8.5)


def _pack_cost(work: Workload, any_attempt: float, attempt_by_mark: float) -> float:
    attempt = any_attempt if work.sees_neighbours else attempt_by_mark
    if work.length > 8000:  # the pack outgrows the processor's cache
        attempt *= 2.5
    mean = work.top_rate / work.participation * work.length * work.time / work.calls
    # An interval lasts until the largest of 64 Poisson counts is used up: 2.4 σ above their mean.
    return (attempt * (mean + 2.4 * math.sqrt(mean)) + 4 * work.length + 8000) * work.calls


def _passage_cost(work: Workload) -> float:
    slices = work.calls + work.top_rate * work.time / LONGEST_SLICE
    ants = max(work.length - work.free, 1)
    # In one lap, a convoy of up to eight ants passes every free cell, with one step for each.
    laps = work.hop_rate * work.time / min(ants, 8)
    step, cell = (16.0, 18.0) if work.event_rate > work.hop_rate else (9.5, 11.0)  # if marks fade
    parts = min(parts_of_span(work.top_rate * work.time / work.calls), work.calls)
    if parts > 1 and work.is_even and work.event_rate <= work.hop_rate:
        step, cell, slices = step + 1.5, cell + 0.2 * parts, slices / parts
    return (200 + step * work.free) * laps + (500 + cell * work.length) * slices


def _parallel_cost(work: Workload) -> float:
    return 35.0 * ceil_div(work.length, 512) * work.time + 100 * work.calls


def _lattice_rejection_free_cost(work: Workload) -> float:
    return 100.0 * work.event_rate * work.free * work.time + 500 * work.calls


def _lattice_random_sequential_cost(work: Workload) -> float:
    return 6.0 * work.top_rate * work.length * work.time + (100 + 0.1 * work.length) * work.calls


def _lattice_multispin_cost(work: Workload) -> float:
    return _pack_cost(work, 24.0 if work.is_mostly_marked else 32.0, 11.0)


def _lattice_passage_cost(work: Workload) -> float:
    slices = work.calls + work.top_rate * work.time / LONGEST_SLICE
    hop = 13.0 if work.event_rate > work.hop_rate else 8.0  # a mark that fades needs a draw too
    return hop * work.hop_rate * work.free * work.time + (1200 + 22.0 * work.length) * slices


def _lattice_parallel_cost(work: Workload) -> float:
    return 1.5 * _parallel_cost(work)


_RATES = "runs in continuous time"
_TABLE = (
    EngineSpec(
        "rejection-free",
        1,
        _has_rates,
        _RATES,
        _rejection_free_cost,
        cell_bytes=32,
        lattice_cost=_lattice_rejection_free_cost,
        detects=True,
    ),
    EngineSpec(
        "random-sequential",
        1,
        _has_rates,
        _RATES,
        _random_sequential_cost,
        cell_bytes=12,
        lattice_cost=_lattice_random_sequential_cost,
    ),
    EngineSpec(
        "multispin",
        1,
        _has_rates,
        _RATES,
        _multispin_cost,
        cell_bytes=256,
        lanes=512,
        lattice_cost=_lattice_multispin_cost,
    ),
    EngineSpec(
        "passage",
        1,
        _has_passage_rates,
        "needs hop rates that depend only on the mark, one evaporation rate and no deposition",
        _passage_cost,
        cell_bytes=44,
        is_streaming=True,
        lattice_cost=_lattice_passage_cost,
        needs_plain_ends=True,
        detects=True,
    ),
    EngineSpec(
        "parallel",
        1,
        lambda model: model.is_parallel,
        "runs in steps",
        _parallel_cost,
        cell_bytes=6,
        is_selectable=False,
        lattice_cost=_lattice_parallel_cost,
        detects=True,
    ),
)
ENGINES = {spec.name: spec for spec in _TABLE}
ENGINE_CHOICES = ("auto", *(spec.name for spec in _TABLE if spec.is_selectable))
