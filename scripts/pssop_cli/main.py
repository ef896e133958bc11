"""The entry point. Commands import what they need when they run, so that --help is quick."""

import os
import sys
import warnings
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from pssop_cli import benchmark, compare, generate, paper, show, solve, template, train
from pssop_cli.terminal import say

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _command in (
    solve.solve,
    train.train,
    compare.compare,
    benchmark.benchmark,
    paper.paper,
    show.show,
    template.template,
    generate.generate,
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Solve a shop or any problem with several objectives, and train controllers for the search."""
    if version or context.invoked_subcommand is None:
        print(f"pssop-gym {metadata.version('pssop-gym')}" if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> NoReturn:
    """Bad input ends in one line on standard error: status 2 for usage, and 1 for the rest."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            sys.exit(app(arguments, prog_name="pssop", standalone_mode=False) or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    except Exception as error:
        from pssop_gym.checks.errors import CALLED_BY_US, PssopError

        if any(note.startswith(CALLED_BY_US) for note in getattr(error, "__notes__", ())):
            raise  # the user's own function failed, and its traceback says where
        if hasattr(error, "format_message"):
            _fail(f"{error.format_message()} (see --help)", 2)
        if isinstance(error, PssopError | OSError | MemoryError):
            _fail(str(error) or "out of memory", 1)
        raise


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {' '.join(message.splitlines())}", file=sys.stderr)
    sys.exit(status)
