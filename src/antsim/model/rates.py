"""Models: parameters in, rate table out.

A free cell sees `behind` and `ahead`, the number of consecutive ants on its left and on its
right, capped at 2. Four 3×3 arrays indexed [behind][ahead] define a continuous-time model.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from antsim.model.parameters import Parameter, declare, declared_in

ANT, BARE, MARKED = 0, 1, 2

NEGATIVE_RATES = ("reverse", "clamp", "error")
PARALLEL = "chowdhury-parallel"
_LONE_ANT_EFFECT = (-1.0, 1e6)

Rates = tuple[tuple[float, ...], ...]


class RateTable(NamedTuple):
    hop_bare: np.ndarray  # 1 0 → 0 2
    hop_marked: np.ndarray  # 2 0 → 0 2
    evaporate: np.ndarray  # 2 → 1
    deposit: np.ndarray  # 1 → 2

    @property
    def hop(self) -> np.ndarray:
        """Hop rates indexed [marked][behind][ahead]."""
        return np.array([self.hop_bare, self.hop_marked])

    @property
    def flip(self) -> np.ndarray:
        """Rates at which the mark changes without a hop, indexed [marked][behind][ahead]."""
        return np.array([self.deposit, self.evaporate])

    @property
    def common_hop_rate(self) -> float | None:
        """The rate of every hop, if marks and neighbours make no difference, as in the TASEP."""
        rates = self.hop[:, :, 1:]
        return None if np.ptp(rates) else float(rates.max())

    @property
    def largest_rate(self) -> float:
        """The largest total rate of one free cell."""
        return float((self.hop + self.flip).max())


@dataclass(frozen=True, eq=False)
class Model:
    """One model at one set of parameter values. Those that it lacks are NaN."""

    name: str
    # In sweep order, slowest first.
    q: float = declare(Parameter("q", "hop rate onto a bare cell", paper_value=0.25))
    Q: float = declare(Parameter("Q", "hop rate onto a marked cell", paper_value=1.0))
    f: float = declare(Parameter("f", "evaporation rate", paper_value=0.0005))
    q01: float = declare(Parameter("q_{01}", "lone-ant effect on bare cells", _LONE_ANT_EFFECT))
    Q01: float = declare(Parameter("Q_{01}", "lone-ant effect on marked cells", _LONE_ANT_EFFECT))
    negative_rates: str = "reverse"
    custom_rates: tuple[Rates, ...] = ()  # in the order of RateTable's fields

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        # Without the NaNs, which would make a model unequal to itself.
        return self.name, *self.parameters.values(), self.negative_rates, self.custom_rates

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def kind(self) -> "ModelKind":
        return MODELS[self.name]

    @property
    def parameters(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in self.kind.defaults}

    @property
    def is_parallel(self) -> bool:
        """Whether time counts steps. Such a model has no rate table."""
        return self.kind.is_parallel

    @cached_property
    def table(self) -> RateTable:
        build = self.kind.table
        if build is None:
            raise TypeError(f"{self.name} has probabilities, not rates")
        return build(self)

    @cached_property
    def has_negative_rates(self) -> bool:
        """Whether the paper's evaporation rate is negative in some neighbourhood."""
        return self.kind.has_tuned_evaporation and bool((printed_evaporation(self) < 0).any())

    @cached_property
    def event_table(self) -> RateTable:
        """The rate table or, in discrete time, the probabilities per step in the same form."""
        return _chowdhury(self) if self.is_parallel else self.table


PARAMETER_TABLE = declared_in(Model)
PARAMETERS = tuple(PARAMETER_TABLE)


def hop_rates(rate: float, lone_ant_effect: float = 0.0) -> np.ndarray:
    """The hop rate with 0, 1 and 2 ants ahead."""
    return np.array([0.0, rate * (1 + lone_ant_effect), rate])


def mean_hop_rates(model: Model) -> np.ndarray:
    """u: the solvable model's hop rates, averaged over the stationary mark."""
    bare, marked = hop_rates(model.q, model.q01), hop_rates(model.Q, model.Q01)
    return (model.f * bare + model.q * marked) / (model.f + model.q)


def net_evaporation(model: Model) -> np.ndarray:
    """g: the solvable model's net flow from marked to bare, in units of the bare weight."""
    bare, marked = hop_rates(model.q, model.q01), hop_rates(model.Q, model.Q01)
    # In this order no sum rounds below zero at Q = q, and Q cancels exactly where behind = ahead.
    weighted = model.f * bare[:, None] + model.q * (bare + (marked[:, None] - marked))
    return weighted / (model.f + model.q)


def printed_evaporation(model: Model) -> np.ndarray:
    """The evaporation rate as the paper gives it, which can be negative."""
    return model.f / model.q * net_evaporation(model)


def _table(*rates: np.ndarray | float | Rates) -> RateTable:
    # Adding 0.0 turns -0.0 into 0.0, and the broadcast view into an array.
    return RateTable(*(np.broadcast_to(rate, (3, 3)) + 0.0 for rate in rates))


def _solvable(model: Model) -> RateTable:
    reverse = model.negative_rates == "reverse" and model.f > 0
    return _table(
        hop_rates(model.q, model.q01),
        hop_rates(model.Q, model.Q01),
        np.maximum(printed_evaporation(model), 0),
        np.maximum(-net_evaporation(model), 0) if reverse else 0,
    )


def _chowdhury(model: Model) -> RateTable:
    return _table(hop_rates(model.q), hop_rates(model.Q), model.f, 0)


def _tasep(model: Model) -> RateTable:
    return _table(hop_rates(model.q), hop_rates(model.q), 0, 0)


def _antal_schutz(model: Model) -> RateTable:
    hop = hop_rates(model.Q, model.Q01)
    return _table(hop, hop, 0, 0)


def _custom(model: Model) -> RateTable:
    return _table(*model.custom_rates)


class ModelKind(NamedTuple):
    defaults: Mapping[str, float | None]  # its parameters in sweep order; None if required
    table: Callable[[Model], RateTable] | None  # None in discrete time
    # Whether evaporation is tuned as in the paper: it divides by q, and can come out negative.
    has_tuned_evaporation: bool = False
    takes_tables: bool = False  # whether the user gives the rate table itself

    @property
    def is_parallel(self) -> bool:
        return self.table is None

    @property
    def keys(self) -> tuple[str, ...]:
        """What the model takes in the [model] section, besides its name."""
        repair = ("negative_rates",) * self.has_tuned_evaporation
        return *self.defaults, *repair, *RateTable._fields * self.takes_tables


MODELS = {
    "solvable": ModelKind(
        {"q": None, "Q": None, "f": None, "q01": 0.0, "Q01": 0.0},
        _solvable,
        has_tuned_evaporation=True,
    ),
    "chowdhury": ModelKind({"q": None, "Q": None, "f": None}, _chowdhury),
    PARALLEL: ModelKind({"q": None, "Q": None, "f": None}, None),
    "tasep": ModelKind({"q": 1.0}, _tasep),
    "antal-schutz": ModelKind({"Q": None, "Q01": 0.0}, _antal_schutz),
    "custom": ModelKind({}, _custom, takes_tables=True),
}
