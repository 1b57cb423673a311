"""Where the records of each point lie. The index holds 80 bytes a record, and none of its data."""

import threading
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from antsim.ledger.records import Kind, Label, StoredRecord

_COLUMNS = (*Label._fields, "file", "offset", "size")
_READING_ORDER = [_COLUMNS.index(name) for name in ("frame", "replica", "cell", "unit")]
_OPEN_FILES = 64


class Index:
    """Takes a unit's records up to their first gap. A unit that was done twice counts once."""

    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()  # of each unit's records
        self.finished: set[int] = set()  # units
        # By point and kind.
        self._entries: dict[tuple[int, int], array] = defaultdict(lambda: array("q"))
        self._after_gaps: dict[tuple[int, int], tuple[int, StoredRecord]] = {}
        self._paths: list[Path] = []
        self._files: dict[int, BinaryIO] = {}
        self._lock = threading.Lock()

    def add(self, path: Path, record: StoredRecord) -> None:
        if not self._paths or self._paths[-1] is not path:
            self._paths.append(path)
        unit, sequence = record.label.unit, record.label.sequence
        if sequence < self.counts[unit]:
            return
        # A journal that is read later may fill the gap before this record.
        self._after_gaps[unit, sequence] = len(self._paths) - 1, StoredRecord(*record[:3], None)
        while found := self._after_gaps.pop((unit, self.counts[unit]), None):
            file, (label, offset, size, _) = found
            self.counts[unit] += 1
            if label.kind == Kind.DONE:
                self.finished.add(unit)
            else:
                self._entries[label.point, label.kind].extend((*label, file, offset, size))

    def read(
        self, point: int, kind: Kind, is_wanted: Callable[[Label], bool]
    ) -> Iterator[tuple[Label, bytes]]:
        """A point's records of one kind, by frame, replica, cell and unit. Safe for threads."""
        for *fields, file, offset, size in self._rows(point, kind):
            if is_wanted(label := Label(*fields)):
                yield label, self._payload(file, offset, size)

    def labels(self, point: int, kind: Kind) -> list[Label]:
        return [Label(*row[: len(Label._fields)]) for row in self._rows(point, kind)]

    def _rows(self, point: int, kind: Kind) -> Iterator[list[int]]:
        entries = np.array(self._entries.get((point, kind), ()), np.int64)
        entries = entries.reshape(-1, len(_COLUMNS))
        return map(np.ndarray.tolist, entries[np.lexsort(entries.T[_READING_ORDER[::-1]])])

    def _payload(self, file: int, offset: int, size: int) -> bytes:
        with self._lock:
            if file not in self._files:
                if len(self._files) == _OPEN_FILES:
                    self._files.popitem()[1].close()
                self._files[file] = self._paths[file].open("rb")
            self._files[file].seek(offset)
            return self._files[file].read(size)

    def close(self) -> None:
        """Reading opens the files again."""
        with self._lock:
            while self._files:
                self._files.popitem()[1].close()
