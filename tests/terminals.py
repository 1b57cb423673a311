"""Real pseudo-terminals."""

import contextlib
import fcntl
import os
import select
import termios
import threading

from running import launch


class Terminal:
    """Runs a program with all three streams on a terminal, which by default also controls it."""

    def __init__(self, program, controls=True):
        self._screen, device = os.openpty()
        self.shown, self._is_open = b"", True
        self.process = launch(
            program=program,
            stdin=device,
            stdout=device,
            stderr=device,
            env=os.environ | {"TERM": "xterm"},
            start_new_session=True,
            preexec_fn=(lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)) if controls else None,
        )
        os.close(device)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with contextlib.suppress(OSError):  # the last writer has gone
            while self._is_open:
                if select.select([self._screen], [], [], 0.02)[0]:
                    self.shown += os.read(self._screen, 4096)

    def type(self, keys):
        os.write(self._screen, keys)

    def close(self):
        self._is_open = False
        self._reader.join()
        os.close(self._screen)

    def status(self):
        """Waits for the program to end, and for all that it has printed."""
        status = self.process.wait(120)
        self._reader.join(10)
        if self._is_open:
            self.close()
        return status
