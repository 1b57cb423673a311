"""What a run says on standard error: notes, warnings, and how far it is."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_FIRST_LINE_SECONDS, _LONGEST_SILENCE = 10.0, 600.0

ShowShare = Callable[[float], None]


def in_time(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds < 999 * size
                else f"{seconds / size:.0f} {unit}"
            )
    return f"{seconds:.0f} s"


class Reporter:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet

    def note(self, line: str) -> None:
        if not self._quiet:
            self.warn(line)

    def warn(self, line: str) -> None:
        with contextlib.suppress(OSError):  # a full or closed log must not end the run
            print(line, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def progress(self, task: str, expected_seconds: float = 0) -> Iterator[ShowShare]:
        """Yields a function that takes the share done, and may be called often."""
        if self._quiet:
            yield lambda share: None
        elif sys.stderr.isatty():
            yield from _bar(task, _Forecast(expected_seconds))
        else:
            yield self._lines(task, _Forecast(expected_seconds))

    def _lines(self, task: str, forecast: "_Forecast") -> ShowShare:
        start, due = time.monotonic(), _FIRST_LINE_SECONDS

        def show(share: float) -> None:
            nonlocal due
            left, elapsed = forecast.left(share), time.monotonic() - start
            if elapsed > due:
                due = elapsed + min(elapsed, _LONGEST_SILENCE)
                self.warn(f"{task}: {share:.0%} after {in_time(elapsed)}, {left}")

        return show


class _Forecast:
    """From the pace since the work first moved, which leaves start-up out; until then, a guess."""

    def __init__(self, expected_seconds: float) -> None:
        self._seconds_for_all = expected_seconds
        self._overdue = time.monotonic() + expected_seconds + 1
        self._initial: float | None = None
        self._origin: tuple[float, float] | None = None

    def left(self, share: float) -> str:
        now = time.monotonic()
        if self._initial is None:
            self._initial = share
        if self._origin is None and share > self._initial:
            self._origin = now, share
        if self._origin is None and now > self._overdue:
            return "starting up"  # as while the kernels compile
        if self._origin is not None and share > self._origin[1]:
            self._seconds_for_all = (now - self._origin[0]) / (share - self._origin[1])
        return f"about {in_time(max((1 - share) * self._seconds_for_all, 1))} left"


def _bar(task: str, forecast: _Forecast) -> Iterator[ShowShare]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), "{task.fields[left]}")
    with Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as bar:
        row = bar.add_task(task, total=1, left="")
        yield lambda share: bar.update(row, completed=share, left=forecast.left(share))
