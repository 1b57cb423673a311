"""The `antsim` command: finds the subcommand, and turns failures into a line and a status."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from antsim.cli.ctrl_c import INTERRUPTED, ending_as_shells_expect
from antsim.cli.streams import protect_standard_streams
from antsim.cluster.environment import drop_foreign_settings
from antsim.errors import AntsimError, Stopped
from antsim.version import __version__

COMMANDS = ("init", "check", "run", "lifetimes", "show", "plot", "exact", "submit", "merge")
CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


class LazyGroup(click.Group):
    """Imports a command only when it is used, so that it loads only the libraries it needs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"antsim.cli.{cmd_name}").command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from antsim.config.values.setting import closest, either

            meant = closest(args[0], COMMANDS)
            advice = f"Did you mean {meant}?" if meant else f"Use {either(COMMANDS)}."
            ctx.fail(f"No such command {args[0]!r}. {advice}")
        return super().resolve_command(ctx, args)

    # By default, click would exit with 1 on both Ctrl-C and a closed pipe.
    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with _exit_status():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with _exit_status():
            result = super().invoke(ctx)
            sys.stdout.flush()  # a full disk must show here, not while Python shuts down
            return result


@contextmanager
def _exit_status() -> Iterator[None]:
    try:
        yield
    except click.NoSuchOption as error:
        _advise(error)
        raise
    except Stopped as stop:
        _leave(str(stop), stop.exit_status)
    except AntsimError as error:
        _leave(f"Error: {error}", error.exit_status)
    except KeyboardInterrupt as interrupt:
        _leave(str(interrupt) or "Interrupted.", INTERRUPTED)
    except BrokenPipeError:
        _leave("", CLOSED_PIPE)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _leave(f"Error: {place}{' '.join(str(error.strerror or error).split())}", 1)
    except MemoryError:
        _leave("Error: out of memory. Use a smaller job or fewer workers.", 1)


def _advise(error: click.NoSuchOption) -> None:
    """For a parameter or a word of the field, replace click's guess, which goes by letters."""
    from antsim.config.keys import proper_key
    from antsim.config.values.hints import hint

    word = error.option_name.lstrip("-")
    if error.ctx and any("--set" in option.opts for option in error.ctx.command.params):
        advice = f"A parameter is given as --set {word}=VALUE." if proper_key(word) else hint(word)
        if advice and len(word) > 1:
            raise click.UsageError(f"{error.message} {advice}", error.ctx)


def _leave(message: str, status: int) -> None:
    if message:
        with suppress(OSError):
            click.echo(message, err=True)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python would try again on its way out, complain, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    raise click.exceptions.Exit(status)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "--version", prog_name="antsim", message="%(prog)s %(version)s")
def cli() -> None:
    """Exact Monte Carlo and theory for ant-trail traffic.

    \b
    Example:
      antsim init demo
      antsim run demo.toml
      antsim show demo.h5 --format csv

    \b
    Tab completion (in zsh, put zsh_source):
      eval "$(_ANTSIM_COMPLETE=bash_source antsim)"
    """


def main() -> None:
    # Numba's import makes so many objects that searching them for cycles takes a third of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # BLAS would start a thread for each core of the node, and they slow the solver on a busy one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    drop_foreign_settings()
    protect_standard_streams()
    with ending_as_shells_expect():
        cli(prog_name="antsim")
