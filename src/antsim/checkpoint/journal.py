"""Append-only files of what work units produce.

A kill can tear only the last record of a journal. Each process writes a journal of its own, and a
unit that is done twice writes the same records twice, so journals never disagree.
"""

import os
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from antsim.ledger.records import Kind, Label, header, pack_records


class Journal:
    """Safe for threads. The file is made with the first record, and starts with the manifest."""

    def __init__(self, path: Path, manifest: bytes) -> None:
        self.path, self._manifest = path, manifest
        self._file: BinaryIO | None = None
        self._lock = threading.Lock()
        self._failure: Exception | None = None

    def append(self, records: Iterable[tuple[Label, bytes]]) -> None:
        data = pack_records(records)
        with self._lock:
            if self._failure:  # nothing could be read beyond a torn record
                raise self._failure
            try:
                if self._file is None:
                    self._file = self.path.open("xb", buffering=0)
                    data = header(Label(Kind.MANIFEST), self._manifest) + self._manifest + data
                rest = memoryview(data)
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                self._failure = error
                raise

    def sync(self) -> None:
        if self._file:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._lock:
            self._failure = ValueError("the journal is closed")
            if self._file:
                self._file.close()
