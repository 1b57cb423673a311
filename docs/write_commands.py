"""Write the commands and their options into reference/commands.md, from what click knows."""

import inspect
from pathlib import Path

import click

from antsim.cli.main import cli

PAGE = Path(__file__).parent / "reference/commands.md"
MARKER = "<!-- docs/write_commands.py writes the rest of this page. -->"


def current_page() -> str:
    introduction = PAGE.read_text("utf-8").partition(MARKER)[0]
    root = click.Context(cli, info_name="antsim")
    sections = [_section(name, root) for name in cli.list_commands(root)]
    return "\n\n".join([introduction + MARKER, *sections]) + "\n"


def _section(name: str, root: click.Context) -> str:
    command = cli.get_command(root, name)
    context = click.Context(command, info_name=name, parent=root)
    usage = " ".join(["antsim", name, *command.collect_usage_pieces(context)])
    # A paragraph that starts with \b is a list of examples or kinds, which the guides cover.
    paragraphs = inspect.cleandoc(command.help).split("\n\n")
    prose = " ".join(" ".join(text.split()) for text in paragraphs if not text.startswith("\b"))
    rows = [_row(option, context) for option in command.params if isinstance(option, click.Option)]
    table = "\n".join(["| Option | Meaning |", "|---|---|", *filter(None, rows)])
    return f"## {name}\n\n`{usage}`\n\n{prose}\n\n{table}"


def _row(option: click.Option, context: click.Context) -> str | None:
    record = option.get_help_record(context)
    if record is None:
        return None
    flags, meaning = (" ".join(text.split()).replace("|", r"\|") for text in record)
    return f"| `{flags}` | {meaning} |"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
