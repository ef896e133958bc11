"""`pssop show`."""

from typing import Annotated, Any

from typer import Argument, Option

from pssop_cli import options as shared
from pssop_cli.terminal import print_tables


@shared.reads_instances
def show(
    subject: Annotated[
        str,
        Argument(
            help="A shop or problem, as for solve; a policy file, shipped or shipped:ENV; or the "
            "folder of a result, run or study."
        ),
    ],
    schedule: Annotated[
        int | None, Option(help="For a result: list this schedule's jobs and operations.")
    ] = None,
    metric: shared.Metric = None,
    test: shared.Test = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Summarise a shop, a problem, a policy, a saved result or a study."""
    from pssop_cli.overview import overview

    lines, tables = overview(subject, schedule, reading, **shared.given(metric=metric, test=test))
    print_tables(tables)
    print(*lines, sep="\n")
