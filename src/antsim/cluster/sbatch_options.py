"""Sort the user's options for sbatch into those for the array and those for the merge."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

from antsim.errors import InputError

# The options that need care, each with the shortest abbreviation that sbatch takes for it.
_SHORTEST = {
    "array": "ar",
    "help": "he",
    "quiet": "qu",
    "test-only": "te",
    "usage": "usa",
    "version": "vers",
    "wait": "wait",
    "wrap": "wr",
}
_LETTERS = {"a": "array", "h": "help", "Q": "quiet", "V": "version", "W": "wait"}
_SUBMIT_NOTHING = ("help", "usage", "version", "wrap")
_LETTERS_WITHOUT_VALUE = "hHOQsvVW"
# After these, sbatch would take a separate word for the name of a script to run.
_WITHOUT_SEPARATE_VALUE = (
    *("contiguous", "exclusive", "get-user-env", "hold", "ignore-pbs", "nice", "no-kill"),
    *("no-requeue", "overcommit", "oversubscribe", "parsable", "propagate", "quiet", "reboot"),
    *("requeue", "spread-job", "test-only", "use-min-nodes", "verbose", "wait"),
)


class _Option(NamedTuple):
    name: str  # the long name, where it matters
    value: str
    words: list[str]


def divide_options(
    words: Sequence[str], shards: int, is_begun: bool
) -> tuple[list[str], list[str]]:
    """The arguments for the array, and those for the merge.

    Only a run that `is_begun` may have an --array that leaves shards out.
    """
    array, merge = [], []
    for option in _options(list(words)):
        if option.name in _SUBMIT_NOTHING:
            _refuse(" ".join(option.words), "sbatch would not submit the run. Leave it out.")
        elif option.name == "array":
            array.append(f"--array={_tasks(option.value, shards, is_begun)}")
        elif option.name == "wait":  # on the array, it would hold back the merge's submission
            merge.append("--wait")
        elif option.name != "quiet":  # which would hide the job numbers
            words = ["--test-only"] if option.name == "test-only" else option.words
            array += words
            merge += words
    return array, merge


def _options(words: list[str]) -> Iterator[_Option]:
    while words:
        word = words.pop(0)
        if not re.match(r"--?[^-]", word):
            _refuse(
                word,
                "is not an option for sbatch. Give one parameter file, and --set before each key.",
            )
        if word.startswith("--"):
            typed, equals, value = word[2:].partition("=")
            name = _full_name(typed)
            takes_next = not equals and name not in _WITHOUT_SEPARATE_VALUE
        else:
            letter, value = word[1], word[2:]
            name = _LETTERS.get(letter, letter)
            takes_next = not value and letter not in _LETTERS_WITHOUT_VALUE + "k"
            if value and letter in _LETTERS_WITHOUT_VALUE:  # -QH is -Q -H
                words.insert(0, f"-{value}")
                word, value = word[:2], ""
        if takes_next and words and not words[0].startswith("-"):
            yield _Option(name, words[0], [word, words.pop(0)])
        else:
            yield _Option(name, value, [word])


def _full_name(typed: str) -> str:
    fits = (n for n, least in _SHORTEST.items() if n.startswith(typed) and typed.startswith(least))
    return next(fits, typed)


def _tasks(value: str, shards: int, is_begun: bool) -> str:
    """The value for --array. A bare limit such as %2 applies to all shards."""
    whole = f"0-{shards - 1}"
    if re.fullmatch(r"%[0-9]+", value):
        return whole + value
    advice = "Leave it out, or give only a limit on the tasks that run at once, as in --array=%2."
    indices = re.sub(r"%[0-9]+$", "", value).strip("[]")
    tasks: set[int] = set()
    for part in indices.split(","):
        found = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})(?::([1-9][0-9]{0,8}))?)?", part)
        if not found or (last := int(found[2] or found[1])) >= shards:
            _refuse(f"--array={value}", f"the {shards} shards are the tasks {whole}. {advice}")
        tasks.update(range(int(found[1]), last + 1, int(found[3] or 1)))
    if len(tasks) < shards and not is_begun:
        _refuse(f"--array={value}", f"the merge needs all the tasks {whole}. {advice}")
    return value


def _refuse(word: str, problem: str) -> NoReturn:
    raise InputError(problem, key=f'argument "{word}"')
