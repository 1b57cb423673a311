"""The versions of antsim and of its compiler."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

__version__ = "1.3.0"


@cache
def numba_version() -> str:
    """Importing Numba, or even `importlib.metadata`, would take longer than a short run."""
    spec = find_spec("numba")
    records = list(Path(str(spec and spec.origin)).parent.parent.glob("numba-*.dist-info"))
    if len(records) == 1:
        return records[0].stem.removeprefix("numba-")
    from importlib import metadata

    return metadata.version("numba")
