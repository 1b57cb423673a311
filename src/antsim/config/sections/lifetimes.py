"""The keys of `antsim lifetimes`. Of the rest of [run] and [output], it uses only the seed."""

import re
from dataclasses import replace

from antsim.config import limits
from antsim.config.keys import plain
from antsim.config.values.scalars import real, whole
from antsim.config.values.setting import Setting, Settings
from antsim.model.job import USUAL_LIFETIME_ERROR, Job, LifetimesGoal, Sweep

_ERRORS = 0.005, 1.0


def lifetimes_options(error: object, gaps: object, prefix: str = "--") -> dict[str, Setting]:
    """Those options of the command or the function that were given, by the keys that they set."""
    options = {"error": error, "gaps": gaps}
    return {
        f"lifetime_{name}": Setting("", prefix + name, plain(value))
        for name, value in options.items()
        if value is not None
    }


def read_lifetimes_job(settings: Settings, sweep: Sweep) -> Job:
    _check_plain_rings(settings, sweep)
    given = settings.get("lifetime_error")
    error = real(given, *_ERRORS) if given else USUAL_LIFETIME_ERROR
    given = settings.get("seed")
    return Job(
        sweep=replace(sweep, initial="auto", pheromone="all"),
        time=0.0,
        burn_in=0.0,
        replicas=0,
        seed=whole(given, 0, limits.MAX_SEED) if given and given.value is not None else None,
        engine="auto",
        sample_interval=0.0,
        trajectories=0,
        observables=(),
        lifetimes=LifetimesGoal(error, _gaps(settings.get("lifetime_gaps"), sweep)),
    )


def _check_plain_rings(settings: Settings, sweep: Sweep) -> None:
    if sweep.is_open:
        key = next(filter(settings.get, ("boundary", *dict(sweep.ends))))
        settings.given[key].refuse(
            "antsim lifetimes serves only rings, since a jam walks out of an open trail. "
            'Use antsim run with lattice.initial = "mixed".'
        )
    if any(sweep.factor_corners):
        settings.given["hop_factors"].refuse(
            "antsim lifetimes serves only rings without slow cells, where the largest gap tells "
            'the two states apart. Remove this key, or use antsim run with initial = "mixed".'
        )


def _gaps(setting: Setting | None, sweep: Sweep) -> tuple[int, int] | None:
    if setting is None:
        return None
    value = setting.value
    values = re.split(r"[\s,:]+", value.strip()) if isinstance(value, str) else value
    if not isinstance(values, list | tuple) or len(values) != 2:
        setting.refuse("must be two gaps, the low and the high one, such as 16,220.")
    low, high = (whole(setting.part(each), 0, limits.MAX_LENGTH) for each in values)
    if low >= high:
        setting.refuse("the first gap must be smaller than the second.")
    for _, length, ants, _ in replace(sweep, models=sweep.models[:1]).points:
        least = -((ants - length) // max(ants, 1))
        if not ants or low < least or high > length - ants:
            setting.refuse(
                f"a ring of {length} cells with {ants} ants never reaches both: its largest gap "
                f"lies between {least} and {length - ants}. Leave the gaps to antsim."
            )
    return low, high
