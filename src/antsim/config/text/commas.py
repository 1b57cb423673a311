"""Tell a comma between two values from a decimal comma or a thousands separator.

What has only one reading is taken. What has two is refused, since a misread would go unseen.
"""

import re
from itertools import pairwise

from antsim.config.text.syntax import refuse_line
from antsim.config.values.scalars import COMMA_ADVICE, tidy
from antsim.config.values.setting import OptionText, Setting, Unquoted

# 0,1e-3 is a list, since nobody writes 0.1e-3.
_SPLIT_NUMBER = re.compile(r"(?!0,1[eE])[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_INNERMOST_LIST = re.compile(r"\[([^\[\]]*)\]")
_FRACTIONS = re.compile(r"(?<![\w.])[-−]0,[0-9]|^0,[0-9]+,0,[0-9]+(,0,[0-9]+)*$")
_KEY_OF_FRACTIONS = re.compile(r"(?i)\b([qf]\w*|density|rho|[0-9]+)\s*[=:]\s*$")
_KEY_OF_COUNTS = re.compile(r"(?i)\b(length|l|ants|m)\s*[=:]\s*$")
_START_OF_ROW = re.compile(r"(\[|\]\s*,|-)\s*$")
# How many digits before ",500" make it look like one number. Commas are how an option lists values.
_LEADING_DIGITS: dict[type, int] = {OptionText: 1, Unquoted: 3}


def check_text(setting: Setting, *, whole: bool) -> None:
    """For text that is about to be split at its commas."""
    text = tidy(str(setting.value))
    if whole:
        leading = _LEADING_DIGITS.get(type(setting.value), 2)
        grouped = f"[0-9]{{1,{leading}}},[0-9]{{3}}|[0-9](,[0-9]{{3}})+|[0-9]+,0"
        ambiguous = bool(re.fullmatch(grouped, text) or re.search(",0[0-9]", text))
    else:
        # 1,2,3 and -1,0,1 and 0,0.5 are lists; 0,5 and 0,1,0,2 are not.
        ambiguous = any(map(_SPLIT_NUMBER.fullmatch, re.split(r",\s+|[;\s]+", text))) or (
            "." not in text and bool(re.search(",[+-]?0,[0-9]", text)) and not _ascends(text)
        )
    if ambiguous:
        setting.refuse(f'{COMMA_ADVICE}, and a list with a space after each comma: "2, 5".')


def check_lists(origin: str, text: str, code: str) -> None:
    """Both formats read [0,25, 0,5] as four numbers; only the spacing tells what was meant.

    `code` is `text` without its comments, with the lines still in place.
    """
    for found in _INNERMOST_LIST.finditer(code):
        before = code[max(found.start() - 80, 0) : found.start()]
        if _has_split_number(found[1].strip().rstrip(","), before):
            number = code.count("\n", 0, found.start()) + 1
            problem = f"{COMMA_ADVICE}, and a list with a space after each comma."
            refuse_line(origin, text, number, problem)


def _has_split_number(content: str, before: str) -> bool:
    if _START_OF_ROW.search(before) and content.count(",") == 2:
        return False  # a row of a rate table needs all three values
    if _KEY_OF_COUNTS.search(before) and _ascends(content):
        return False
    groups = re.split(r",\s+", content)
    mixed = len(groups) > 1 and any(map(_SPLIT_NUMBER.fullmatch, groups))
    # f = [0,5] is 0.5 to many, but f = [0,1] and ants = [0,5] are the ends of a range.
    lone = re.fullmatch("0,(?!1$)[0-9]+", content) and _KEY_OF_FRACTIONS.search(before)
    return bool(mixed or lone or _FRACTIONS.search(content))


def _ascends(text: str) -> bool:
    """The halves of several split numbers go up and down."""
    try:
        return all(low < high for low, high in pairwise(map(float, text.split(","))))
    except ValueError:
        return False
