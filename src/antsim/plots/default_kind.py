"""The kind of plot that suits a sweep, for when none is named."""

from collections.abc import Sequence

import numpy as np

from antsim.observers import OBSERVABLES
from antsim.plots.curves import SIMULATION, Table
from antsim.plots.kinds import KINDS
from antsim.plots.phases import MOST_PANELS, swept_ends
from antsim.plots.regime import why_no_map
from antsim.results.result import Result

FEWEST_FOR_A_PLANE = 3  # values of each end; with fewer, curves show more


def default_kind(sources: Sequence[Result | Table]) -> str:
    """What suits each of the sources, and the diagram if they disagree."""
    kinds = {_suitable(source, is_alone=len(sources) == 1) for source in sources}
    return kinds.pop() if len(kinds) == 1 else "diagram"


def _suitable(source: Result | Table, is_alone: bool) -> str:
    table = Table.of(source)
    columns = table.columns
    if "bistable" in columns:
        return "lifetimes"
    if table.method != SIMULATION:
        if observables := [name for name in OBSERVABLES if name in columns]:
            return observables[0]
        if not why_no_map(table) and all(np.ptp(columns[key]) > 0 for key in ("q01", "Q01")):
            return "regime"
    if _is_plane(table):
        return "phases"
    if isinstance(source, Result) and source.is_run:
        job = source.job
        # The summary of a transient means little, and one point alone makes no curve.
        if job.follows_transient or (is_alone and len(job.points) == 1):
            recorded = [*job.series, *job.observables]
            if job.names_current:
                recorded.append("current")
            if job.detectors:
                recorded.append("time_headway")
            if job.trajectories:
                recorded.append("spacetime")
            return next((name for name in recorded if name in KINDS), "diagram")
    return "diagram"


def _is_plane(table: Table) -> bool:
    """Whether both ends of a trail are swept, and so little else that the maps fit."""
    sizes = [len(np.unique(table.columns[key])) for key in swept_ends(table)]
    if len(sizes) < 2 or min(sizes) < FEWEST_FOR_A_PLANE:
        return False
    planes = len(table.columns["current"]) // (sizes[0] * sizes[1])
    return 2 * planes <= MOST_PANELS
