"""What a job will need, judged from a sample of its points and before anything is allocated."""

import math
import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from antsim.cluster.allocation import Limit, memory_limit
from antsim.config.values.setting import either
from antsim.engines.specs import ENGINES
from antsim.errors import InputError
from antsim.ledger.rounds import Action, Move
from antsim.model.course import Course, ceil_div
from antsim.model.job import Job, Point, Sweep
from antsim.model.timeline import DEFAULT_INTERVALS
from antsim.observers import recorded_series
from antsim.observers.accumulator import TIME_ROWS, counting_observers, series_values
from antsim.planning import lifetimes, precision, transient
from antsim.planning.choice import choose_courses
from antsim.planning.forecast import expected_passages, forecast_seconds, worst_seconds
from antsim.planning.starts import own_start
from antsim.planning.units import bundled
from antsim.results.chunks import SERIES_BLOCK

MAX_DISK_BYTES = 1e14
PASSAGE_BYTES = 8

_SAMPLED_POINTS = 2000
_PROGRAM_BYTES = 3e8  # Python with Numba and HDF5
_WORKER_BYTES = 3e7  # buffers of fixed size
_STORED_CELL_BYTES = 0.25  # a compressed ring at half filling takes a little less
_CELL_SUM_BYTES, _CELL_VALUE_BYTES = 1.5, 12  # of a series by cell: in a batch, and in the result

Item = TypeVar("Item")


class Estimate(NamedTuple):
    units: int
    engines: dict[str, int]  # how many points each runs
    core_seconds: float
    memory_bytes: int  # with one worker
    disk_bytes: int  # at the peak, when checkpoint and result stand side by side
    worker_bytes: int  # for each further worker
    passages: int = 0  # at all detectors
    worst_core_seconds: float = math.inf  # if it is known

    def most_workers(self, memory_bytes: int) -> int:
        return 1 + max(memory_bytes - self.memory_bytes, 0) // self.worker_bytes


def estimate_job(job: Job, name: str = "", memory: Limit | None = None) -> Estimate:
    """Raises InputError, with the parameter file's `name`, if the job is past a limit.

    `memory` is by default what this process may use.
    """
    estimate = _estimate_lifetimes(job) if job.lifetimes else _estimate(job)
    if estimate.disk_bytes > MAX_DISK_BYTES:
        room = f"the limit is {in_bytes(MAX_DISK_BYTES)}"
        raise InputError(_too_large(job, name, f"{in_bytes(estimate.disk_bytes)} of disk", room))
    allowed, source = memory or memory_limit()
    if estimate.memory_bytes > allowed:
        room = f"the limit here is {in_bytes(allowed)} ({source})"
        raise InputError(
            _too_large(job, name, f"{in_bytes(estimate.memory_bytes)} of memory", room)
        )
    return estimate


def check_free_space(job: Job, name: str, estimate: Estimate, folder: Path) -> str | None:
    """A warning if the job may not fit. Compression varies, so only the hopeless is refused."""
    free = shutil.disk_usage(folder).free
    need = f"{in_bytes(estimate.disk_bytes)} of disk"
    room = f"{in_bytes(free)} are free in {folder}"
    message = _too_large(job, name, need, room)
    if estimate.disk_bytes > max(10 * free, 1e10):
        raise InputError(message)
    return f"Warning: {message}" if estimate.disk_bytes > free else None


def _too_large(job: Job, name: str, need: str, room: str) -> str:
    sizes = {"lattice.length": max(job.sweep.lengths), "run.replicas": job.replicas}
    sizes["output.trajectories"] = job.trajectories
    fixes = [f"lower {key} = {value}" for key, value in sizes.items() if value > 1]
    if job.precision:
        fixes.append(f"raise run.precision = {job.precision:g}")
    if job.sample_interval and (job.precision or job.intervals > DEFAULT_INTERVALS):
        fixes.append(f"raise output.sample_interval = {job.sample_interval:g}")
    if job.lags:
        fixes.append("use fewer or shorter output.lags")
    if job.detectors:
        fixes.append("use fewer output.detectors or a shorter run.time")
    if job.sweep.size > 1:
        fixes.append(f"split the {job.sweep.size} points")
    if job.engine != "auto" and ENGINES[job.engine].is_packed:
        fixes.append('use run.engine = "auto"')
    subject = f"{name}: the job" if name else "the job"
    return f"{subject} needs about {need}, and {room}. To shrink it, {either(fixes)}."


