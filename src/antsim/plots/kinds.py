"""The kinds of plot. To add one, write a module with `draw(request)`, and name it in the table.

`antsim plot --help` reads this table, so the modules, which import matplotlib, are only named.
"""

from typing import NamedTuple

from antsim.observers import DURATIONS, OBSERVABLES, SERIES


class Kind(NamedTuple):
    module: str  # in this package
    options: tuple[str, ...] = ("point",)  # the fields of a Request that make a difference


_WITH_ONE_AXIS = [name for name, observer in OBSERVABLES.items() if len(observer.axes) == 1]
_PLAIN_SERIES = [name for name, observer in SERIES.items() if not observer.is_by_cell]
KINDS = {
    "diagram": Kind("diagram", ("against", "approximation")),
    "hop_variance": Kind("diagram", ("against",)),
    "lifetimes": Kind("lifetimes", ("against",)),
    "spacetime": Kind("spacetime", ("point", "replica", "time", "cells")),
    **dict.fromkeys(("series", "current", *_PLAIN_SERIES), Kind("series")),
    "profile_evolution": Kind("profile_evolution", ("point", "time", "cells")),
    **dict.fromkeys(DURATIONS, Kind("durations", ("point", "cells"))),
    "regime": Kind("regime", ()),
    "phases": Kind("phases", ()),
    **dict.fromkeys(_WITH_ONE_AXIS, Kind("observable")),
    "dynamic_correlation": Kind("dynamic_correlation"),
}
