"""The ledger: a job, the rounds of work that were planned for it, and what they have recorded.

A new run has an empty ledger, a resumed one that of its checkpoint, and an extension one whose
*base* is the stored result. A finished result is a ledger with a base and nothing else.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from antsim.ledger.index import Index
from antsim.ledger.layout import Layout
from antsim.ledger.records import Kind, StoredRecord
from antsim.ledger.rounds import PREVIEW, Move, Round, Unit, decode_rounds, is_preview, round_of
from antsim.model.job import Job, Point, find_points
from antsim.results.chunks import Shape, trajectory_chunk
from antsim.results.stored_sums import StoredPoint, StoredSums

Tasks = Mapping[int, list[int]]  # the points that are planned together, keyed by the first of them


class Ledger:
    def __init__(
        self, job: Job, tasks: Tasks, base: StoredSums | None = None, layout: Layout | None = None
    ) -> None:
        self.job, self.tasks, self.base, self.layout = job, tasks, base, layout or Layout()
        self.first_request = len(base.job.requests) if base else 0  # the base has the others
        self.opening: list[Round] = []  # the rounds that were planned before any work
        self.rounds: dict[int, list[Round]] = {task: [] for task in tasks}
        self.moves: dict[int, dict[int, Move]] = defaultdict(dict)  # by point and round number
        self.previews: dict[int, dict[int, Move]] = defaultdict(dict)  # likewise
        self.units: dict[int, Unit] = {}
        # For each unit: the seconds that its points will have cost by the end of its round.
        self.cost_so_far: dict[int, float] = {}
        self._point_seconds: dict[int, float] = defaultdict(float)
        self.index = Index()
        self.stored: dict[int, StoredPoint] = {}  # the points that the base has
        if base:
            places = enumerate(find_points(job.points, base.job.points))
            self.stored = {new: StoredPoint(base, old) for new, old in places if old is not None}

    def open_with(self, rounds: Iterable[Round]) -> None:
        self.opening = list(rounds)
        self.add_rounds(self.opening)

    def add_rounds(self, rounds: Iterable[Round]) -> None:
        """A round is left out unless it directly follows the last one of its task."""
        for new in sorted(rounds, key=lambda each: each.number):
            if new.task in self.tasks and new.after == self.last_number(new.task):
                self.rounds[new.task].append(new)
                self.units.update((unit.id, unit) for unit in new.units)
                for point, move in new.moves.items():
                    self.moves[point][new.number] = move
                for point, move in new.previews.items():
                    self.previews[point][new.number + PREVIEW] = move
                self._add_costs(new.units)

    def _add_costs(self, units: tuple[Unit, ...]) -> None:
        for unit in units:
            for batch in unit.batches:
                self._point_seconds[batch.point] += unit.seconds / len(unit.batches)
        for unit in units:
            seconds = self._point_seconds[unit.batches[0].point]
            self.cost_so_far[unit.id] = 0.0 if is_preview(unit.id) else seconds

    def add(self, records: Iterable[tuple[Path, StoredRecord]]) -> None:
        """Take in records, each with the file that holds it."""
        rounds = []
        for path, record in records:
            if record.label.kind == Kind.PLAN and record.payload:
                rounds += decode_rounds(record.payload)
            else:
                self.index.add(path, record)
        self.add_rounds(rounds)

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Keep the files open for many small reads."""
        base = self.base.reopened() if self.base else contextlib.nullcontext()
        with contextlib.closing(self.index), base:
            yield

    def last_number(self, task: int) -> int:
        """That of the task's last round; −1 if it has none."""
        return self.rounds[task][-1].number if self.rounds[task] else -1

    def move(self, unit: Unit, point: int) -> Move:
        """The move of a point that this unit serves."""
        return (self.previews if is_preview(unit.id) else self.moves)[point][round_of(unit.id)]

    def point_of(self, unit: Unit) -> Point:
        """Its first point. The others have the same model and length."""
        return self.job.points[unit.batches[0].point]

    def trajectory_chunks(self, unit: Unit) -> dict[int, Shape]:
        """The chunk shape of each point of a unit. They share a buffer, and so a frame count."""
        shapes = {}
        for point, first, _ in unit.batches:
            course, length = self.move(unit, point).course, self.job.points[point].length
            frames, batch = course.timeline.intervals + 1, course.batch_size(first)
            shapes[point] = trajectory_chunk(self.job.trajectories, frames, length, batch)
        frames = min(shape[1] for shape in shapes.values())
        return {point: (shape[0], frames, shape[2]) for point, shape in shapes.items()}

    @property
    def is_planned(self) -> bool:
        """Whether the opening rounds are all the work. If not, later ones follow from results."""
        job = self.job
        return not (job.precision or job.lifetimes) and self.first_request >= len(job.history)

    def pending(self, task: int) -> list[Unit]:
        """The units that can be done now: those left of the task's first unfinished round."""
        for each in self.rounds[task]:
            if units := [unit for unit in each.units if unit.id not in self.index.finished]:
                return units
        return []

    def has_ended(self, task: int) -> bool:
        """Whether no more rounds will be planned for the task."""
        rounds = self.rounds[task]
        return self.is_planned or (bool(rounds) and not rounds[-1].moves)

    @property
    def is_complete(self) -> bool:
        return all(self.has_ended(task) and not self.pending(task) for task in self.tasks)

    def finished_points(self) -> list[int]:
        """The points that have no unit to do, and that no later round will move."""
        waiting = set[int]()
        for task, rounds in self.rounds.items():
            if self.has_ended(task):
                continue
            last = rounds[-1] if rounds else None
            if last and last.request == len(self.job.history) and not last.is_opening:
                waiting.update(last.moves)  # the points that it left out had met the target
            else:
                waiting.update(self.tasks[task])
        for unit in self.units.keys() - self.index.finished:
            waiting.update(batch.point for batch in self.units[unit].batches)
        return sorted(
            point for task in self.tasks.values() for point in task if point not in waiting
        )
