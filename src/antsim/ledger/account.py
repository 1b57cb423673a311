"""One point's account: all that the ledger's base and records hold of it."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from antsim.analysis.summary import Summary, summarise
from antsim.analysis.sums import BY_WINDOW, Measurement, Sums
from antsim.ledger.layout import Entry
from antsim.ledger.ledger import Ledger
from antsim.ledger.records import Arrays, Kind, Label, unpack_arrays
from antsim.ledger.rounds import Action, Move, Unit, round_of, unit_id
from antsim.observers.detectors import Passages
from antsim.results.chunks import Chunk, final_chunk
from antsim.results.writer import RingParts

_PACK_SHIFT = 60  # in a pack's name, its place in its unit stands above that unit's id


class Account:
    """What counts towards a point's values. Its earlier pilots are left out."""

    is_blank = False  # whether nothing has been measured

    def __init__(
        self,
        ledger: Ledger,
        number: int,
        before: float = math.inf,
        moves: Mapping[int, Move] | None = None,
    ) -> None:
        """`number` is the point's index. Only the rounds with numbers below `before` count.

        `moves` replace the point's own.
        """
        self._ledger, self._index, self.number = ledger, ledger.index, number
        self.job, self.layout, self.point = ledger.job, ledger.layout, ledger.job.points[number]
        moves = {n: move for n, move in (moves or ledger.moves[number]).items() if n < before}
        restarts = [n for n, move in moves.items() if move.action != Action.GROW]
        self._moves = {n: move for n, move in moves.items() if n >= max(restarts, default=0)}
        self.stored = None if restarts else ledger.stored[number]  # in the base, if it still counts
        self.course = moves[max(moves)].course if moves else ledger.stored[number].course

    def read(self, kind: Kind, series: int | None = None) -> Iterator[Entry]:
        """By frame, then by replica, then by round."""

        def is_wanted(label: Label) -> bool:
            return round_of(label.unit) in self._moves and series in (None, label.cell)

        return self._index.read(self.number, kind, is_wanted)

    @cached_property
    def _outcomes(self) -> list[Entry]:
        return list(self.read(Kind.OUTCOME))

    @cached_property
    def measurement(self) -> Measurement:
        timeline = self.course.timeline
        windows, blocks = timeline.window_edges, timeline.block_edges
        shape = len(windows) - 1, len(blocks) - 1, self.course.replicas
        sums, is_frozen = Sums.zeros(*shape, self.point.lattice.is_open), True

        def place(arrays: Arrays, first_frame: int, replica: int) -> None:
            for name, total in sums._asdict().items():
                if (values := arrays.get(name)) is not None:
                    edges = windows if name in BY_WINDOW else blocks
                    row = edges.searchsorted(first_frame)
                    total[row : row + len(values), replica : replica + values.shape[1]] = values

        if self.stored:
            _, _, old_sums, is_frozen = self.stored.measurement()
            place(old_sums._asdict(), 0, 0)
        for label, payload in self._outcomes:
            outcome = unpack_arrays(payload)
            place(outcome, timeline.first_frames[self._unit(label).first_leg], label.replica)
            is_frozen &= bool(outcome["is_frozen"])
        return Measurement(self.point, self.course, sums, is_frozen)

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.measurement, self.job)

    @cached_property
    def _packs(self) -> list[tuple[int, Unit]]:
        """The first replica of each batch that ran in packs, and its unit."""
        outcomes = self._outcomes if self.course.is_packed else ()
        return [(label.replica, self._unit(label)) for label, _ in outcomes]

    @property
    def shares_packs(self) -> bool:
        """Whether other points ran in its packs."""
        did_share = self.stored is not None and self.stored.shares_packs
        return did_share or any(len(unit.batches) > 1 for _, unit in self._packs)

    def packs(self) -> np.ndarray:
        """The pairs (group, pack that it ran in)."""
        pairs = self.stored.packs().tolist() if self.stored and self.course.is_packed else []
        starts = self.course.group_starts
        for replica, unit in self._packs:
            leader = unit.batches[0]
            stream = self._ledger.move(unit, leader.point).stream
            name = unit_id(round_of(unit.id), stream, leader.first)
            lanes, (_, size) = self.course.cohort_of(replica).lanes, self.course.batch_of(replica)
            groups = starts.searchsorted(np.arange(replica, replica + size, lanes), "right") - 1
            pairs += [[group, name | pack << _PACK_SHIFT] for pack, group in enumerate(groups)]
        return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)

    def _unit(self, label: Label) -> Unit:
        return self._ledger.units[label.unit]

    def _chunk(self, label: Label, payload: bytes) -> Chunk:
        unit, length = self._unit(label), self.point.length
        course = self._moves[round_of(unit.id)].course
        first, replicas = course.batch_of(label.replica)
        if label.kind == Kind.FINAL:
            shape = final_chunk(length, course.batch_size(first))
            return Chunk((label.replica, label.cell), (first + replicas, length), shape, payload)
        end = (min(first + replicas, self.job.trajectories), course.timeline.intervals + 1, length)
        shape = self._ledger.trajectory_chunks(unit)[self.number]
        return Chunk((label.replica, label.frame, label.cell), end, shape, payload)

    def rings(self, kind: Kind) -> RingParts:
        """The final rings or the trajectory. Where chunks overlap, the later one holds."""
        name = "final" if kind == Kind.FINAL else "trajectory"
        stored = self.stored.pieces(name) if self.stored else ()
        chunks = itertools.starmap(self._chunk, self.read(kind))
        return RingParts(stored, chunks, self._tiles_its_datasets)

    @property
    def _tiles_its_datasets(self) -> bool:
        return not self.stored and len(self._moves) == len(self.course.cohorts) == 1

    @property
    def trajectories(self) -> int:
        """How many of its replicas have one."""
        return 0 if self.course.is_pilot else self.job.trajectories

    def passages(self) -> Iterator[tuple[int, Passages]]:
        """Blocks of passages, each with its first replica. Each replica's are in order of time."""
        stored = self.stored.passages(self.course.batches()) if self.stored else ()
        records = self.read(Kind.PASSAGES)
        new = ((label.replica, Passages(**unpack_arrays(data))) for label, data in records)
        return heapq.merge(stored, new, key=lambda block: block[0])

    def read_rings(self, first: int, cells: np.ndarray) -> None:
        """Fill cells[replica, cell] with the latest rings, from the replica `first` on."""
        end = first + len(cells)
        if self.stored:
            stored = self.stored.final(first, end)
            cells[: len(stored)] = stored

        def overlaps(label: Label) -> bool:
            move = self._moves.get(round_of(label.unit))
            if move is None:
                return False
            return first - move.course.batch_size(label.replica) < label.replica < end

        for label, payload in self._index.read(self.number, Kind.FINAL, overlaps):
            (replica, cell), rings = self._chunk(label, payload).unpacked()
            rings = rings[max(first - replica, 0) : end - replica]
            row = max(replica - first, 0)
            cells[row : row + len(rings), cell : cell + rings.shape[1]] = rings
