"""What plain rings and ladders share: their starts, their random numbers and their engine."""

import numpy as np

from antsim.engines.common.gaps import gaps_and_leads
from antsim.engines.specs import ENGINES
from antsim.model.course import ceil_div
from antsim.model.job import Point
from antsim.model.rates import ANT, BARE, MARKED
from antsim.switching.orders import JAM, Sampling

_WORDS = 36  # that seed an engine


def start_of(point: Point, state: int) -> np.ndarray:
    """Evenly spaced ants on a marked trail, or one compact jam on bare ground."""
    span, free = (point.ants, BARE) if state == JAM else (point.length, MARKED)
    cells = np.full(point.length, free, dtype=np.uint8)
    cells[np.arange(point.ants) * span // max(point.ants, 1)] = ANT
    return cells


class Mover:
    """Moves rings on. A ring is all the state of the process, so each call may take new seeds."""

    def __init__(self, point: Point, sampling: Sampling, seed: np.random.SeedSequence) -> None:
        self._point, self.sampling = point, sampling
        self._bits = np.random.Philox(seed)
        self._first_state = self._bits.state

    def random_from(self, look: int) -> np.random.Generator:
        """Random numbers that depend only on the look, so that a snapshot need not hold them."""
        self._first_state["state"]["counter"][-1] = look
        self._bits.state = self._first_state
        return np.random.Generator(self._bits)

    def advance(
        self, cells: np.ndarray, looks: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The rings, their hops, their gaps and their leads, each by [look, ring]."""
        spec, durations = ENGINES[self.sampling.engine], np.full(looks, self.sampling.interval)
        parts, all_hops, all_frames = [cells], [], []
        if spec.is_packed:  # copies of one ring would otherwise meet the same attempts
            parts = np.array_split(_turned(cells, random), ceil_div(len(cells), spec.lanes))
        for part in parts:
            seeds = random.bit_generator.random_raw((1 if spec.is_packed else len(part), _WORDS))
            engine = spec.start(self._point.model, part, seeds)
            hops, _, frames = engine.advance(durations, np.arange(len(part)), 2**62)
            all_hops.append(hops)
            all_frames.append(frames)
        frames = np.hstack(all_frames) if len(parts) > 1 else frames
        return frames, np.hstack(all_hops), *gaps_and_leads(frames, self._point.ants)


def _turned(cells: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each ring, turned by a random number of cells."""
    rings, length = cells.shape
    twice = np.concatenate([cells, cells], axis=1)
    windows = np.ndarray((rings, length, length), np.uint8, twice, strides=(2 * length, 1, 1))
    return windows[np.arange(rings), random.integers(length, size=rings)]
