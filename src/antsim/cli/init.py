"""`antsim init`."""

import shlex
from pathlib import Path

import click

from antsim.config.values.scalars import file_path
from antsim.config.values.setting import Setting, choice
from antsim.files import check_writable, replacing

_PACKAGE = Path(__file__).resolve().parents[1]


def examples() -> dict[str, Path]:
    """The shipped parameter files by name."""
    # A wheel holds them inside the package. An editable install runs from the checkout's src/.
    folder = _PACKAGE / "examples"
    if not folder.is_dir():
        folder = _PACKAGE.parents[1] / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _complete(_context: click.Context, _argument: click.Parameter, typed: str) -> list[str]:
    return [name for name in examples() if name.startswith(typed)]


@click.command("init")
@click.argument("example", required=False, shell_complete=_complete)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(readable=False),
    help="Where to write it. [default: EXAMPLE.toml]",
)
@click.option("--overwrite", is_flag=True, help="Replace an existing file.")
def command(example: str | None, output: str | None, overwrite: bool) -> None:
    """List the example parameter files, or write one out.

    \b
    Examples:
      antsim init
      antsim init demo
      antsim init demo -o mine.toml
    """
    shipped = examples()
    if example is None:
        if output is not None:
            Setting("", "--output", output).refuse("name an example too, as in `antsim init demo`.")
        width = max(map(len, shipped))
        for name, source in shipped.items():
            click.echo(f"{name:{width}}  {_first_comment(source)}")
        click.echo("Write one out with `antsim init NAME`.", err=True)
        return
    name = choice(Setting("", "EXAMPLE", example.lower().removesuffix(".toml")), list(shipped))
    setting = Setting("", "--output", shipped[name].name if output is None else output)
    path = file_path(setting)
    if path.suffix.lower() in (".yaml", ".yml"):
        setting.refuse("the examples are TOML. End the name in .toml.")
    check_writable(path, overwrite=overwrite)
    with replacing(path) as temporary:
        temporary.write_bytes(shipped[name].read_bytes())
    verb = "lifetimes" if b"lifetime_error" in shipped[name].read_bytes() else "run"
    click.echo(f"Wrote {path}. Run it with: antsim {verb} {shlex.quote(str(path))}", err=True)


def _first_comment(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