def in_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def _spread(items: Sequence[Item], count: int) -> Sequence[Item]:
    """At most `count` items, the first and the last among them."""
    if len(items) <= count:
        return items
    return [items[index * (len(items) - 1) // (count - 1)] for index in range(count)]


def _thinned(sweep: Sweep, count: int) -> Sweep:
    """With at most `count` points for each model and length."""
    each = int(count ** (0.5 / (len(sweep.swept_cells) or 1)))
    cells = tuple((cell, tuple(_spread(own, max(each, 2)))) for cell, own in sweep.swept_cells)
    count = max(count // math.prod(len(own) for _, own in cells), 2)
    ends: dict[str, tuple[float, ...]] = {}
    left = count
    for key, values in sorted(sweep.ends, key=lambda end: len(end[1])):
        ends[key] = tuple(_spread(values, max(left if ends else math.isqrt(count), 2)))
        left = count // len(ends[key])
    return replace(
        sweep,
        densities=tuple(_spread(sweep.densities, count)),
        ants=tuple(_spread(sweep.ants, count)),
        ends=tuple((key, ends[key]) for key, _ in sweep.ends),
        swept_cells=cells,
    )


def _estimate_lifetimes(job: Job) -> Estimate:
    points = _spread(job.points, _SAMPLED_POINTS // 10)
    engines, seconds, sizes = zip(*(lifetimes.forecast(job, each) for each in points), strict=True)
    scale, worker = len(job.points) / len(points), int(_WORKER_BYTES) + max(sizes)
    return Estimate(
        units=lifetimes.USUAL_UNITS * len(job.points),
        engines={engine: round(count * scale) for engine, count in Counter(engines).items()},
        core_seconds=sum(seconds) * scale,
        memory_bytes=int(_PROGRAM_BYTES) + worker,
        disk_bytes=lifetimes.POINT_BYTES * len(job.points),
        worker_bytes=worker,
    )


def _estimate(job: Job) -> Estimate:
    sweep = job.sweep
    models = sweep.models
    lengths: Sequence[int] = sorted(sweep.lengths)
    most = _SAMPLED_POINTS // 10 if job.precision else _SAMPLED_POINTS  # slower to plan
    if sweep.size > most:
        models, lengths = _spread(models, 12), _spread(lengths, 6)
        sweep = _thinned(sweep, most // len(models) // len(lengths))
    scale = job.sweep.size / (len(models) * len(lengths) * sweep.curve_size)

    engines: Counter[str] = Counter()
    units = records = seconds = worst = disk = worker = largest = passages = 0.0
    choose = choose_courses
    if job.precision:
        choose = (transient if job.follows_transient else precision).expected_courses
    for model in models:
        for length, curve in ((each, own) for each in lengths for own in sweep.curves(each)):
            family = [Point(model, length, *rest) for rest in curve]
            courses = choose(job, family, [own_start(job, point) for point in family])
            packed = sum(course.is_packed for course in courses)
            for point, course in zip(family, courses, strict=True):
                course = bundled(job, point, Move(Action.BEGIN, course), None, packed).course
                cohort, lanes = course.cohorts[0], ENGINES[course.engine].lanes
                batches = sum(ceil_div(each.replicas, each.size) for each in course.cohorts)
                own, sharing = float(batches), 1
                if course.is_packed:
                    sharing = min(lanes // cohort.lanes, packed)
                    own = ceil_div(packed * batches, sharing) / packed
                engines[course.engine] += 1
                units += own
                records += batches * (
                    4 + series_values(job, point) * course.timeline.intervals / 4096
                )
                passages += expected_passages(job, point, course)
                packs = own * ceil_div(course.replicas, cohort.lanes) / batches
                usual = forecast_seconds(job, point, course, packs, cohort.lanes * sharing)
                seconds += usual
                worst += worst_seconds(job, point, course, usual)
                disk += _point_disk(job, point, course, batches)
                worker = max(worker, _unit_memory(job, point, course, sharing))
                largest = max(largest, (200 + 3 * _replica_bytes(course)) * course.replicas)

    # The plan, the index of records, the summary, and one point's replicas while it is summed up.
    bookkeeping = 300 * scale * (records + disk / 1e5) + 2500 * job.sweep.size + largest
    return Estimate(
        units=round(units * scale),
        engines={engine: round(count * scale) for engine, count in engines.items()},
        core_seconds=seconds * scale,
        memory_bytes=int(_PROGRAM_BYTES + bookkeeping + worker),
        disk_bytes=int(disk * scale),
        worker_bytes=int(worker),
        passages=round(passages * scale),
        worst_core_seconds=worst * scale,
    )


def _replica_bytes(course: Course) -> int:
    """The size of one replica's `Sums`."""
    timeline = course.timeline
    return 16 * (len(timeline.window_edges) - 1) + 24 * (len(timeline.block_edges) - 1)


def _observed_bytes(job: Job, point: Point, course: Course, groups: int) -> int:
    rows = TIME_ROWS if course.replicas == 1 else groups
    observers = counting_observers(job, point).values()
    return 8 * rows * sum(math.prod(observer.sums_shape) for observer in observers)


def _remembered_bytes(job: Job, point: Point) -> int:
    """The size of the earlier frames that the observers keep of each ring."""
    return sum(observer.memory_bytes for observer in counting_observers(job, point).values())


def _point_disk(job: Job, point: Point, course: Course, batches: int) -> float:
    """Most things stand once in the checkpoint and once in the result; counts compress well."""
    intervals, groups = course.timeline.intervals, course.replicas / course.replica_step
    cells = point.length * (course.replicas + job.trajectories * (intervals + 1))
    series: float = intervals * (1 + len(job.series)) * (4 * groups + 40)
    if any(each.is_by_cell for each in recorded_series(job)):
        series += (intervals + 1) * point.length * (_CELL_SUM_BYTES * batches + _CELL_VALUE_BYTES)
    series += 2 * PASSAGE_BYTES * expected_passages(job, point, course)
    observables = _observed_bytes(job, point, course, math.ceil(groups)) / 2
    observables += 24 * point.length * (len(job.observables) + max(len(job.lags) - 1, 0))
    observables += _remembered_bytes(job, point) * course.cohorts[0].size  # in a snapshot
    bookkeeping = (8 + 2 * _replica_bytes(course)) * course.replicas + 600 * batches + 2e4
    return 2 * _STORED_CELL_BYTES * cells + series + observables + bookkeeping


def _unit_memory(job: Job, point: Point, course: Course, points: int) -> float:
    rings, own = course.cohorts[0].size * points, ENGINES[course.engine].cell_bytes
    packs = course.cohorts[0].packs
    per_site = own * packs + 4 * rings if course.is_packed else own * rings
    if job.observables or job.series:
        per_site += 48 + rings
    groups = points * packs if course.is_packed else rings
    # Pooling holds several arrays of the sums' shape, and resuming a second copy of the state.
    sums = _observed_bytes(job, point, course, groups + 1)
    rows = min((course.timeline.intervals + 1) * series_values(job, point), SERIES_BLOCK)
    series = 8 * rows * groups * (1 + len(job.series))
    state = series + rings * _remembered_bytes(job, point)
    return _WORKER_BYTES + per_site * point.length + 5 * sums + 2 * state
