"""The sections and keys of a parameter file, and the other spellings that mean the same."""

import os
import re
from collections import UserString
from collections.abc import KeysView, Mapping, Sequence, ValuesView
from decimal import Decimal
from fractions import Fraction
from itertools import islice

import numpy as np

from antsim.config.limits import MAX_POINTS
from antsim.config.values.hints import GREEK_IN_MODEL, hint
from antsim.config.values.scalars import COMMA_ADVICE
from antsim.config.values.setting import (
    Setting,
    Settings,
    closest,
    either,
    fold,
    printable,
    refuse,
    show,
)
from antsim.model.lattice import END_PARAMETERS
from antsim.model.rates import PARAMETERS, RateTable

SECTIONS = {
    "model": ("name", *PARAMETERS, "negative_rates", *RateTable._fields),
    "lattice": (
        *("length", "density", "ants", "initial", "pheromone"),
        *("boundary", *END_PARAMETERS, "hop_factors"),
    ),
    "run": (
        *("time", "burn_in", "replicas", "seed", "engine"),
        *("precision", "max_time", "stop_at_branches", "auto_version", "history"),
        *("lifetime_error", "lifetime_gaps"),
    ),
    "output": (
        *("path", "sample_interval", "sample_times", "trajectories"),
        *("observables", "lags", "series", "detectors"),
    ),
}
SECTION_OF = {key: section for section, keys in SECTIONS.items() for key in keys}

_ALIASES = {"l": "length", "rho": "density", "ρ": "density", "m": "ants", "burnin": "burn_in"}
_ALIASES |= {"alpha": "entry", "α": "entry", "beta": "exit", "β": "exit"}
_CASELESS = {key: key for key in SECTION_OF if key[0] not in "qQ"} | _ALIASES
# The paper stars every parameter: its q* is the rate q, and its q^{*01} is q01.
_STAR = r"(?:star|[*⋆∗])"
_DERIVED = re.compile(rf"f(?:10?{_STAR}?|{_STAR}?0?1|01{_STAR})")


def proper_key(typed: str) -> str | None:
    typed = typed.strip()
    if typed[:1] in ("q", "Q"):  # the one place where case matters
        suffix = _bare(typed[1:])
        if re.fullmatch(f"{_STAR}?01|01{_STAR}", suffix):
            return typed[0] + "01"
        return typed[0] if re.fullmatch(f"{_STAR}?", suffix) else None
    return "f" if re.fullmatch(f"f{_STAR}", _bare(typed)) else _CASELESS.get(fold(typed))


def _bare(typed: str) -> str:
    return fold(typed).replace("_", "")


def proper_section(origin: str, typed: str) -> str:
    if fold(typed) in SECTIONS:
        return fold(typed)
    meant = closest(typed, SECTIONS)
    advice = f"Did you mean [{meant}]? " if meant else ""
    if other := hint(typed):
        advice = f"{other} "
    names = either(list(SECTIONS), "and")
    refuse(origin, f"unknown section [{_short(typed)}]. {advice}The sections are {names}.")


def locate(origin: str, section: str | None, typed: str, value: object) -> tuple[str, Setting]:
    """The proper name of a key, and its setting. Without a section, any key will do."""
    key = proper_key(typed)
    as_typed = Setting(origin, f"{section}.{_short(typed)}" if section else _short(typed), value)
    if key is None:
        as_typed.refuse(_unknown_key(section, typed))
    home = SECTION_OF[key]
    if section == "model" and fold(typed) in ("alpha", "beta", "α", "β"):
        as_typed.refuse(f"no model has this key. {GREEK_IN_MODEL}")
    if section not in (None, home):
        as_typed.refuse(f"this key belongs in [{home}], not in [{section}]. Move it there.")
    spelling = "" if typed == key else f" (written {_short(typed)})"
    return key, Setting(origin, f"{home}.{key}{spelling}", plain(value))


