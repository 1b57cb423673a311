"""Closed forms for the stationary current."""

import math

import numpy as np

from antsim.model.rates import Model
from antsim.theory.ring.product_form import ProductForm, cluster_counts, product_form


def _sum(terms: np.ndarray) -> float:
    """Terms far too small to change the rounded sum are left out, since they slow `fsum` down."""
    return math.fsum(terms[terms >= 2.0**-120 * terms.max()].tolist())


def finite_current(form: ProductForm, length: int, ants: int) -> float:
    """The mean number of clusters per cell, times the mean hop rate of a cluster's first ant.

    That rate is u[1] for a lone ant and u[2] otherwise. Of k clusters of M ants, each is a lone
    ant with probability (k − 1)/(M − 1).
    """
    clusters, probability = cluster_counts(form.y, ants, length - ants)
    if ants > 1:
        lone, pushed = (clusters - 1) / (ants - 1), (ants - clusters) / (ants - 1)
        rate = form.lone_rate * lone + form.pushed_rate * pushed
    else:
        rate = np.full(1, form.lone_rate)
    return _sum(probability * clusters * rate) / length


def parallel_hop_probability(model: Model) -> float | None:
    """At f = 0 all free cells are marked and at f = 1 none, so one probability describes a hop."""
    if not model.is_parallel:
        return None
    return {0.0: model.Q, 1.0: model.q}.get(model.f)


def finite_parallel_current(p: float, length: int, ants: int) -> float:
    """The parallel TASEP weighs a ring with k clusters by (1 − p)^(−k); each leader hops with p."""
    if p == 1:
        return min(ants, length - ants) / length
    clusters, probability = cluster_counts(1 / (1 - p), ants, length - ants)
    return p * _sum(probability * clusters) / length


def exact_current(model: Model, length: int, ants: int) -> float:
    """The stationary current on a finite ring, or NaN where it has no closed form."""
    if (form := product_form(model)) is not None:
        return finite_current(form, length, ants)
    if (p := parallel_hop_probability(model)) is not None:
        return finite_parallel_current(p, length, ants)
    return math.nan
