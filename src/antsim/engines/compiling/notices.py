"""Tell whoever waits that kernels are being compiled. Importing this costs nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: dict[Callable[[str], None], set[str]] = {}  # each with what it has been told


@contextmanager
def told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Meanwhile, the listener gets each notice once, from any thread."""
    _listeners[listener] = set()
    try:
        yield
    finally:
        _listeners.pop(listener, None)


def compiling(module: str) -> None:
    """Kernels are named after their folder."""
    folder = module.rpartition(".")[0].rpartition(".")[2].replace("_", "-")
    if folder != "common":  # small, and followed by the engine that needs it
        subject = {"starts": "starts", "observers": "observables"}.get(folder, f"{folder} engine")
        _tell(f"Compiling the {subject}, which later runs will reuse.")


def compiling_slowly() -> None:
    _tell(
        "Note: antsim's own way to compile failed here, so each run compiles its kernels again. "
        "The numbers are the same. A newer antsim or an older Numba may help."
    )


def cannot_cache() -> None:
    _tell(
        "Note: the compiled kernels cannot be kept, so each run compiles them. If ~/.cache is full "
        "or read-only, set NUMBA_CACHE_DIR to another folder."
    )


def _tell(notice: str) -> None:
    for listener, told in list(_listeners.items()):
        if notice not in told:
            told.add(notice)
            listener(notice)
