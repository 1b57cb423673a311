"""Slips of typing that TOML and YAML have in common, and how to point at them."""

import re
import unicodedata
from typing import NoReturn

from antsim.config.limits import MAX_NESTING
from antsim.config.values.setting import Unquoted, show
from antsim.errors import InputError

TOO_DEEP = f"nested more than {MAX_NESTING} levels deep. Parameters need at most four."


def refuse_line(origin: str, text: str, number: int, problem: str) -> NoReturn:
    lines = text.split("\n", number)
    line = lines[min(number, len(lines)) - 1].strip()
    raise InputError(problem, file=origin, line=number, value=f"`{show(Unquoted(line))}`") from None


def odd_character(code: str) -> str | None:
    """Advice on the first character that a word processor or a PDF may have brought in."""
    found = re.search(r"[^\t\n -~]", code)
    if found is None:
        return None
    if found[0] == "\ufffd":
        return "It has a character in an unknown encoding; save the file as UTF-8."
    name = unicodedata.name(found[0], "a control character").lower()
    return f"It has U+{ord(found[0]):04X} ({name}); type it again in plain ASCII."
