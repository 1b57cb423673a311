"""YAML text to dictionaries, within limits.

The values are built from the parser's events, so that every scalar stays text until its key says
what it should be, and so that aliases are counted before anything expands them.
"""

import re
from typing import Any, NoReturn

from ruamel.yaml import YAML, YAMLError, events

from antsim.config.limits import MAX_NESTING, MAX_YAML_VALUES
from antsim.config.text import commas
from antsim.config.text.syntax import TOO_DEEP, odd_character, refuse_line
from antsim.config.values.setting import Unquoted, printable, refuse, show
from antsim.errors import InputError

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TAGS = [f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map")]


def parse_yaml(origin: str, text: str) -> object:
    try:
        document = _Builder(origin, text).document()
    except InputError:
        raise
    except (YAMLError, AssertionError, OverflowError, ValueError) as error:
        # The last three are how the parser meets an unknown version or a wild escape.
        _explain(origin, text, error)
    commas.check_lists(origin, text, re.sub(r"(?<!\S)#.*", "", text))
    return document


class _Builder:
    def __init__(self, origin: str, text: str) -> None:
        self.origin, self.text = origin, text
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, tuple[object, int]] = {}  # each value, and how many it holds
        self.count = 0

    def document(self) -> object:
        document = None
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                value = self.node(event, 0)
                if value is not None and document is not None:
                    self.refuse(event, "a second YAML document. Keep one, or remove the ---.")
                document = document if value is None else value
        return document

    def node(self, event: Any, depth: int) -> object:
        if depth > MAX_NESTING:
            self.refuse(event, TOO_DEEP)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                self.refuse(event, "this alias has no finished anchor before it. Write the value.")
            value, size = self.anchors[event.anchor]
            self.tally(event, size)
            return value
        if event.tag not in (None, *_TAGS):
            self.refuse(event, "YAML tags are not read. Remove the word that starts with !.")
        before = self.count
        self.tally(event, 1)
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(depth + 1)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(depth + 1)
        elif event.style or event.tag == _TAGS[0]:
            value = event.value
        else:
            value = _WORDS.get(event.value.lower(), Unquoted(event.value))
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def sequence(self, depth: int) -> list[object]:
        items = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            items.append(self.node(event, depth))
        return items

    def mapping(self, depth: int) -> dict[str, object]:
        entries: dict[str, object] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            key = self.node(event, depth)
            if not isinstance(key, str):
                self.refuse(event, f"{show(key)} cannot be a key. Write name: value.")
            if key in entries:
                self.refuse(event, f"a duplicate key {show(key)}. Keep one of them.")
            entries[key] = self.node(next(self.events), depth)
        return entries

    def tally(self, event: Any, values: int) -> None:
        self.count += values
        if self.count > MAX_YAML_VALUES:
            self.refuse(
                event,
                f"more than {MAX_YAML_VALUES} values, counting what aliases stand for. "
                "Write long lists as start:stop:count.",
            )

    def refuse(self, event: Any, problem: str) -> NoReturn:
        refuse_line(self.origin, self.text, event.start_mark.line + 1, problem)


def _explain(origin: str, text: str, error: Exception) -> NoReturn:
    reason = getattr(error, "problem", None) or str(error).partition("\n")[0]
    problem = f"not valid YAML ({printable(reason[:200])})."
    if mark := getattr(error, "problem_mark", None):
        number = mark.line + 1
    elif hasattr(error, "position"):
        number = text.count("\n", 0, error.position) + 1
    else:
        refuse(origin, f"{problem} Write key: value under each section.")
    # The parser often notices a slip only on the next line.
    rows = ["", *text.split("\n")][: number + 1][-2:]
    before, line = (row.partition("#")[0] for row in rows)
    if "\t" in line:
        advice = "Use spaces, not tabs."
    elif "=" in line:
        advice = "This looks like TOML: name the file .toml, or write key: value."
    elif odd := odd_character(line):
        advice = odd
    elif odd := odd_character(before):
        advice, number = odd, number - 1
    else:
        advice = "Check the indentation, quotes and brackets up to here."
    refuse_line(origin, text, number, f"{problem} {advice}")
