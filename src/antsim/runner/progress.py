"""What a run says on standard error: notes, warnings, and how far it is."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from antsim.cluster.stopping import is_pool_worker

_TIME_UNITS = ((86400, "days"), (3600, "h"), (60, "min"))
_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 10.0, 600.0
_NARROWEST_SPREAD, _WIDEST_SPREAD = 1.3, 2.0  # factors by which a forecast may be off


class Work(NamedTuple):
    """In any one unit of cost."""

    done: float
    left: float | None  # None if it is not known


class ShowShare(Protocol):
    def __call__(self, share: float, detail: str = "", work: Work | None = None, /) -> None:
        """Show the share of the work that is done, and any words to go with it."""


def in_time(seconds: float) -> str:
    for size, unit in _TIME_UNITS:
        if seconds >= 2 * size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds < 999 * size
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.0f} s"


def time_range(least: float, most: float) -> str:
    """As in "20 to 45 s", with the ends rounded outwards to two digits."""
    size, unit = next((each for each in _TIME_UNITS if least >= each[0]), (1, "s"))
    step = 10.0 ** max(math.floor(math.log10(max(most / size, 1))) - 1, 0)
    low = math.floor(least / size / step) * step
    return f"{low:.0f} to {max(math.ceil(most / size / step) * step, low + 1):.0f} {unit}"


class _StandardError:
    """Whatever `sys.stderr` is at the moment: a file, a closed one, None, or a bare `write`.

    No failure to write may end a run, and a stand-in object can raise anything.
    """

    def write(self, text: str) -> None:
        stream: Any = sys.stderr
        with contextlib.suppress(Exception):
            if _is_original(stream) and hasattr(stream.buffer, "raw"):
                # Text that stuck in the buffer would make Python exit with status 120.
                stream.flush()
                stream.buffer.raw.write(text.encode(self.encoding, "backslashreplace"))
            else:
                stream.write(text)
                stream.flush()

    def flush(self) -> None:
        """`write` has done it."""

    def isatty(self) -> bool:
        try:
            return sys.stderr.isatty()
        except Exception:
            return False

    @property
    def encoding(self) -> str:
        return getattr(sys.stderr, "encoding", None) or "utf-8"


def _is_original(stream: object) -> bool:
    return stream is sys.__stderr__


class Reporter:
    """Notes and progress are left out if `quiet` is set. Warnings never are."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._stream = _StandardError()
        self._bar_console: Any = None

    def note(self, line: str) -> None:
        if not self._quiet:
            self.warn(line)

    def warn(self, line: str) -> None:
        if console := self._bar_console:
            console.out(line, highlight=False)  # above the bar
        else:
            self._stream.write(f"{line}\n")

    @contextlib.contextmanager
    def progress(self, task: str, expected_seconds: float = 0) -> Iterator[ShowShare]:
        """Yields a function that takes the share done, and may be called often."""
        if self._quiet:
            yield lambda share, detail="", work=None: None
        elif self._stream.isatty() and not is_pool_worker():  # several bars would overlap
            yield from self._bar(task, _Forecast(expected_seconds))
        else:
            yield self._lines(task, _Forecast(expected_seconds))

    def _lines(self, task: str, forecast: "_Forecast") -> ShowShare:
        start, due = time.monotonic(), _FIRST_LINE_SECONDS

        def show(share: float, detail: str = "", work: Work | None = None) -> None:
            nonlocal due
            left, elapsed = forecast.left(share, detail, work), time.monotonic() - start
            if elapsed > due:
                due = elapsed + min(elapsed, _LONGEST_SILENCE)
                done = f"{task}: {math.floor(100 * share)}% after {in_time(elapsed)}"
                self.warn(f"{done}, {left}" if left else done)

        return show

    def _bar(self, task: str, forecast: "_Forecast") -> Iterator[ShowShare]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn

        columns = ("{task.description}", BarColumn(), TaskProgressColumn(), "{task.fields[left]}")
        stream: Any = self._stream
        bar = Progress(
            *columns,
            console=Console(file=stream, force_jupyter=False),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,  # the streams belong to the caller
            redirect_stderr=False,
        )
        self._bar_console = bar.console
        try:
            with bar:
                row = bar.add_task(task, total=1, left="")
                yield lambda share, detail="", work=None: bar.update(
                    row, completed=share, left=forecast.left(share, detail, work)
                )
        finally:
            self._bar_console = None


class _Forecast:
    """The time left, from the pace since the first progress, so that start-up is left out.

    Until there is a pace, the plan's estimate stands in.
    """

    def __init__(self, expected_seconds: float) -> None:
        self._expected = expected_seconds
        self._overdue = time.monotonic() + expected_seconds + 1
        self._initial: float | None = None
        self._origin: tuple[float, float] | None = None

    def left(self, share: float, detail: str, work: Work | None) -> str:
        return ", ".join(filter(None, [detail, self._time_left(work or Work(share, 1 - share))]))

    def _time_left(self, work: Work) -> str:
        now, (done, left) = time.monotonic(), work
        if self._initial is None:
            self._initial = done
        if self._origin is None and done > self._initial:
            self._origin = now, done
        if self._origin is None and now > self._overdue:
            return "starting up"  # as while the kernels compile
        if left is None:
            return ""
        seconds, spread = self._expected * left / ((done + left) or 1.0), _WIDEST_SPREAD
        if self._origin is not None and (timed := done - self._origin[1]) > 0:
            seconds = (now - self._origin[0]) * left / timed
            # The less has been timed, the less it says about the rest.
            spread += (_NARROWEST_SPREAD - _WIDEST_SPREAD) * timed / (timed + left)
        return f"{time_range(seconds / spread, seconds * spread)} left"
