"""`pssop benchmark`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pssop_cli import options as shared
from pssop_cli.terminal import Meter, print_tables, say


def benchmark(
    contenders: Annotated[
        list[str] | None,
        Argument(
            help="As in compare: a policy file, NAME='runs/*/best.policy' for several training "
            "seeds, train:AGENT, or one TOML file.  [default: none, which shows our table]"
        ),
    ] = None,
    track: Annotated[
        str | None,
        Option(
            help="wide (ncsea-wide on shops), general (ncsea-general on generated problems) or "
            "general-long (the same with 400,000 steps and up to five objectives).  [default: wide]"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            help="A folder for your runs, the table and the learning curves, new or to be "
            "continued.  [default: studies/benchmark or studies/benchmark-TRACK, if there are "
            "contenders]"
        ),
    ] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    feedback: shared.Feedback = False,
    accept_changes: shared.AcceptChanges = False,
) -> None:
    """Put your policy or agent into the standard benchmark's table, beside our stored results."""
    import pssop_gym
    from pssop_gym.study.config import read_config

    settings: dict[str, Any] = {}
    has_contenders = bool(contenders)
    if contenders and len(contenders) == 1 and contenders[0].endswith(".toml"):
        settings |= read_config(contenders.pop(), pssop_gym.benchmark)
    settings |= shared.given(
        contenders=contenders or None,
        track=track,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        feedback=feedback or None,
        accept_changes=accept_changes or None,
    )
    if has_contenders and "out" not in settings:
        name = f"benchmark-{settings.get('track', 'wide')}".removesuffix("-wide")
        settings["out"] = Path("studies", name)
    with Meter() as meter:
        standings = pssop_gym.benchmark(callback=meter.watch_study, **settings)
    print_tables([standings.table()])
    if standings.finding:
        print(standings.finding)
    if "out" in settings:
        say(f"The table and the learning curves are in {settings['out'] / 'standings'}")
