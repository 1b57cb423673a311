"""TOML text to dictionaries, within limits and with advice on the usual slips."""

import re
import tomllib
from typing import NoReturn

from antsim.config import limits
from antsim.config.text import commas
from antsim.config.text.syntax import TOO_DEEP, odd_character, refuse_line
from antsim.config.values.scalars import COMMA_ADVICE
from antsim.config.values.setting import Unquoted, refuse

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_CHANGE_OF_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1, "=": 0}
_ADVICE = {
    r"=\s*[+-]?[0-9.]+,[0-9]|,0[0-9]": f"Here {COMMA_ADVICE}, and a list in [brackets].",
    r"=\s*[0-9.eE+-]+\s*:": 'Put a range in quotes, as in "0:1:101".',
    r"(?i)initial\s*=\s*[0-9]": 'Put a ring in quotes, as in "0012210".',
    r"[=\[,]\s*[+-]?(\.[0-9]|[0-9]+\.(?![0-9]))": "Put a digit on each side of a decimal point.",
    r"=\s*\[?\s*[A-Za-z~/]": "Put text in quotes.",
    r"^\s*[\w-]+\s*:": "This looks like YAML: name the file .yaml, or write key = value.",
}


def parse_toml(origin: str, text: str) -> dict[str, object]:
    code = check_limits(origin, text)
    commas.check_lists(origin, text, code)
    try:
        return tomllib.loads(text, parse_float=Unquoted)
    except tomllib.TOMLDecodeError as error:
        _explain(origin, text, code, str(error))


def check_limits(origin: str, text: str) -> str:
    """Refuse text that is too large. Returns it without its comments, and with empty strings."""
    if len(text) > limits.MAX_TOML_BYTES:
        _refuse_size(origin, limits.MAX_TOML_BYTES, "bytes")
    if text.count("\n") > limits.MAX_TOML_ITEMS:
        _refuse_size(origin, limits.MAX_TOML_ITEMS, "lines")
    if text.count(",") > limits.MAX_TOML_ITEMS:
        things = f"listed values; one list may have at most {limits.MAX_LISTED_VALUES}"
        _refuse_size(origin, limits.MAX_TOML_ITEMS, things)
    if sum(map(text.count, "\"'\\")) > 2 * limits.MAX_TOML_ITEMS:
        _refuse_size(origin, 2 * limits.MAX_TOML_ITEMS, "quotes and backslashes")
    code = _STRING_OR_COMMENT.sub(_blank, text)
    _check_shape(origin, text, code)
    return code


def _blank(found: re.Match[str]) -> str:
    return "" if found[0][0] == "#" else '""' + "\n" * found[0].count("\n")


def _refuse_size(origin: str, limit: int, things: str) -> NoReturn:
    refuse(origin, f"has more than {limit} {things}. Write long lists as start:stop:count.")


def _check_shape(origin: str, text: str, code: str) -> None:
    """Refuse what would cost the parser much time, memory or recursion."""

    def refuse_at(position: int, problem: str) -> NoReturn:
        refuse_line(origin, text, code.count("\n", 0, position) + 1, problem)

    depth = 0
    for count, mark in enumerate(re.finditer(r"[\[\]{}=]", code)):
        depth += _CHANGE_OF_DEPTH[mark[0]]
        if depth > limits.MAX_NESTING:
            refuse_at(mark.start(), TOO_DEEP)
        if count > limits.MAX_TOML_KEYS:
            refuse(origin, f"has more than {limits.MAX_TOML_KEYS} keys and brackets. Remove some.")
    found: re.Match[str] | None
    if found := re.search(rf"(?:\.[^.,=\n]*+){{{limits.MAX_NESTING}}}", code):
        refuse_at(found.start(), f"a list without commas, or a key that is {TOO_DEEP}")
    for found in re.finditer(r"\[([^\[\]]*+)\]", code):
        if found[1].rstrip().rstrip(",").count(",") >= limits.MAX_LISTED_VALUES:
            problem = f"a list may have at most {limits.MAX_LISTED_VALUES} values."
            refuse_at(found.start(), f"{problem} Shorten it, or write it as start:stop:count.")
    longest = limits.MAX_NUMBER_CHARACTERS
    if found := re.search(rf"(?<!\w)\w{{{longest + 1}}}", code):
        refuse_at(found.start(), f"a number has at most {longest} digits. Put a ring in quotes.")


def _explain(origin: str, text: str, code: str, message: str) -> NoReturn:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
    reason = message[: place.start() if place else None][:200]
    if re.search("overwrite|twice|Duplicate", reason):
        refuse_line(origin, text, number, "a duplicate key or section. Keep one of them.")
    line = "".join(code.split("\n", number)[number - 1 : number])[:1000]
    advice = odd_character(line) or next(
        (advice for pattern, advice in _ADVICE.items() if re.search(pattern, line)),
        'Write [section], key = 0.5, key = "text" or key = [1, 2], and start comments with #.',
    )
    refuse_line(origin, text, number, f"not valid TOML ({reason}). {advice}")
