"""One value as the user gave it, with what a message needs to point at it."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from antsim.config.values.hints import hint
from antsim.errors import InputError

_LEAST_LIKENESS = 0.75  # of two letters swapped among four


class Unquoted(str):
    """A scalar that stood in the file without quotes, kept as typed so that no digit is lost."""


class OptionText(str):
    """A value from the command line."""


@dataclass(frozen=True)
class Setting:
    origin: str  # the file, perhaps with the option that overrides it; empty if neither
    key: str
    value: object
    within: "Setting | None" = None  # the list or range that this value is part of
    line: int | None = None

    def refuse(self, problem: str) -> NoReturn:
        if self.within is not None:
            self.within.refuse(f"at {show(self.value)}: {problem}")
        raise InputError(
            problem, file=self.origin, line=self.line, key=self.key, value=show(self.value)
        ) from None

    def part(self, value: object) -> "Setting":
        return Setting(self.origin, self.key, value, self.within or self)

    def __str__(self) -> str:
        return f"{self.key} = {show(self.value)}"


@dataclass
class Settings:
    """Everything that was set, under the proper names of the keys, which are all distinct."""

    origin: str
    given: dict[str, Setting] = field(default_factory=dict)

    def get(self, key: str) -> Setting | None:
        return self.given.get(key)

    def add(self, key: str, setting: Setting) -> None:
        if earlier := self.get(key):
            setting.refuse(f"a duplicate of {earlier}. Keep one of them.")
        self.given[key] = setting

    def refuse(self, problem: str) -> NoReturn:
        refuse(self.origin, problem)


def refuse(origin: str, problem: str, line: int | None = None) -> NoReturn:
    raise InputError(problem, file=origin, line=line) from None


def show(value: object, depth: int = 0) -> str:
    """The value much as it was typed, on one line and cut short if it is long."""
    if isinstance(value, bool):
        return str(value).lower()
    if value is None:
        return "null"
    if isinstance(value, str):
        text = printable(value if len(value) <= 200 else f"{value[:40]}...{value[-20:]}")
        return text if isinstance(value, Unquoted) else f'"{text}"'
    if isinstance(value, int):
        return str(value) if value.bit_length() < 200 else "(a huge number)"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, Mapping):
        return "{...}"
    if isinstance(value, list | tuple):
        if depth > 1:
            return "[...]"
        if len(value) <= 6:
            return f"[{', '.join(show(item, depth + 1) for item in value)}]"
        first, second, last = (show(value[index], depth + 1) for index in (0, 1, -1))
        return f"[{first}, {second}, ..., {last}] ({len(value)} values)"
    return printable(str(value)[:200])


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def fold(name: str) -> str:
    """A name without the differences that do not matter: letter case, and - for _."""
    return "_".join(name.lower().replace("-", " ").replace("−", " ").replace("_", " ").split())


def closest(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate of which the name may be a misspelling or a part.

    Another word with some letters in common is neither, nor is a candidate with a word added.
    """
    typed = fold(name[:100])
    folded = {fold(candidate): candidate for candidate in candidates}
    for match in difflib.get_close_matches(typed, folded):
        likeness = difflib.SequenceMatcher(None, typed, match).ratio()
        has_added_word = set(match.split("_")) < set(typed.split("_"))
        if not has_added_word and (likeness >= _LEAST_LIKENESS or typed in match):
            return folded[match]
    return None


def either(names: Sequence[str], conjunction: str = "or") -> str:
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def choice(setting: Setting, choices: Sequence[str]) -> str:
    problem = "not one of the choices."
    if isinstance(setting.value, str):
        for name in choices:
            if fold(name) == fold(setting.value):
                return name
        meant = closest(setting.value, choices)
        advice = hint(setting.value)
        if advice and advice != hint(meant or ""):  # a choice of the same meaning is the answer
            problem += f" {advice}"
        elif meant:
            problem += f' Did you mean "{meant}"?'
    setting.refuse(f"{problem} Use {either(choices)}.")
