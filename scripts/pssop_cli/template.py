"""`pssop template`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pssop_cli import options as shared
from pssop_cli.terminal import say


def template(
    file: Annotated[
        Path, Argument(help="An .xlsx workbook, with shifts and downtime; or a .csv table.")
    ] = Path("shop.xlsx"),
    force: shared.Force = False,
) -> None:
    """Write a filled-in table of a small shop, to replace with your own."""
    from pssop_gym.planning.template import write_template

    write_template(file, force)
    say(f"Wrote {file}. Check it with: pssop show {file}")
