"""Goodness of fit, for tests that compare samples with an exact distribution."""

import numpy as np
from scipy.stats import chi2
from scipy.stats import t as student

LEAST_EXPECTED = 20  # with fewer in a bin, the far tail of chi-square is a poor guide


def chi_square_p(rings, distribution):
    """The p-value of independent rings [n, L] under {ring: probability}; 0 if one is impossible."""
    rings = np.asarray(rings, dtype=np.uint8)
    rings = rings[np.lexsort(rings.T)]
    firsts = np.flatnonzero(np.append(True, (rings[1:] != rings[:-1]).any(axis=1)))
    counts = np.diff(firsts, append=len(rings))
    observed = dict(zip(map(tuple, rings[firsts].tolist()), counts.tolist(), strict=True))
    possible = {ring: chance for ring, chance in distribution.items() if chance > 0}
    if not observed.keys() <= possible.keys():
        return 0.0
    return counts_p([observed.get(ring, 0) for ring in possible], list(possible.values()))


def z_score(samples, exact):
    """By how many standard errors the mean of independent samples exceeds the exact value."""
    return (np.mean(samples) - exact) / (np.std(samples, ddof=1) / np.sqrt(len(samples)))


def is_outside(result, exact, coverage, column="current"):
    """For each point, whether the exact value lies outside its interval by Student's t."""
    bound = student.ppf((1 + coverage) / 2, result["error_dof"])
    return abs(result[column] - exact) > bound * result[f"{column}_error"]


def counts_p(counts, probabilities):
    """Pearson's p-value for counts in bins that cover all outcomes. Rare bins are pooled."""
    assert abs(np.sum(probabilities) - 1) < 1e-8
    expected = np.sum(counts) * np.asarray(probabilities)
    pools = [[0, 0.0]]
    for index in np.argsort(expected, kind="stable"):
        if pools[-1][1] >= LEAST_EXPECTED:
            pools.append([0, 0.0])
        pools[-1][0] += counts[index]
        pools[-1][1] += expected[index]
    if len(pools) == 1:
        assert expected.max() > expected.sum() - 1e-6, "too few samples to test anything"
        return 1.0
    statistic = sum((count - mean) ** 2 / mean for count, mean in pools)
    return float(chi2.sf(statistic, len(pools) - 1))


def repeats(value, count):
    """A sweep of values so close that its points are independent repeats of one."""
    return f"{value}:{value * (1 + 1e-6)}:{count}"