def collect(origin: str, document: object) -> Settings:
    if not isinstance(document, Mapping):
        refuse(origin, f"expected sections such as [model] and [lattice], not {show(document)}.")
    settings = Settings(origin)
    seen: dict[str, str] = {}
    for typed_section, entries in document.items():
        typed_section = str(typed_section)
        if not isinstance(entries, Mapping) and not (
            entries is None and fold(typed_section) in SECTIONS
        ):
            _refuse_outside_sections(origin, typed_section, entries)
        section = proper_section(origin, typed_section)
        if section in seen:
            twins = f"[{_short(seen[section])}] and [{_short(typed_section)}]"
            refuse(origin, f"{twins} are duplicates of one section. Join them.")
        seen[section] = typed_section
        for typed, value in (entries or {}).items():
            settings.add(*locate(origin, section, str(typed), value))
    return settings


def plain(value: object, depth: int = 0) -> object:
    """Any number, sequence or mapping as the Python number, list or dictionary of a file."""
    if type(value) in (int, float, str):  # first, since lists of them may be long
        return value
    if isinstance(value, np.floating) and value.itemsize < 8:
        nearest = np.rint(value)  # a grid of these misses whole numbers by its own rounding
        is_whole = np.isfinite(value) and abs(value - nearest) <= 4 * np.spacing(abs(nearest))
        # And float32(0.1) means 0.1, not 0.10000000149.
        return float(nearest if is_whole and np.spacing(abs(value)) < 1e-2 else str(value))
    if isinstance(value, np.generic):
        return float(value) if isinstance(value, np.floating) else value.item()
    if isinstance(value, Fraction | Decimal):
        return int(value) if str(value).isdecimal() else float(value)
    if isinstance(value, UserString):
        return str(value)
    if isinstance(value, os.PathLike | str | bytes | int | float) or depth > 2:
        return value
    if isinstance(value, Mapping):
        return {plain(key, 3): plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        value = np.asarray(value)
        if value.ndim == 0:
            return plain(value[()], 3)
        if value.ndim == 1 and value.dtype in (np.float64, np.int64):
            return value[: MAX_POINTS + 1].tolist()
    if isinstance(value, Sequence | np.ndarray | KeysView | ValuesView):
        # One value past the limit is enough to have the sweep refused.
        return [plain(item, depth + 1) for item in islice(value, MAX_POINTS + 1)]
    return value


def _refuse_outside_sections(origin: str, typed: str, value: object) -> None:
    setting = Setting(origin, _short(typed), value)
    if key := proper_key(typed.rpartition(".")[2]):
        setting.refuse(f"this key belongs in the section [{SECTION_OF[key]}]. Move it there.")
    if fold(typed) in SECTIONS:
        keys = either(SECTIONS[fold(typed)][:3], "and")
        setting.refuse(f"must be a section, [{fold(typed)}], that holds keys such as {keys}.")
    setting.refuse(f"{_unknown_key(None, typed)} Keys go in {either(list(SECTIONS))}.")


def _unknown_key(section: str | None, typed: str) -> str:
    if re.fullmatch("[0-9]+", typed):  # YAML reads {q: 0,25} as the keys q and 25
        return f"unknown key; {COMMA_ADVICE}."
    if fold(typed) == "n":
        return "N is ambiguous. Use lattice.ants for the ants, or lattice.length for the cells."
    if fold(typed) in SECTIONS:
        return f"[{fold(typed)}] is a section, not a key. A model is chosen with model.name."
    if _DERIVED.fullmatch(_bare(typed)):
        return "this coefficient follows from q, Q, f, q01 and Q01. Remove it."
    if advice := hint(typed):
        return f"unknown key. {advice}"
    meant = closest(typed, [*_CASELESS, "q01", "q_star"])
    if meant in ("q01", "q_star") or (typed[:1] in ("q", "Q") and not meant):
        return "unknown key. Did you mean q, Q, q01 or Q01? Their case matters."
    if meant:
        key = _CASELESS[meant]
        return f"unknown key. Did you mean {SECTION_OF[key]}.{key}?"
    if section:
        return f"unknown key. [{section}] takes {either(SECTIONS[section], 'and')}."
    return "unknown key. Check its spelling."


def _short(typed: str) -> str:
    return printable(typed[:60])
