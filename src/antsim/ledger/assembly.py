"""From a ledger to a result file, a point at a time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from antsim.analysis.averages import WeightedMoments
from antsim.analysis.series_errors import SeriesBlock, floor_hops, floor_series
from antsim.ledger.account import Account
from antsim.ledger.layout import HOPS
from antsim.ledger.ledger import Ledger
from antsim.ledger.pooling import Store, pooled_observables, pooled_series
from antsim.ledger.records import Kind
from antsim.ledger.summary import summarize
from antsim.observers import OBSERVABLES, SERIES, recorded_series
from antsim.observers.base import Observer
from antsim.results.hdf5 import new_file
from antsim.results.observable import Observable
from antsim.results.stored_sums import SumsWriter
from antsim.results.writer import Origin, PointData, add_point, finish_run


def assemble(
    ledger: Ledger, path: Path, origin: Origin, show: Callable[[float], None], *, is_whole: bool
) -> None:
    """`show` is told the share that has been written."""
    job, count = ledger.job, len(ledger.job.points)
    if job.lifetimes:
        with new_file(path, "lifetimes", is_whole=is_whole) as file:
            table = summarize(ledger, range(count))
            finish_run(file, job, table.columns, table.advice, origin)
        return
    with new_file(path, "run", is_whole=is_whole) as file:
        sums = SumsWriter(file, count, is_extendable=is_whole and ledger.layout.keeps_groups)
        points = file.create_group("points")

        def write(account: Account) -> None:
            def keep(name: str, values: np.ndarray) -> None:
                show(account.number / count)  # one point can take long, and must be stoppable
                sums.append(name, values)

            add_point(points, job, account.number, _point_data(account, keep))
            sums.end_point(account.measurement, account.packs())

        table = summarize(ledger, range(count), write)
        sums.close()
        finish_run(file, job, table.columns, table.advice, origin)


def _point_data(account: Account, store: Store) -> PointData:
    job, measurement = account.job, account.measurement
    point, course, sums, _ = measurement
    data = PointData(
        course=course,
        replica_current=sums.hops.sum(axis=0) / (point.bonds * course.timeline.time),
        hops=floor_hops(pooled_series(account, HOPS, "interval_hops", store), measurement),
        series={name: _series(name, account, store) for name in job.series},
        final=account.rings(Kind.FINAL),
        trajectory=account.rings(Kind.TRAJECTORY),
        trajectories=account.trajectories,
        passages=account.passages,
        observables={},
    )
    if course.is_pilot:
        return _without_observers(account, data)
    pooled = pooled_observables(account, store).items()
    return data._replace(
        observables={name: _observable(OBSERVABLES[name](job, point), own) for name, own in pooled}
    )


def _without_observers(account: Account, data: PointData) -> PointData:
    """An unfinished point may have only a pilot, which records the hops alone, or nothing."""
    job, point, frames = account.job, account.point, account.course.timeline.intervals + 1

    def unknown(*shape: int) -> np.ndarray:
        return np.full(shape, np.nan)

    series, observables = {}, {}
    for name in job.series:
        size = frames * SERIES[name](job, point).values_in_frame(point)
        series[name] = [(unknown(size), unknown(size))]
    for name in job.observables:
        observer = OBSERVABLES[name](job, point)
        axes = dict(zip(observer.axes, observer.grids(), strict=True))
        values = unknown(*map(len, axes.values()))
        observables[name] = Observable.on(axes, values, values, 0, observer.exact())
    data = data._replace(series=series, observables=observables)
    if not account.is_blank:
        return data
    hops = [(unknown(frames - 1), unknown(frames - 1))]
    return data._replace(replica_current=unknown(account.course.replicas), hops=hops, final=None)


def _series(name: str, account: Account, store: Store) -> Iterator[SeriesBlock]:
    job, measurement = account.job, account.measurement
    observer, recorded = SERIES[name](job, account.point), recorded_series(job)
    parts = [
        pooled_series(account, HOPS + 1 + recorded.index(part), part.name, store, part.is_by_cell)
        for part in observer.parts(job)
    ]
    blocks = (observer.combine(each, account.course.replicas) for each in zip(*parts, strict=True))
    change, width = observer.change_by_one_event, observer.values_in_frame(account.point)
    return floor_series(blocks, measurement, change, observer.needs_positions, width)


def _observable(observer: Observer, moments: WeightedMoments) -> Observable:
    axes = dict(zip(observer.axes, observer.grids(), strict=True))
    dof = int(np.min(moments.dof))
    return Observable.on(axes, moments.mean, moments.error, dof, observer.exact())
