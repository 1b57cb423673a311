"""The master equation on every state of a small ring, written as literally as possible.

It shares no code with the engines or the theory, so that it can judge both. A model is a
`RateTable`, the parallel update's probabilities (q, Q, f), or a `Model` that holds either.
"""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs, expm_multiply, spsolve

ANT, BARE, MARKED = 0, 1, 2


def states(length, ants):
    """Every ring of this length with this many ants."""
    return [ring for ring in product((ANT, BARE, MARKED), repeat=length) if ring.count(ANT) == ants]


def distribution_at(model, start_ring, time):
    """The probability of each ring, a time (or a number of steps) after `start_ring`."""
    start_ring = tuple(int(cell) for cell in start_ring)
    rings = states(len(start_ring), start_ring.count(ANT))
    flow = _flow(model, rings)
    probabilities = np.array([float(ring == start_ring) for ring in rings])
    if _is_parallel(model):
        assert time == int(time)
        for _ in range(int(time)):
            probabilities = flow @ probabilities
    else:
        probabilities = expm_multiply(_generator(flow) * time, probabilities)
    return dict(zip(rings, probabilities.tolist(), strict=True))


def stationary(model, length, ants):
    """The probability of each ring in the long run. Raises if that depends on the start."""
    rings = states(length, ants)
    flow = _flow(model, rings)
    recurrent = _only_closed_class(flow)
    balance = _generator(flow)[recurrent][:, recurrent].tolil()
    balance[0, :] = 1  # one balance equation is redundant; normalise instead
    probabilities = np.zeros(len(rings))
    probabilities[recurrent] = spsolve(balance.tocsc(), np.eye(1, len(recurrent))[0])
    return dict(zip(rings, probabilities.tolist(), strict=True))


def relaxation_time(table, length, ants):
    """The longest decay time among the twelve eigenvalues nearest to zero (continuous time)."""
    generator = _generator(_flow(table, states(length, ants)))
    guess = np.sqrt(np.arange(generator.shape[0]))
    values = eigs(generator.tocsc(), k=12, sigma=1e-3, v0=guess, return_eigenvectors=False)
    return -1 / np.sort(values.real)[-2]


def transitions(model, ring):
    """Yield (next ring, rate or probability, hops) for all that can happen to a ring."""
    rule = _rule(model)
    return _parallel_steps(rule, ring) if _is_parallel(rule) else _events(rule, ring)


def _rule(model):
    if isinstance(model, tuple):
        return model
    return (model.q, model.Q, model.f) if model.is_parallel else model.table


def _is_parallel(model):
    return not hasattr(_rule(model), "hop_bare")


def changed(ring, changes):
    return tuple(changes.get(site, cell) for site, cell in enumerate(ring))


def ants_in_a_row(ring, site, direction):
    count = 0
    while count < 2 and ring[(site + direction * (count + 1)) % len(ring)] == ANT:
        count += 1
    return count


def _events(table, ring):
    for site, cell in enumerate(ring):
        if cell == ANT:
            continue
        behind, ahead = ants_in_a_row(ring, site, -1), ants_in_a_row(ring, site, +1)
        if cell == BARE:
            yield changed(ring, {site: MARKED}), table.deposit[behind][ahead], 0
        else:
            yield changed(ring, {site: BARE}), table.evaporate[behind][ahead], 0
        if ahead:
            hop = table.hop_bare if cell == BARE else table.hop_marked
            yield changed(ring, {site: ANT, (site + 1) % len(ring): MARKED}), hop[behind][ahead], 1


def subsets(chances):
    """Yield each subset of the keys with its probability, if each key joins independently."""
    for joins in product((False, True), repeat=len(chances)):
        chosen, probability = [], 1.0
        for (key, chance), joined in zip(chances.items(), joins, strict=True):
            probability *= chance if joined else 1 - chance
            if joined:
                chosen.append(key)
        yield chosen, probability


def _parallel_steps(probabilities, ring):
    q, Q, f = probabilities
    may_move = {
        site: Q if ring[site - 1] == MARKED else q
        for site, cell in enumerate(ring)
        if cell == ANT and ring[site - 1] != ANT
    }
    for movers, move_probability in subsets(may_move):
        arrivals = {(site - 1) % len(ring): ANT for site in movers}
        moved = changed(ring, dict.fromkeys(movers, MARKED) | arrivals)
        marks = {site: f for site, cell in enumerate(moved) if cell == MARKED}
        for faded, fade_probability in subsets(marks):
            after = changed(moved, dict.fromkeys(faded, BARE))
            yield after, move_probability * fade_probability, len(movers)


def _flow(model, rings):
    """Rates or probabilities, indexed [to, from]."""
    index = {ring: number for number, ring in enumerate(rings)}
    weights, to, origin = [], [], []
    for ring in rings:
        for after, weight, _ in transitions(model, ring):
            if weight:
                weights.append(weight)
                to.append(index[after])
                origin.append(index[ring])
    # Entries with the same place add up.
    return sparse.csr_array((weights, (to, origin)), shape=(len(rings),) * 2, dtype=float)


def _generator(flow):
    return (flow - sparse.diags_array(flow.sum(axis=0))).tocsr()


def _only_closed_class(flow):
    _, classes = connected_components(flow, connection="strong")
    to, origin = (classes[indices] for indices in flow.nonzero())
    closed = set(classes) - set(origin[to != origin])
    if len(closed) > 1:
        raise ValueError("the stationary state depends on the start")
    return np.flatnonzero(classes == closed.pop())
