"""Spans of wall-clock time, as options such as --max-wall-time take them."""

import re

from antsim.config.values.setting import Setting

_LONGEST = 1e9  # seconds: some thirty years
_AMOUNT = r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)"
_UNIT_NAMES = ("d|days?", "h|hrs?|hours?", "m|mins?|minutes?", "s|secs?|seconds?")
_SECONDS = (86400, 3600, 60, 1)
# Each form has four groups: days, hours, minutes and seconds.
_FORMS = (
    "".join(rf"(?:{_AMOUNT} *(?:{names}) *)?" for names in _UNIT_NAMES),
    r"(?:([0-9]+)-)?([0-9]+):([0-5]?[0-9]):([0-5]?[0-9](?:\.[0-9]+)?)",
    r"([0-9]+)-([0-9]{1,2})(?::([0-5]?[0-9]))?()",
    rf"()()(){_AMOUNT}",
)


def parse_duration(text: str, option_name: str) -> float:
    """The number of seconds, which is positive."""
    setting = Setting("", option_name, text)
    typed = str(text).strip().lower()[:100]
    if re.fullmatch("[0-9]+:[0-9]+", typed):
        setting.refuse("could be hours:minutes or minutes:seconds. Write HH:MM:SS, or as 1h30m.")
    for form in _FORMS:
        if typed and (found := re.fullmatch(form, typed)):
            amounts = zip(found.groups(), _SECONDS, strict=True)
            seconds = sum(float(amount or 0) * unit for amount, unit in amounts)
            if not 0 < seconds <= _LONGEST:
                setting.refuse(f"must be more than 0 and at most {_LONGEST:g} seconds.")
            return seconds
    setting.refuse("not a duration. Write 1h30m, 60s, 0.2s, HH:MM:SS, D-HH:MM:SS or plain seconds.")
