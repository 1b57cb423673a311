"""When to stop early: a signal, a wall-time limit, or the end of a Slurm allocation."""

import contextlib
import errno
import math
import os
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

from antsim.errors import AntsimError, Stopped

# Schedulers differ in the warning that they send. Windows has only the first two.
_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
_SIGNALS = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))
CTRL_C = "Ctrl-C"


class Halt(BaseException):
    """Unwinds the work for a stop. Its argument is the reason.

    A signal handler can raise it inside any library, so `except Exception` must not catch it.
    """


class Stop:
    """Knows whether the work should stop, and why."""

    def __init__(self, max_wall_time: float | None = None) -> None:
        self._received: list[int] = []
        self._former_handlers: dict[int, Any] = {}
        self._process = os.getpid()
        self._is_interruptible = False
        limits = [(max_wall_time or math.inf, "--max-wall-time")]
        limits.append((_seconds_in_allocation(), "the end of the Slurm allocation"))
        seconds, self._limit = min(limits)
        self._deadline = time.monotonic() + seconds

    @contextlib.contextmanager
    def on_signals(self, *, even_if_ignored: bool = False) -> Iterator[None]:
        """Hold signals back inside the block, and pass every one of them on at its end.

        Inside, a signal only sets `reason`, so that the work can stop at a checkpoint. A signal
        that the caller ignores stays ignored, unless `even_if_ignored` is set.
        """
        ending: BaseException | None = None
        try:
            with contextlib.ExitStack() as restore:
                for number in _catchable(even_if_ignored):
                    former = self._former_handlers[number] = signal.getsignal(number)
                    restore.callback(signal.signal, number, former)
                    signal.signal(number, self._receive)
                yield
        except BaseException as error:
            ending = error
            raise
        finally:
            self._pass_on(ending)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # another thread forked, and the child has no run to stop
            signal.signal(number, self._former_handlers[number])
            signal.raise_signal(number)
            return
        self._received.append(number)
        if self._is_interruptible:
            self._is_interruptible = False  # a second signal must not break into the clean-up
            raise Halt(self.reason)

    def _pass_on(self, ending: BaseException | None) -> None:
        """Give the received signals their effect. `ending` is what the block raised, if anything.

        The caller's own handlers are called. Any other signal must end in `Stopped` or
        `KeyboardInterrupt`, even if it came too late to stop the work.
        """
        received, self._received = list(dict.fromkeys(self._received)), []
        if signal.SIGTERM in received and self._former_handlers[signal.SIGTERM] == signal.SIG_DFL:
            _end_if_pool_worker()
        unhandled = []
        with contextlib.ExitStack() as calls:  # each is made, even if an earlier one raises
            for number in reversed(received):
                handler = self._former_handlers[number]
                if callable(handler) and handler is not signal.default_int_handler:
                    calls.callback(handler, number, sys._getframe())
                else:
                    unhandled.append(number)
        if not unhandled or isinstance(ending, KeyboardInterrupt | SystemExit):
            return
        reason = CTRL_C if signal.SIGINT in unhandled else _name(unhandled[0])
        if reason != CTRL_C and isinstance(ending, Stopped):
            return
        if isinstance(ending, Stopped):
            raise KeyboardInterrupt(str(ending)) from None
        advice = "Run the same command again." if ending else "The work was already done."
        raise _stopped(reason, f"Stopped by {reason}. {advice}") from None

    @property
    def reason(self) -> str | None:
        if self._received:
            return _name(self._received[0])
        return self._limit if time.monotonic() > self._deadline else None

    def check(self) -> None:
        if reason := self.reason:
            raise Halt(reason)

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that is safe to break off: a signal, but not the deadline, raises `Halt`."""
        former_hook = sys.unraisablehook

        def hide_halt(unraisable: Any) -> None:
            # Python drops an exception in a finalizer. The signal is noted, and stops the work
            # at the next check.
            if not isinstance(unraisable.exc_value, Halt):
                former_hook(unraisable)

        try:
            if self._former_handlers:  # only the main thread, so the hook is not set twice at once
                sys.unraisablehook = hide_halt
            self._is_interruptible = True
            if self._received:
                raise Halt(self.reason)
            yield
        finally:
            self._is_interruptible = False
            if sys.unraisablehook is hide_halt:
                sys.unraisablehook = former_hook

    def drop_deadline(self) -> None:
        self._deadline = math.inf


def is_pool_worker() -> bool:
    """Whether `multiprocessing`, or a library built on it, started this process."""
    multiprocessing = sys.modules.get("multiprocessing")
    return multiprocessing is not None and multiprocessing.parent_process() is not None


def _end_if_pool_worker() -> None:
    # A pool ends its workers with SIGTERM and waits for them. A worker would take an exception
    # for the result of its task, and wait for the next task for ever.
    if is_pool_worker():
        signal.raise_signal(signal.SIGTERM)


def _catchable(even_if_ignored: bool) -> list[int]:
    if threading.current_thread() is not threading.main_thread():
        return []  # Python lets only the main thread install handlers
    # None stands for a handler from C, which Python could not put back.
    left_alone = (None,) if even_if_ignored else (None, signal.SIG_IGN)
    return [number for number in _SIGNALS if signal.getsignal(number) not in left_alone]


def _name(number: int) -> str:
    return CTRL_C if number == signal.SIGINT else signal.Signals(number).name


def _stopped(reason: str, message: str) -> BaseException:
    return KeyboardInterrupt(message) if reason == CTRL_C else Stopped(message)


@contextlib.contextmanager
def resumable(state: Callable[[], tuple[Path, float]]) -> Iterator[None]:
    """Turn a stop or a failed write into a message that says how to go on.

    `state` returns the path of the output, and the fraction of the work that is done.
    """
    try:
        yield
    except Halt as halt:
        output, share = state()
        look = shlex.join(["antsim", "show", str(output), "--partial"])
        raise _stopped(
            str(halt),
            f"Stopped by {halt}, with {math.floor(100 * share)}% done. "
            "Run the same command again to resume from the checkpoint."
            + (f" For the values so far: {look}" if output.name else ""),
        ) from None
    except OSError as error:
        output, _ = state()
        is_full = errno.errorcode.get(error.errno or 0) in ("ENOSPC", "EDQUOT", "EFBIG")
        cause = f"the disk is full ({error.strerror})" if is_full else error.strerror or error
        raise AntsimError(
            f"{output}: cannot write the run: {cause}. {'Make room' if is_full else 'Mend that'}, "
            "and run the same command again to resume from the checkpoint."
        ) from None


def _seconds_in_allocation() -> float:
    """Seconds until the run must stop, before its Slurm job ends. Needs Slurm 23.02 or later."""
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    if not end.isdecimal():
        return math.inf
    left = float(end) - time.time()
    if left < -300:  # Slurm would have ended the job by now, so its limit was raised
        return math.inf
    return left - min(max(left / 10, 3), 60)
