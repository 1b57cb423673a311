"""The failures that users see as one message and an exit status, never as a traceback."""

from os import PathLike


class AntsimError(Exception):
    """The work could not be done, although the input was valid.

    The message is "FILE: line LINE, KEY = VALUE: PROBLEM. ADVICE", less the fields that are None.
    Code that reports an error in other words takes these fields, and never cuts up the message.
    """

    exit_status = 1

    def __init__(
        self,
        problem: str = "",
        *,
        file: str | PathLike[str] | None = None,
        line: int | None = None,
        key: str | None = None,
        value: str | None = None,  # as typed; without a key, the text of the line
        advice: str | None = None,
    ) -> None:
        self.problem, self.advice = problem, advice
        self.file, self.line, self.key, self.value = file, line, key, value
        entry = " = ".join(filter(None, [key, value]))
        place = ", ".join(filter(None, [f"line {line}" if line else None, entry]))
        text = f"{problem}. {advice}" if advice else problem
        super().__init__(": ".join(str(part) for part in (file, place, text) if part))


class InputError(AntsimError, ValueError):
    """Bad input. The message names the file, the key, the value and the fix."""

    exit_status = 2


class Stopped(AntsimError):
    """A run stopped early at a checkpoint; the same call resumes it."""

    exit_status = 75
