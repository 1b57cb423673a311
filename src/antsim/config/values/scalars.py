"""Numbers and paths, from whatever type or spelling they arrived in."""

import math
import os
import re
from decimal import Decimal
from pathlib import Path
from typing import cast

from antsim.config.limits import MAX_NUMBER_CHARACTERS
from antsim.config.values.setting import Setting, Unquoted

_DIGITS = "[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"[+-]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]{{1,6}})?"
)
# The minus sign, and the hyphens and dashes that typesetting puts in its place.
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"))
# How far a value from a computed grid may miss a bound or a whole number: relative to it, or for a
# bound of zero in absolute terms. This is some hundred rounding errors of a double.
_ROUNDING = 1e-13

COMMA_ADVICE = (
    "this looks like a decimal comma or a thousands separator. Write numbers as 0.5 or 10000"
)


def tidy(text: str) -> str:
    return text.translate(_MINUS_SIGNS).strip()


def exact_number(setting: Setting) -> Decimal:
    """The number with every digit that was typed."""
    value = setting.value
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        many = isinstance(value, list | tuple)
        setting.refuse("must be one number, not a list." if many else "must be a number.")
    if isinstance(value, int):
        if value.bit_length() > 1000:
            setting.refuse("is too large. Use a smaller number.")
        return Decimal(value)
    text = tidy(value) if isinstance(value, str) else repr(float(value))
    if len(text) > MAX_NUMBER_CHARACTERS:
        setting.refuse(f"must be a number of at most {MAX_NUMBER_CHARACTERS} characters.")
    if not _NUMBER.fullmatch(text):
        setting.refuse(_why_no_number(text))
    if isinstance(value, Unquoted) and re.fullmatch("[+-]?0[0-9_]+", text):
        setting.refuse(
            "a leading zero is ambiguous: it may mean octal, or follow a decimal comma or a "
            "thousands separator. Write numbers as 0.05 or 10000."
        )
    return Decimal(text)


def _why_no_number(text: str) -> str:
    if re.search("[0-9],[0-9]", text):
        return f"{COMMA_ADVICE}; only one number fits here."
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        return "must be a finite number."
    if re.fullmatch("[0-9.eE+-]+(:[0-9.eE+-]+){2}(:log)?", text):
        return "must be one number; a range does not fit here."
    return "must be a number, such as 0.25, 1000 or 5e-4."


def real(setting: Setting, low: float = -math.inf, high: float = math.inf) -> float:
    given = setting.value
    is_ready = type(given) is float and math.isfinite(given)  # spares long lists the slow way
    exact = cast(float, given) if is_ready else exact_number(setting)
    value = float(exact) + 0.0  # the sum turns -0.0 into 0.0
    if math.isinf(value) or (exact and not value):
        setting.refuse("is beyond double precision. Use a number between 1e-300 and 1e300 in size.")
    value = into_bounds(value, low, high)
    if not low <= value <= high:
        setting.refuse(f"must be from {low:g} to {high:g}.")
    return value


def into_bounds(value: float, low: float, high: float) -> float:
    """The bound, if the value lies beyond it only by rounding. Otherwise the value itself."""
    nearest = float(min(max(value, low), high))
    if nearest:
        return nearest if math.isclose(value, nearest, rel_tol=_ROUNDING) else value
    # What rounding leaves of 0.3 - 0.1 - 0.2 has a few binary digits, unlike a typed -1e-17.
    return 0.0 if abs(value) < _ROUNDING and (value * 2.0**80).is_integer() else value


def nearly_whole(setting: Setting) -> Decimal:
    """As `exact_number`, but 15.999999999999998 from a computed grid is 16."""
    exact = exact_number(setting)
    if not 0 < exact.copy_abs() < 10**11:  # in a larger number the digits may be meant
        return exact
    nearest = exact.to_integral_value()
    return nearest if into_bounds(float(exact), int(nearest), int(nearest)) == nearest else exact


def whole(setting: Setting, low: int, high: int) -> int:
    exact = nearly_whole(setting)
    value = setting.value
    if isinstance(value, str) and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", value.strip()):
        setting.refuse("the point may be a thousands separator. Write a whole number without it.")
    if not low <= exact <= high:
        setting.refuse(f"must be a whole number from {low} to {high}.")
    if exact != exact.to_integral_value():
        setting.refuse("must be a whole number.")
    if isinstance(value, float) and abs(value) >= 2**53:
        setting.refuse("a float of this size has lost digits. Give it as an integer.")
    return int(exact)


def file_path(setting: Setting) -> Path:
    value = setting.value
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip():
        setting.refuse('must be a file name in quotes, such as "ants.h5".')
    if "\ufffd" in text:
        setting.refuse("has a character in an unknown encoding. Save the file as UTF-8.")
    if text[0] in "“”„‘’":
        setting.refuse('has typographic quotes. Use straight ones (").')
    if re.search("[\x00-\x1f\ud800-\udc7f\udd00-\udfff]", text):
        setting.refuse("has a control character. Separate folders with /, not a backslash.")
    return Path(os.path.expanduser(text))
