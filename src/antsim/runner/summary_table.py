"""The summary of a run: one row for each point, with the warnings and notes that go with it."""

import numpy as np

from antsim.analysis.advice import Advice
from antsim.analysis.summary import Row, Summary, summarise
from antsim.analysis.sums import Measurement
from antsim.model.job import Job
from antsim.theory.trail.known import lattice_current


def summary_of(job: Job, measurement: Measurement) -> Summary:
    # Version 1 reproduces the first release, which gave the plain standard error.
    return summarise(measurement, widen_variance_error=job.auto_version > 1)


class SummaryTable:
    """The rows of some points, kept as columns."""

    def __init__(self, job: Job, rows: int) -> None:
        self._job, self._size, self._filled = job, rows, 0
        self.columns: dict[str, np.ndarray] = {}
        self.advice = Advice(job)

    def add(self, number: int, measurement: Measurement, shares_packs: bool) -> None:
        summary = summary_of(self._job, measurement)
        self.advice.add(number, measurement.course, summary, shares_packs)
        row = self._row(measurement, summary) | {"shares_packs": shares_packs}
        for name, value in row.items():
            if not self._filled:
                kind = object if isinstance(value, str) else type(value)
                self.columns[name] = np.empty(self._size, kind)
            self.columns[name][self._filled] = value
        self._filled += 1

    def _row(self, measurement: Measurement, summary: Summary) -> Row:
        """New columns go at the end, since scripts may count them."""
        (point, course, _, _), precision = measurement, self._job.precision
        model, timeline = point.model, course.timeline
        row: Row = {"model": model.name}
        row |= {name: float(value) for name, value in model.parameters.items()}
        if model.kind.has_tuned_evaporation:
            row["negative_rates"] = model.negative_rates
            row["rates_changed"] = model.has_negative_rates
        row["length"] = point.length
        if point.lattice.is_open:
            row |= {**point.lattice.columns, "density": 0.0, "density_error": 0.0}
        else:
            row |= {"ants": point.ants, "density": point.density, **point.lattice.columns}
        exact = lattice_current(*point)
        row |= {"current": 0.0, "current_error": 0.0, "current_exact": exact} | summary.row
        row |= {"replicas": course.replicas, "engine": course.engine}
        row["age"] = course.start.age + timeline.burn_in + timeline.time
        row |= {"time": float(timeline.time), "burn_in": float(timeline.burn_in)}
        is_transient = self._job.follows_transient
        row["precision_met"] = not precision or summary.meets(precision, is_transient=is_transient)
        return row | summary.details
