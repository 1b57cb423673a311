"""When the rings are looked at: `output.sample_times` and `output.lags`."""

import math
from fractions import Fraction
from functools import reduce
from itertools import pairwise

from antsim.config import limits
from antsim.config.values.axes import Axis
from antsim.config.values.scalars import into_bounds, nearly_whole, real
from antsim.config.values.setting import Setting, Settings, show
from antsim.model.job import Job
from antsim.model.rates import PARALLEL
from antsim.observers.dynamic_correlation import DynamicCorrelation

_LAGGED = DynamicCorrelation.name


def read_sample_times(settings: Settings, in_steps: bool, end: float | None) -> tuple[float, ...]:
    """`end` is run.time, which the last of a computed grid of times may miss by rounding."""
    given = settings.get("sample_times")
    if given is None:
        return ()
    if other := settings.get("sample_interval"):
        given.refuse(f"cannot be given together with {other}. Keep one of them.")
    times = _times(given, in_steps)
    times = (*times[:-1], into_bounds(times[-1], end, end)) if end else times
    for earlier, later in pairwise(times):
        if later <= earlier:
            given.refuse(f"must increase, but {show(later)} follows {show(earlier)}. Sort them.")
    if not times[-1]:
        given.refuse("needs a time after 0, which is always sampled.")
    return times


def read_lags(setting: Setting | None, in_steps: bool) -> tuple[float, ...]:
    """In ascending order, each once."""
    return tuple(sorted(set(_times(setting, in_steps)))) if setting else ()


def _times(setting: Setting, in_steps: bool) -> tuple[float, ...]:
    """In the parallel model, a range is rounded to distinct whole steps."""

    def read(part: Setting) -> float:
        time = real(part, 0, limits.MAX_TIME)
        if 0 < time < limits.MIN_TIME:
            part.refuse(f"must be 0, or at least {limits.MIN_TIME:g}.")
        return float(nearly_whole(part)) if in_steps and time else time

    axis = Axis(setting, read, most=limits.MAX_LISTED_TIMES)
    times = axis.values()
    if in_steps and axis.is_range:
        return tuple(dict.fromkeys(float(round(time)) for time in times))
    if in_steps and not all(time.is_integer() for time in times):
        setting.refuse(f"counts steps in {PARALLEL}, so each value must be a whole number.")
    return times


def check_sampling(settings: Settings, job: Job) -> None:
    """Refuse sample times and lags that do not fit the rest of the job."""
    if job.sample_times and job.sample_times[-1] > job.time:
        settings.given["sample_times"].refuse(
            f"reaches past run.time = {show(job.time)}. Raise that to "
            f"{show(job.sample_times[-1])}, or drop the later times."
        )
    if job.lags:
        _check_lags(settings.given["lags"], job)
    elif _LAGGED in job.observables:
        settings.given["observables"].refuse(
            f"{_LAGGED} needs output.lags, the times between the two rings that it compares. "
            "Add some multiples of output.sample_interval, as in lags = [25, 400]."
        )


def _check_lags(setting: Setting, job: Job) -> None:
    if _LAGGED not in job.observables:
        setting.refuse(f'has no effect unless output.observables has "{_LAGGED}". Add it there.')
    if job.lags[-1] > job.time:
        setting.refuse(
            f"the lag {show(job.lags[-1])} is longer than run.time = {show(job.time)}. "
            "Run for several times the longest lag."
        )
    fitting = f"output.sample_interval = {show(_common_divisor(job.lags) or 1.0)}"
    if job.sample_times:
        setting.refuse(f"needs evenly spaced samples. Replace output.sample_times by {fitting}.")
    if not job.sample_interval:
        setting.refuse(f"with run.precision, the samples need a fixed spacing. Add {fitting}.")
    for lag in job.lags:
        steps = round(lag / job.sample_interval)
        if not math.isclose(lag, steps * job.sample_interval, rel_tol=1e-9):
            setting.refuse(
                f"{show(lag)} is not a multiple of output.sample_interval = "
                f"{show(job.sample_interval)}. Change the lag, or set {fitting}."
            )


def _common_divisor(times: tuple[float, ...]) -> float:
    """The longest time of which all are multiples, taking each as the decimal that was typed."""
    fractions = [Fraction(repr(time)) for time in times]
    scale = reduce(math.lcm, (fraction.denominator for fraction in fractions))
    return math.gcd(*(int(fraction * scale) for fraction in fractions)) / scale
