"""How a parameter file relates to a stored run: the same job, an extension of it, or another."""

from dataclasses import replace

from antsim.config.limits import MAX_EXTENSIONS
from antsim.config.resolved import GROWING_KEYS, SWEPT_KEYS, dump_job, job_differences
from antsim.config.rounding import snapped_job
from antsim.config.text.toml_text import check_limits
from antsim.config.values.setting import show
from antsim.errors import InputError
from antsim.model.job import Job, find_points


def adopt(job: Job, stored: Job, *, to_extend: bool = False) -> Job:
    """The job, with what its file leaves open taken from the stored one."""
    job = snapped_job(job, stored)
    keys = ["history"]
    if to_extend or stored.history:
        # These defaults follow `time`, and must not move when it grows.
        keys += ["burn_in"]
        if not job.seeks_stationary_state and not job.sample_times:
            keys += ["sample_interval"]
        if job.precision:
            keys += ["time", "replicas"]
        if job.max_time and stored.max_time and "max_time" not in job.given:
            job = replace(job, max_time=max(job.max_time, stored.max_time))
    taken = {key: getattr(stored, key) for key in keys if key not in job.given}
    if "auto_version" not in job.given:
        taken["rules"] = stored.rules
    if job.seed is None:
        taken["seed"] = stored.seed
    return replace(job, **taken)


def extended(stored: Job, job: Job) -> Job:
    """The job as an extension of the stored one. Ask `extension_obstacles` whether it is one."""
    job = adopt(job, stored, to_extend=True)
    return replace(job, history=(*stored.history, replace(stored, history=())))


def extension_obstacles(old: Job, new: Job) -> list[str]:
    """Why `new` is not `old` with more replicas, time, precision or points; empty if it is.

    If `old` was stopped before its end, `new` may also have less precision and `max_time`.
    """
    if old.lifetimes or new.lifetimes:
        return ["the work of antsim lifetimes is never added to"]
    obstacles = job_differences(old, new, ignored=(*GROWING_KEYS, *SWEPT_KEYS, "run.history"))
    may_ask_less = bool(old.stopped_after and new.precision)
    for key in ("time", "replicas", *([] if may_ask_less else ["max_time"])):
        before, after = getattr(old, key), getattr(new, key)
        if before and after is not None and after < before:
            obstacles.append(f"run.{key} = {show(after)} is less than the {show(before)} there")
    if old.precision and not new.precision:
        obstacles.append(f"run.precision is not set here but {show(old.precision)} there")
    elif old.precision and new.precision and new.precision > old.precision and not may_ask_less:
        obstacles.append(f"run.precision must be at most the {show(old.precision)} there")
    if new.sample_interval and old.sample_interval not in (0, new.sample_interval):
        interval = f"{show(new.sample_interval)} here but {show(old.sample_interval)} there"
        obstacles.append(f"output.sample_interval is {interval}")
    obstacles += _sample_time_obstacles(old, new)
    is_same_sweep = old.sweep is new.sweep
    if not obstacles and not is_same_sweep and None in find_points(old.points, new.points):
        swept = job_differences(old, new, ignored=(*GROWING_KEYS, "run.history"))
        obstacles.append(f"the sweep must keep all of its points, but {'; '.join(swept)}")
    return obstacles or _history_obstacles(new)


def _history_obstacles(job: Job) -> list[str]:
    """The result must hold its history as a parameter file that can be read again."""
    if len(job.history) > MAX_EXTENSIONS:
        return [f"it has been extended {MAX_EXTENSIONS} times, which is the limit"]
    try:
        if job.history:
            check_limits("", dump_job(job))
    except InputError:
        return ["its parameters, with those of all its extensions, would outgrow a parameter file"]
    return []


def _sample_time_obstacles(old: Job, new: Job) -> list[str]:
    if bool(old.sample_times) != bool(new.sample_times):
        return [f"output.sample_times is set {'there' if old.sample_times else 'here'} alone"]
    if old.seeks_stationary_state and old.sample_times != new.sample_times:
        return ["output.sample_times cannot change, since run.precision chose the time there"]
    before, after = ([t for t in job.sample_times if 0 < t < old.time] for job in (old, new))
    if before != after:
        return [f"output.sample_times differ before the time {show(old.time)}"]
    return []
