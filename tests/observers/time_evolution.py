"""The definitions of the series and of the dynamic correlation, taken literally.

They are applied to stored trajectories, and to the master equation on every state of a ring.
"""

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
