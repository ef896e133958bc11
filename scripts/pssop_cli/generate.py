"""`pssop generate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pssop_cli import options as shared
from pssop_cli.terminal import say

_MOST = 100_000


def generate(
    name: Annotated[
        str | None,
        Argument(
            help="A stream, such as test-mix, in place of the flags that describe one. Files "
            "are then named as their shops are."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(help="A .json file, or a folder.  [default: standard output]")
    ] = None,
    count: Annotated[int, Option(min=1, max=_MOST, help="How many instances.")] = 1,
    split: Annotated[str, Option(help="The stream: train, validation or test.")] = "train",
    index: Annotated[int, Option(help="The place of the first in the stream.")] = 0,
    seed: Annotated[int, Option(help="Picks another stream of the same split.")] = 0,
    jobs: Annotated[
        int, Option(help="Each has 3 to 6 operations; if classical, one a machine.")
    ] = 14,
    machines: Annotated[int, Option(help="The number of machines.")] = 8,
    kind: Annotated[
        str | None,
        Option(help="long, flexible, narrow or classical.  [default: the first three in turn]"),
    ] = None,
    force: shared.Force = False,
) -> None:
    """Write seeded shops as instance JSON."""
    from pssop_gym import InstanceStream, save_instance
    from pssop_gym.checks.arguments import whole
    from pssop_gym.files.writing import check_output
    from pssop_gym.shop.formats.instance_json import write_json
    from pssop_gym.shop.streams import read_stream_name

    stream = InstanceStream(split, jobs, machines, kind, seed)
    naming = InstanceStream(split, seed=seed)  # by flags, a file's name leaves out size and kind
    if name is not None:
        if name.startswith("general-"):
            raise typer.BadParameter(
                "only shops are written to files; the other commands take a generated problem "
                "by its name, such as general-test-3"
            )
        if not (named := read_stream_name(name)):
            raise typer.BadParameter(f"{name} is not a stream's name, such as test-jobs28:20")
        if stream != InstanceStream():
            raise typer.BadParameter("give a stream's name or its flags, not both")
        stream = naming = named.stream
        index, count = named.at or index, whole("the count", named.first or count, 1, _MOST)
    if count > 1 and (out is None or out.suffix == ".json"):
        raise typer.BadParameter("several instances need a folder as --out")
    if out is None:
        sys.stdout.write(write_json(stream[index]))
        return
    files = {
        k: out if out.suffix == ".json" else out / f"{naming.name(k)}.json"
        for k in range(index, index + count)
    }
    for file in files.values():
        check_output(file, overwrite=force)
    for k, file in files.items():
        save_instance(stream[k], file, overwrite=force)
    say(f"Wrote {count} instance(s) to {out}")
