"""The engines, with the costs by which `auto_version` 1 and 2 choose them and cut their units."""

import math
from dataclasses import replace

from antsim.engines import specs
from antsim.engines.passage.rates import LONGEST_SLICE
from antsim.engines.specs import Workload
from antsim.model.course import ceil_div


def _rejection_free_cost(work: Workload) -> float:
    return 50.0 * work.event_rate * work.free * work.time + 200 * work.calls


def _random_sequential_cost(work: Workload) -> float:
    attempts = (2.7 if work.is_mostly_marked else 6.0) * work.top_rate * work.free * work.time
    return attempts + (100 + 0.1 * work.free) * work.calls


def _multispin_cost(work: Workload) -> float:
    attempt = 16.0 if work.is_mostly_marked else 30.0
    if work.length > 8000:  # the pack outgrows the processor's cache
        attempt *= 2.5
    mean = 2 * work.top_rate * work.length * work.time / work.calls
    # An interval lasts until the largest of 64 Poisson counts is used up: 2.4 σ above their mean.
    return (attempt * (mean + 2.4 * math.sqrt(mean)) + 2 * work.length + 6000) * work.calls


def _passage_cost(work: Workload) -> float:
    slices = work.calls + work.top_rate * work.time / LONGEST_SLICE
    ants = max(work.length - work.free, 1)
    # In one lap, a convoy of up to eight ants passes every free cell, with one step for each.
    laps = work.hop_rate * work.time / min(ants, 8)
    return (200 + 13.0 * work.free) * laps + (500 + 25.0 * work.length) * slices


def _parallel_cost(work: Workload) -> float:
    return 60.0 * ceil_div(work.length, 512) * work.time + 100 * work.calls


def _lattice_rejection_free_cost(work: Workload) -> float:
    return 70.0 * work.event_rate * work.free * work.time + 500 * work.calls


def _lattice_random_sequential_cost(work: Workload) -> float:
    return 4.0 * work.top_rate * work.length * work.time + (100 + 0.1 * work.length) * work.calls


def _lattice_passage_cost(work: Workload) -> float:
    slices = work.calls + work.top_rate * work.time / LONGEST_SLICE
    hop = 12.0 if work.event_rate > work.hop_rate else 7.0  # a mark that fades needs a draw too
    return hop * work.hop_rate * work.free * work.time + (800 + 15.0 * work.length) * slices


def _lattice_parallel_cost(work: Workload) -> float:
    return 1.5 * _parallel_cost(work)


_COSTS = {
    "rejection-free": (_rejection_free_cost, _lattice_rejection_free_cost),
    "random-sequential": (_random_sequential_cost, _lattice_random_sequential_cost),
    "multispin": (_multispin_cost, _multispin_cost),
    "passage": (_passage_cost, _lattice_passage_cost),
    "parallel": (_parallel_cost, _lattice_parallel_cost),
}
ENGINES = specs.ENGINES | {
    name: replace(specs.ENGINES[name], cost=cost, lattice_cost=lattice_cost, cell_cost=12.0)
    for name, (cost, lattice_cost) in _COSTS.items()
}
ENGINES["parallel"] = replace(ENGINES["parallel"], starters=("start_by_digits",) * 2)
ENGINES["passage"] = replace(ENGINES["passage"], starters=("start_without_skipping", "start"))
