"""`pssop generate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pssop_cli import options as shared
from pssop_cli.terminal import say


def generate(
    out: Annotated[
        Path | None, Option(help="A .json file, or a folder.  [default: standard output]")
    ] = None,
    count: Annotated[int, Option(min=1, max=100_000, help="How many instances.")] = 1,
    split: Annotated[str, Option(help="The stream: train, validation or test.")] = "train",
    index: Annotated[int, Option(help="The place of the first in the stream.")] = 0,
    seed: Annotated[int, Option(help="Picks another stream of the same split.")] = 0,
    jobs: Annotated[int, Option(help="Each has 3 to 6 operations.")] = 14,
    machines: Annotated[int, Option(help="The number of machines.")] = 8,
    kind: Annotated[
        str | None, Option(help="long, flexible or narrow.  [default: each in turn]")
    ] = None,
    force: shared.Force = False,
) -> None:
    """Write seeded rope-shovel shops as instance JSON."""
    from pssop_gym import InstanceStream, save_instance
    from pssop_gym.files import check_output
    from pssop_gym.shop.formats.instance_json import write_json

    stream = InstanceStream(split, jobs, machines, kind, seed)
    if count > 1 and (out is None or out.suffix == ".json"):
        raise typer.BadParameter("several instances need a folder as --out")
    if out is None:
        sys.stdout.write(write_json(stream[index]))
        return
    files = {
        k: out if out.suffix == ".json" else out / f"{stream.name(k)}.json"
        for k in range(index, index + count)
    }
    for file in files.values():
        check_output(file, overwrite=force)
    for k, file in files.items():
        save_instance(stream[k], file, overwrite=force)
    say(f"Wrote {count} instance(s) to {out}")
