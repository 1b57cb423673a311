"""Values from the command line, laid over those of the file."""

import re
from collections.abc import Iterable, Iterator

from antsim.config.keys import locate, proper_section
from antsim.config.sections.model import model_keys, model_name
from antsim.config.values.setting import OptionText, Setting, Settings, choice, refuse, show
from antsim.model.lattice import BOUNDARIES, END_PARAMETERS, PLAIN_ENDS, RESERVOIRS


def parse_overrides(origin: str, overrides: Iterable[str]) -> Iterator[tuple[str, Setting]]:
    """Each SECTION.KEY=VALUE, or just KEY=VALUE, as a proper key and its setting."""
    origin = f"{origin} with --set" if origin else "--set"
    for override in overrides:
        name, _, text = (part.strip() for part in override.partition("="))
        if not name or not text:
            refuse(origin, f"{show(override)} must be KEY=VALUE, such as run.time=1e5.")
        if re.search(r"hop.factors\.", name):
            refuse(
                origin, f'{show(override)}: give all the cells, as in "hop_factors={{500 = 0.2}}".'
            )
        section, dot, typed = name.rpartition(".")
        home = proper_section(origin, section) if dot else None
        yield locate(origin, home, typed, typed_value(f"{origin} {show(override)}", text))


def typed_value(origin: str, text: str) -> object:
    """Command-line text as a value: a list in [], a table in {}, or text without its quotes."""
    text = text.strip()
    if text.startswith(("[", "{")):
        from antsim.config.text.yaml_text import parse_yaml

        if text[0] == "{":  # in TOML's spelling or in YAML's
            text = re.sub(r"""([{,]\s*["']?[\w+-]+["']?)\s*[=:]\s*""", r"\1: ", text)
        return parse_yaml(origin, text)
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        text = text[1:-1]
    return OptionText(text)


def apply_overrides(settings: Settings, overrides: Iterable[tuple[str, Setting]]) -> None:
    changes = Settings(settings.origin)
    for key, setting in overrides:
        changes.add(key, setting)
    displaced: set[str] = set()
    if changes.get("density") or changes.get("ants"):
        displaced |= {"density", "ants"}
    if changes.get("sample_interval") or changes.get("sample_times"):
        displaced |= {"sample_interval", "sample_times"}
    if boundary := changes.get("boundary"):  # leaves behind what only the other boundary has
        is_open = choice(boundary, BOUNDARIES) == "open"
        displaced |= {"density", "ants"} if is_open else set(END_PARAMETERS)
    for pair, others in ((PLAIN_ENDS, RESERVOIRS), (RESERVOIRS, PLAIN_ENDS)):
        if all(map(changes.get, pair)):
            displaced |= set(others)
    if changes.get("name"):
        # Another model leaves behind the parameters that only the file's model has.
        displaced |= set(model_keys(model_name(settings))) - set(model_keys(model_name(changes)))
    for key in displaced:
        settings.given.pop(key, None)
    settings.given.update(changes.given)
