"""The definitions of the series and of the dynamic correlation, taken literally.

They are applied to stored trajectories, and to the master equation on every state of a ring.
"""

import itertools

import brute_force
import numpy as np
from scipy.linalg import expm

SERIES = ["pheromone_fraction", "largest_gap", "gap_scale"]


def value(name, ring):
    ring = list(ring)
    if name == "pheromone_fraction":
        return ring.count(2) / (len(ring) - ring.count(0))
    first = ring.index(0)
    text = "".join("a" if cell == 0 else "." for cell in ring[first:] + ring[:first])
    gaps = [len(gap) for gap in text.split("a")[1:]]
    return max(gaps) if name == "largest_gap" else sum(gap**2 for gap in gaps) / sum(gaps)


def values(name, trajectory):
    """[replica, frame]"""
    return np.array([[value(name, ring) for ring in frames] for frames in trajectory.tolist()])


def pair_means(trajectory, times, lag):
    """C(r) for each pair of frames that are a lag apart, as [replica, pair, distance]."""
    is_ant, cells = trajectory == 0, np.arange(trajectory.shape[2])
    pairs = [
        (early, late)
        for late in range(1, len(times))
        for early in range(late + 1)
        if abs(times[late] - times[early] - lag) < 1e-9
    ]
    found = [
        [(is_ant[:, late, cells - r] & is_ant[:, early]).mean(axis=1) for r in cells]
        for early, late in pairs
    ]
    return np.transpose(found, (2, 0, 1)) - is_ant.mean() ** 2


def exact_series(model, start, times):
    """The mean of every series at these times, and of the current between them."""
    rings = brute_force.states(len(start), start.count("0"))
    index = {ring: number for number, ring in enumerate(rings)}
    # The extra row collects the expected number of hops.
    change = np.zeros((len(rings) + 1,) * 2)
    for ring in rings:
        for after, weight, hops in brute_force.transitions(model, ring):
            change[index[after], index[ring]] += weight
            change[index[ring], index[ring]] -= weight
            change[-1, index[ring]] += weight * hops
    first = index[tuple(map(int, start))]
    if model.is_parallel:
        step = change + np.eye(len(change))
        states = np.array([np.linalg.matrix_power(step, int(time))[:, first] for time in times])
    else:
        states = np.array([expm(change * time)[:, first] for time in times])
    means = {name: states[:, :-1] @ [value(name, ring) for ring in rings] for name in SERIES}
    return means | {"current": np.diff(states[:, -1]) / np.diff(times) / len(start)}


def trail_transitions(model, entry, exit, trail):
    """Yield (next trail, rate or probability) in Chowdhury's model, between plain ends."""
    last, hop = len(trail) - 1, {1: model.q, 2: model.Q}
    # By the cell that the ant leaves; it enters from beyond the last.
    chances = {c: hop[trail[c - 1]] for c in range(1, last + 1) if trail[c - 1] and not trail[c]}
    chances |= {0: exit} if trail[0] == 0 else {}
    chances |= {last + 1: entry} if trail[last] else {}

    def after(movers):
        changes = dict.fromkeys(movers, 2) | {cell - 1: 0 for cell in movers}
        return brute_force.changed(trail, changes)

    def marks(cells):
        return {cell: model.f for cell, state in enumerate(cells) if state == 2}

    if not model.is_parallel:
        yield from ((after([cell]), rate) for cell, rate in chances.items())
        yield from ((brute_force.changed(trail, {cell: 1}), model.f) for cell in marks(trail))
        return
    for movers, moving in brute_force.subsets(chances):
        for faded, fading in brute_force.subsets(marks(after(movers))):
            yield brute_force.changed(after(movers), dict.fromkeys(faded, 1)), moving * fading


def exact_states(model, start, times, ends=None):
    """All states of a ring or of a trail as [state, cell], and their chances [time, state]."""
    if ends:
        states = list(itertools.product(range(3), repeat=len(start)))
    else:
        states = brute_force.states(len(start), start.count("0"))
    index, change = {state: n for n, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state in states:
        moves = (
            trail_transitions(model, *ends, state)
            if ends
            else brute_force.transitions(model, state)
        )
        for after, weight, *_ in moves:
            change[index[state], index[after]] += weight
            change[index[state], index[state]] -= weight
    if model.is_parallel:
        steps = [np.linalg.matrix_power(change + np.eye(len(change)), int(t)) for t in times]
    else:
        steps = [expm(change * time) for time in times]
    return np.array(states), np.array(steps)[:, index[tuple(map(int, start))]]
