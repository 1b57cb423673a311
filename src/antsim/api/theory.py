"""Theory from a parameter file, from options, or from both: `antsim.exact` and its command."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from antsim.config.keys import SECTION_OF, plain
from antsim.config.load import ConfigSource, override, read_settings, resolve
from antsim.config.sections.model import model_name
from antsim.config.sections.sampling import read_lags
from antsim.config.values.setting import Setting, Settings, choice, fold
from antsim.model.job import Sweep
from antsim.model.rates import MODELS, PARAMETER_TABLE
from antsim.theory.curves import METHODS, exact_columns
from antsim.theory.ring.hop_variance import exact_hop_variance
from antsim.theory.ring.observables import AXES, observable_columns
from antsim.theory.trail.known import PROFILES
from antsim.theory.trail.profiles import profile_columns

_DYNAMIC = "dynamic_correlation"
EXACT_OBSERVABLES = (*AXES, _DYNAMIC)
KEY_OF_OPTION = {"model": "name", "rho_grid": "density"}  # where the two differ
_KEYS_OF_A_RUN = ("time", "precision", "max_time", "history", "sample_times")


class Question(NamedTuple):
    """What to calculate, checked but not yet answered."""

    sweep: Sweep
    method: str
    observable: str | None
    lags: tuple[float, ...] = ()  # of the dynamic correlation


def exact(
    config: ConfigSource | None = None,
    *,
    model: str | None = None,
    q: object = None,
    Q: object = None,
    f: object = None,
    q01: object = None,
    Q01: object = None,
    density: object = None,
    rho_grid: object = None,
    length: object = None,
    ants: object = None,
    method: str = METHODS[0],
    observable: str | None = None,
    lags: object = None,
    negative_rates: str | None = None,
    overrides: Sequence[str] = (),
) -> dict[str, np.ndarray]:
    """The columns that `antsim exact` prints, as NumPy arrays with one entry a row.

    `config` is the path of a parameter file, or a mapping of the same shape. The keywords
    replace its values, as do `overrides` such as "model.f=0.1". Each number may also be a
    sequence, or a range such as "0:1:101". `rho_grid` is another name for `density`.
    `observable="dynamic_correlation"` takes `lags`, and needs a small ring.

    Without `config`, q = 0.25, Q = 1 and f = 0.0005 where the model has no default of its own.
    Without a length the ring is infinite. Bad input raises `antsim.errors.InputError`.

    >>> exact(model="tasep", density=[0.25, 0.5])["current"]
    array([0.1875, 0.25  ])
    """
    keywords = {"model": model, "q": q, "Q": Q, "f": f, "q01": q01, "Q01": Q01}
    keywords |= {"negative_rates": negative_rates, "density": density, "rho_grid": rho_grid}
    keywords |= {"length": length, "ants": ants}
    keywords |= {"method": method, "observable": observable, "lags": lags}
    options = [
        (KEY_OF_OPTION.get(name, name), Setting("", name, plain(value)))
        for name, value in keywords.items()
        if value is not None
    ]
    return answer(build_question(config, options, overrides))


def build_question(
    config: ConfigSource | None, options: Iterable[tuple[str, Setting]], overrides: Sequence[str]
) -> Question:
    """Each option is a key of the parameter file, or else "method" or "observable"."""
    options, asked = list(options), Settings("")
    for key, setting in options:
        if key not in SECTION_OF:
            asked.add(key, setting)
    given = asked.get("method")
    method = choice(given, METHODS) if given else METHODS[0]
    given = asked.get("observable")
    observable = choice(given, EXACT_OBSERVABLES) if given else None
    if observable == _DYNAMIC:
        # `antsim.exact` cannot tell its default method from one that was asked for.
        if method not in (METHODS[0], "master-equation"):
            asked.given["method"].refuse(f"only master-equation gives {_DYNAMIC}. Use that.")
    elif given and observable in PROFILES:
        if method not in (METHODS[0], "master-equation"):
            given.refuse(f"only {METHODS[0]} and master-equation give it, not {method}. Use one.")
    elif given and method != METHODS[0]:
        given.refuse(f"only the method {METHODS[0]} gives observables, not {method}. Drop one.")

    settings = Settings("") if config is None else read_settings(config)
    override(settings, overrides, [option for option in options if option[0] in SECTION_OF])
    if config is None:
        settings.given = dict(_paper_rates(model_name(settings))) | settings.given
    # Here, lags need not fit the sampling of a run.
    lags = settings.given.pop("lags", None)
    if lags:
        settings.given.pop("observables", None)
    if observable == _DYNAMIC and lags is None:
        asked.given["observable"].refuse(
            "needs lags. Give them as in --lags 1,5,25, or output.lags."
        )
    if observable != _DYNAMIC and lags and "lags" in dict(options):
        lags.refuse(f"has no effect without the observable {_DYNAMIC}. Ask for that, or drop this.")
    if _is_infinite(settings.get("length")):
        if ants := settings.get("ants"):
            ants.refuse("an infinite ring has no number of ants. Give a density, as by --rho-grid.")
        if factors := settings.get("hop_factors"):
            factors.refuse("an infinite lattice has no slow cells. Give a length, or remove this.")
        # An infinite ring cannot be run, and a literal start would bring its length back.
        for key in ("length", "initial", *_KEYS_OF_A_RUN):
            settings.given.pop(key, None)
    sweep = resolve(settings, config or {}, need_run=False).sweep
    return Question(sweep, method, observable, read_lags(lags, sweep.models[0].is_parallel))


def answer(question: Question) -> dict[str, np.ndarray]:
    sweep, method, observable, lags = question
    if observable == _DYNAMIC:
        from antsim.theory.master_equation.dynamics import correlation_columns  # slow to import

        columns = correlation_columns(sweep, lags)
    elif observable and observable in PROFILES:
        columns = profile_columns(sweep, observable, method)
    elif observable:
        columns = observable_columns(sweep, observable)
    else:
        columns = exact_columns(sweep, method)
    first, rows = sweep.models[0], len(columns["density"])
    columns["model"] = np.full(rows, first.name)
    if first.kind.has_tuned_evaporation:
        columns["negative_rates"] = np.full(rows, first.negative_rates)
    if method == METHODS[0] and not observable:
        variances = np.array([exact_hop_variance(*point) for point in sweep.points])
        if np.isfinite(variances).any():
            columns["hop_variance"] = variances
    return columns


def _paper_rates(name: str) -> Iterator[tuple[str, Setting]]:
    for key, default in MODELS[name].defaults.items():
        if default is None:
            yield key, Setting("", f"model.{key}", PARAMETER_TABLE[key].paper_value)


def _is_infinite(length: Setting | None) -> bool:
    value = length.value if length else None
    return isinstance(value, str | float) and fold(str(value)) in ("inf", "infinite", "infinity")
