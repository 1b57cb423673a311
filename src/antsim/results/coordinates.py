"""Coordinates without the rounding errors of their calculation, so that equal ones are equal."""

import numpy as np

from antsim.model.job import Job
from antsim.results.observable import Observable

_DIGITS = 13
_ROUNDING = 1e-15  # relative: a product, and a sum for each extension


def times_as_typed(times: np.ndarray, job: Job) -> np.ndarray:
    """3 × 0.1 is stored as 0.30000000000000004, and is exported as 0.3."""
    magnitudes = np.floor(np.log10(times, out=np.zeros_like(times), where=times > 0))
    scales = 10.0 ** np.clip(_DIGITS - 1 - magnitudes, 0, 22)  # larger powers are not exact
    typed = np.unique([*job.sample_times, job.sample_interval, job.time])
    following = np.searchsorted(typed, times * (1 - _ROUNDING)).clip(max=len(typed) - 1)
    exact = times
    for candidates in (np.rint(times * scales) / scales, typed[following]):
        exact = np.where(abs(candidates - times) <= _ROUNDING * times, candidates, exact)
    return exact


def common_wavenumbers(wavenumbers: np.ndarray, length: int, job: Job) -> np.ndarray:
    """2π·15/30 and 2π·5/10 differ in their last bit, and only one of them is π.

    So both are calculated in lowest terms. With one length, all but π stay as theory gives them.
    """
    modes = np.rint(wavenumbers * length / (2 * np.pi)).astype(int)
    common = np.gcd(modes, length)
    reduced = 2 * np.pi * (modes // common) / (length // common)
    if len(set(job.sweep.lengths)) > 1:
        return reduced
    return np.where(reduced == np.pi, reduced, wavenumbers)


def selectable(data: Observable, job: Job, length: int) -> Observable:
    axes = data.axes
    if "time" in axes:
        axes["time"] = times_as_typed(axes["time"], job)
    if "wavenumber" in axes:
        axes["wavenumber"] = common_wavenumbers(axes["wavenumber"], length, job)
    return Observable.on(axes, data.mean, data.error, data.error_dof, data.exact)
