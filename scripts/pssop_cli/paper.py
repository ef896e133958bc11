"""`pssop paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pssop_cli import options as shared
from pssop_cli.terminal import Meter, print_tables, say


def paper(
    quick: Annotated[
        bool,
        Option("--quick", help="Make 5 runs on each shop, and not 30, for provisional verdicts."),
    ] = False,
    out: Annotated[Path, Option(help="The folder, new or to be continued.")] = Path(
        "studies", "paper"
    ),
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Rerun the paper's Tables 1 to 3 and Figures 2 and 3, and say which of its claims hold."""
    from pssop_gym.study.paper import QUICK_SEEDS, SEEDS, reproduce

    with Meter() as meter:
        seeds = QUICK_SEEDS if quick else SEEDS
        tables = reproduce(out, seeds, jobs=jobs, scheduler=scheduler, callback=meter.watch_study)
    print_tables(tables)
    say(f"The tables, figure-2.png and figure-3.png are in {out}")
