"""Words on a figure: a legend names what varies, and a title what all curves share."""

import re
from collections.abc import Mapping, Sequence

from antsim.config.values.setting import printable
from antsim.model.lattice import END_PARAMETERS, swept_cell_columns
from antsim.model.rates import PARAMETER_TABLE, PARAMETERS

Traits = Mapping[str, float | str]  # the parameters of one curve, by the names of their columns

_SYMBOLS = {name: parameter.symbol for name, parameter in PARAMETER_TABLE.items()}
_SYMBOLS |= {"length": "L", "ants": "M", "density": r"\rho", "lag": "t", "time": "t"}
_SYMBOLS |= {"entry": r"\alpha", "entry_density": r"\rho_\mathrm{in}"}
_SYMBOLS |= {"exit": r"\beta", "exit_density": r"\rho_\mathrm{out}"}
_MEANINGS = {name: parameter.meaning for name, parameter in PARAMETER_TABLE.items()}
_MEANINGS |= {"length": "length", "density": "ant density"}
_MEANINGS |= {"entry": "entry rate", "entry_density": "entry density"}
_MEANINGS |= {"exit": "exit rate", "exit_density": "exit density"}
_LATTICE = ("length", "ants", "density", *END_PARAMETERS, "hop_factors")
_ORDER = ("file", "model", "negative_rates", *PARAMETERS, *_LATTICE)
_LAST = ("lag", "time", "detector", "state")
_LONGEST_FILE_NAME = 50
CHARACTERS_PER_INCH = 15  # at the size of a title


def axis_label(key: str, is_parallel: bool = False) -> str:
    if swept_cell_columns([key]):
        return f"hop factor of cell {_cell(key)}"
    meaning = _MEANINGS[key].replace("rate", "probability") if is_parallel else _MEANINGS[key]
    return f"{meaning} ${_SYMBOLS[key]}$"


def plain(text: str) -> str:
    """A user's text, escaped so that matplotlib does not read it as a formula."""
    return printable(text).replace("$", r"\$")


def describe(traits: Traits, digits: int = 6) -> str:
    keys = [*_ORDER, *swept_cell_columns(sorted(traits)), *_LAST]
    return ", ".join(_phrase(key, traits[key], digits) for key in keys if key in traits)


def printed_length(text: str) -> int:
    """Roughly, in characters, with a symbol such as \\rho counted as one."""
    return len(re.sub(r"[${}^_]", "", re.sub(r"\\[a-z]+", "x", text)))


def wrapped(description: str, characters: float) -> str:
    """Broken into lines between its phrases, so that no formula is split."""
    first, *rest = description.split(", ")
    lines = [first]
    for phrase in rest:
        if printed_length(f"{lines[-1]}, {phrase}") <= characters:
            lines[-1] += f", {phrase}"
        else:
            lines.append(phrase)
    return ",\n".join(lines)


def title_and_labels(curves: Sequence[Traits]) -> tuple[str, list[str]]:
    """A title with the parameters that all curves share, and a label with the others of each."""
    shared = {
        key: value
        for key, value in curves[0].items()
        if all(traits.get(key) == value for traits in curves)
    }
    # `negative_rates` is mentioned only if some curve uses "clamp", which changes the model.
    has_clamp = any(traits.get("negative_rates") == "clamp" for traits in curves)
    omitted = set() if has_clamp else {"negative_rates"}
    title = describe({key: shared[key] for key in shared.keys() - omitted - {"file"}})
    own = [{key: traits[key] for key in traits.keys() - omitted - set(shared)} for traits in curves]
    # Use the fewest digits that still give different curves different labels.
    distinct = len({describe(traits, 17) for traits in own})
    digits = next(n for n in (4, 6, 9, 12, 17) if len({describe(t, n) for t in own}) == distinct)
    return title, [describe(traits, digits) for traits in own]


def _phrase(key: str, value: float | str, digits: int) -> str:
    if key == "hop_factors":
        return f"hop factor {plain(str(value))}"
    if isinstance(value, str):
        if len(value) > _LONGEST_FILE_NAME:
            value = "…" + value[-_LONGEST_FILE_NAME:]
        return plain(value)
    if swept_cell_columns([key]):
        return f"${_number(value, digits)}$ at cell {_cell(key)}"
    return f"${_SYMBOLS[key]} = {_number(value, 15 if key in ('length', 'ants') else digits)}$"


def _cell(column: str) -> str:
    return column.rpartition("_")[2]


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa.replace("inf", r"\infty")
    power = f"10^{{{int(exponent)}}}"
    return power if mantissa == "1" else rf"{mantissa}\times{power}"
