"""What to simulate for one point in one round, and the tallies that come back."""

import json
import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

EVEN, JAM = STATES = (0, 1)
STATE_NAMES = ("even", "jam")

# The tallies are an array [repeat, state, one of these].
TIME, HOPS, EXITS = range(3)
NEAR_EXITS = 3  # the exits, if the states were defined by `Gaps.inner`
PATH_TIME = 4  # summed over the exits: the time since the ring was last within its own threshold
EARLY_FRONT, LATE_FRONT = 5, 6  # the mean gap of a ladder's first ring, in each half of the time
TALLIES = 7

_INNER_SHARE = 1 / 8


class Stage(StrEnum):
    SURVEY = "survey"  # plain rings, to find the states
    COUNT = "count"  # plain rings, to count their switches and hops
    PILOT = "pilot"  # ladders, to size those of the next stage
    SPLIT = "split"  # ladders, to measure


class Gaps(NamedTuple):
    """A ring is even from when its largest gap is ≤ `low` until that is ≥ `high`, else a jam."""

    low: int
    high: int

    @property
    def inner(self) -> "Gaps":
        """Nearer to each other. Gaps scatter about as their square roots, so that is the scale."""
        low, high = np.sqrt(self)
        step = _INNER_SHARE * (high - low)
        return Gaps(math.floor((low + step) ** 2), math.ceil((high - step) ** 2))

    def reached(self, state: int, gaps: np.ndarray) -> np.ndarray:
        """Which gaps lie within the threshold of that state."""
        return gaps >= self.high if state == JAM else gaps <= self.low


class Sampling(NamedTuple):
    """How the rings of one repeat are run. Times are counted in looks at their gaps."""

    interval: float  # between looks
    burn_in: int
    looks: int  # after the burn-in
    state: int | None = None  # that a ladder samples; None for a plain ring
    rungs: int = 1
    depth: float = 0.0  # −log₁₀ of the weight of a ladder's first ring
    engine: str = ""

    @property
    def duration(self) -> float:
        return self.interval * (self.burn_in + self.looks)


class Order(NamedTuple):
    stage: Stage
    repeats: int  # which are independent
    gaps: Gaps | None  # None unless two states are known
    samplings: tuple[Sampling, ...]  # one for plain rings, and else one for each ladder
    warm_up: Sampling | None = None  # of the plain ring from which a ladder begins

    def ladder(self, state: int) -> Sampling | None:
        return next((each for each in self.samplings if each.state == state), None)

    def to_json(self) -> str:
        return json.dumps(self)

    @classmethod
    def from_json(cls, text: str) -> "Order":
        stage, repeats, gaps, samplings, warm_up = json.loads(text)
        own = tuple(map(Sampling._make, samplings))
        return cls(Stage(stage), repeats, gaps and Gaps(*gaps), own, warm_up and Sampling(*warm_up))


class Done(NamedTuple):
    """An order, and what its finished repeats gave."""

    order: Order
    # "repeat" and "tallies"; from a survey, "gaps" and "hops" [repeat, look] in place of tallies.
    arrays: dict[str, np.ndarray]


History = Sequence[Done]


def of_stage(history: History, *stages: Stage) -> list[Done]:
    return [done for done in history if done.order.stage in stages]
