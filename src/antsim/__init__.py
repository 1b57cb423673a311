"""Exact Monte Carlo and theory for ant-trail traffic: `run`, `exact`, `load` and `plot`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from antsim.errors import AntsimError, InputError, Stopped
from antsim.version import __version__

if TYPE_CHECKING:
    from antsim.api.lifetimes import lifetimes
    from antsim.api.plotting import plot
    from antsim.api.running import load, run
    from antsim.api.theory import exact

__all__ = [
    "AntsimError",
    "InputError",
    "Stopped",
    "__version__",
    "exact",
    "lifetimes",
    "load",
    "plot",
    "run",
]

# Imported on first use, so that `exact` does not wait for HDF5.
_HOMES = {
    "run": "antsim.api.running",
    "lifetimes": "antsim.api.lifetimes",
    "load": "antsim.api.running",
    "exact": "antsim.api.theory",
    "plot": "antsim.api.plotting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'antsim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
