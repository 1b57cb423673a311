"""Slips of typing that TOML and YAML have in common, and how to point at them."""

import re
import unicodedata
from typing import NoReturn

from antsim.config.limits import MAX_NESTING
from antsim.config.scalars import COMMA_ADVICE
from antsim.config.setting import refuse, show

TOO_DEEP = f"nested more than {MAX_NESTING} levels deep. Parameters need at most four."

_INNERMOST_LIST = re.compile(r"\[([^\[\]]*)\]")
_PAIR = r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?"
_FRACTIONS = re.compile(r"(?<![\w.])[-−]0,[0-9]|^0,[0-9]+,0,[0-9]+(,0,[0-9]+)*$")
_KEY_OF_FRACTIONS = re.compile(r"(?i)\b([qf]\w*|density|rho)\s*[=:]\s*$")


def refuse_line(origin: str, text: str, number: int, problem: str) -> NoReturn:
    lines = text.split("\n", number)
    line = lines[min(number, len(lines)) - 1].strip()
    refuse(origin, f"line {number}, `{show(line)[1:-1]}`: {problem}")


def refuse_decimal_commas(origin: str, text: str, code: str) -> None:
    """Both formats read [0,25, 0,5] as four numbers; only the spacing tells what was meant.

    `code` is `text` without its comments, with the lines still in place.
    """
    for found in _INNERMOST_LIST.finditer(code):
        content = found[1].strip().rstrip(",")
        groups = re.split(r",\s+", content)
        mixed = len(groups) > 1 and any(re.fullmatch(_PAIR, group) for group in groups)
        # f = [0,5] is 0.5 to many, but f = [0,1] and ants = [0,5] are the ends of a range.
        lone = re.fullmatch("0,(?!1$)[0-9]+", content) and _KEY_OF_FRACTIONS.search(
            code, max(found.start() - 80, 0), found.start()
        )
        if mixed or lone or _FRACTIONS.search(content):
            number = code.count("\n", 0, found.start()) + 1
            problem = f"{COMMA_ADVICE}, and a list with a space after each comma."
            refuse_line(origin, text, number, problem)


def odd_character(code: str) -> str | None:
    """Advice on the first character that a word processor or a PDF may have brought in."""
    found = re.search(r"[^\t\n -~]", code)
    if found is None:
        return None
    if found[0] == "\ufffd":
        return "It has a character in an unknown encoding; save the file as UTF-8."
    name = unicodedata.name(found[0], "a control character").lower()
    return f"It has U+{ord(found[0]):04X} ({name}); type it again in plain ASCII."
