"""Writing the result files in docs/measured/, which the manual takes its figures from."""

import inspect
import platform
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from pssop_gym.files.writing import write_atomically
from pssop_gym.output.tables import Table
from pssop_gym.runtime.threads import thread_count

MEASURED = Path(__file__).resolve().parents[2] / "docs" / "measured"


def record(family: str, part: Callable[..., Any], tables: Iterable[Table], in_full: bool) -> None:
    """Print the tables of an experiment's part as they come, and then replace its file.

    The part's docstring is the file's first paragraph. Only a run `in_full` may replace the
    manual's file: one that is quick writes into runs/ instead.
    """
    command = f"python scripts/experiments/{Path(sys.argv[0]).name} --only {part.__name__}"
    machine = f"{thread_count(None)} {platform.machine()} cores, Python {platform.python_version()}"
    blocks = [
        f"# {family.capitalize()}: {part.__name__.replace('_', ' ')}\n",
        f"{inspect.getdoc(part)}\n",
        f"Written by `{command}`, on {machine}.\n",
    ]
    for table in tables:
        blocks.append(f"## {table.title}\n\n{table.markdown()}")
        print(blocks[-1], flush=True)
    folder = MEASURED if in_full else Path("runs", "measured")
    file = folder / f"{family}-{part.__name__.replace('_', '-')}.md"
    write_atomically(file, "\n".join(blocks))
    print(f"Wrote {file}.\n")
