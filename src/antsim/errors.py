"""The failures that users see as one message and an exit status, never as a traceback."""


class AntsimError(Exception):
    """The work could not be done, although the input was valid."""

    exit_status = 1


class InputError(AntsimError, ValueError):
    """Bad input. The message names the file, the key, the value and the fix."""

    exit_status = 2


class Stopped(AntsimError):
    """A run stopped early at a checkpoint; the same call resumes it."""

    exit_status = 75
