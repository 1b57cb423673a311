"""Each replica's seed and first ring."""

import math
from functools import lru_cache
from pathlib import Path

import numpy as np

from antsim.ledger.rounds import Batch
from antsim.model.course import Start
from antsim.model.job import Job, Point
from antsim.model.rates import ANT, BARE, MARKED
from antsim.planning.source import Source
from antsim.theory.ring.product_form import cluster_counts, product_form
from antsim.theory.trail.known import has_equal_reservoirs, ring_form
from antsim.theory.trail.reservoirs import reservoir

# A replica's words: for its engine, for drawing its ring, and for its number of clusters.
ENGINE_WORDS = np.s_[:, :36]
_RING_WORDS, _CLUSTER_WORD = np.s_[:, 36:40], np.s_[:, 40]
_WORDS = 44  # Philox counts in fours


def start_name(job: Job, point: Point) -> str:
    initial = job.sweep.initial
    if isinstance(initial, Path):
        return "result"
    if initial != "auto":
        return "literal" if initial.isdigit() else initial
    model, length, _, lattice = point
    plain = "empty" if lattice.is_open else "random"
    if job.sweep.pheromone != "all":
        return plain
    if ring_form(model, length, lattice) or has_equal_reservoirs(length, lattice):
        return "stationary"
    has_halves = job.precision or job.replicas >= job.rules.fewest_mixed_replicas
    return "mixed" if has_halves and job.rules.mixes_starts else plain


def own_start(job: Job, point: Point) -> Start:
    """The start as the job alone defines it. `Source.start` adds what a continued result knows."""
    name, form = start_name(job, point), ring_form(point.model, point.length, point.lattice)
    is_uniform = form and form.y == form.pheromone_fraction == 1
    is_stationary_too = name == "random" and job.sweep.pheromone == "all" and is_uniform
    age = math.inf if name == "stationary" or is_stationary_too else 0.0
    return Start(name, age, is_mixed=name == "mixed")


class Starts:
    """Raises InputError at once if the job continues a result that does not fit it."""

    def __init__(self, job: Job, name: str = "", output: Path | None = None) -> None:
        """`name` is that of the parameter file, for messages."""
        self._job, self.source = job, None
        if isinstance(job.sweep.initial, Path):
            self.source = Source(job, job.sweep.initial, name, output)

    @property
    def digest(self) -> str:
        return self.source.digest if self.source else ""

    def start(self, index: int) -> Start:
        if self.source:
            return self.source.start(index)
        return own_start(self._job, self._job.points[index])

    def words(self, batch: Batch, round_number: int = 0) -> np.ndarray:
        """Random words [replica, word]. No two replicas, points or rounds get the same ones.

        Each point has a stream for each round, in which a replica has its own place whatever the
        batches are.
        """
        # With the same seed, a continuation must not replay the random numbers that led to it.
        key = (batch.point, self.source.salt if self.source else 0)
        sequence = np.random.SeedSequence(
            self._job.seed, spawn_key=(*key, round_number) if round_number else key
        )
        stream = np.random.Philox(sequence, counter=batch.first * _WORDS // 4)
        return stream.random_raw((batch.replicas, _WORDS))

    def draw(self, name: str, batch: Batch, words: np.ndarray, cells: np.ndarray) -> None:
        """Fill cells[replica, cell] with the start of that name."""
        point = self._job.points[batch.point]
        free = MARKED if self._job.sweep.pheromone == "all" else BARE
        if self.source:
            cells[:] = self.source.rings(batch)
        elif name == "literal":
            cells[:] = np.frombuffer(str(self._job.sweep.initial).encode(), np.uint8) - ord("0")
        elif point.lattice.is_open:
            _draw_trails(name, cells, words, point, batch.first, free)
        elif name in ("stationary", "random"):
            form = product_form(point.model) if name == "stationary" else None
            y, marked = form[:2] if form else (1.0, float(free == MARKED))
            _draw_clustered(cells, words, point, y, marked)
        elif name == "mixed":
            _spread(cells[batch.first % 2 :: 2], point.ants, point.ants, BARE)
            _spread(cells[1 - batch.first % 2 :: 2], point.ants, point.length, MARKED)
        else:
            _spread(cells, point.ants, point.length if name == "even" else point.ants, free)


def _draw_trails(
    name: str, cells: np.ndarray, words: np.ndarray, point: Point, first: int, free: int
) -> None:
    if name == "stationary":
        from antsim.engines.starts.reservoir import draw_trails  # LLVM is slow to import

        state = reservoir(point.model, point.lattice.ends["entry_density"])
        draw_trails(cells, words[_RING_WORDS].copy(), *state)
    elif name == "mixed":
        cells[first % 2 :: 2], cells[1 - first % 2 :: 2] = ANT, BARE
    else:
        cells[:] = ANT if name == "full" else free


def _spread(cells: np.ndarray, ants: int, span: int, free: int) -> None:
    """Place the ants evenly over the first `span` cells of each ring."""
    cells[:] = free
    cells[:, np.arange(ants) * span // max(ants, 1)] = ANT


@lru_cache(maxsize=64)
def _cumulative_clusters(y: float, ants: int, free: int) -> tuple[np.ndarray, np.ndarray]:
    counts, probabilities = cluster_counts(y, ants, free)
    return counts, probabilities.cumsum()


def _draw_clustered(
    cells: np.ndarray, words: np.ndarray, point: Point, y: float, marked: float
) -> None:
    from antsim.engines.starts.clustered import draw_rings  # LLVM is slow to import

    counts, cumulative = _cumulative_clusters(y, point.ants, point.free)
    uniforms = ((words[_CLUSTER_WORD] >> 12) + 0.5) * 2.0**-52
    clusters = counts[np.searchsorted(cumulative, uniforms * cumulative[-1])]
    draw_rings(cells, words[_RING_WORDS].copy(), point.ants, clusters, marked)
