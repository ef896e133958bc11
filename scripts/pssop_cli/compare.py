"""`pssop compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from pssop_cli import options as shared
from pssop_cli.terminal import Meter, print_tables, say, say_notes


@shared.reads_instances
@shared.takes_environment_options
def compare(
    contenders: Annotated[
        list[str] | None,
        Argument(
            help="Each is [NAME=]ALGORITHM, or [NAME=][ALGORITHM/]POLICY, where POLICY is a file, "
            "FILE.py:NAME, fixed:K, fixed:all, best-fixed, best-timetable, random, bandit, "
            "online-dqn, survival, shipped or train:AGENT. An ALGORITHM of your own is "
            "FILE.py:NAME. Or one TOML file."
        ),
    ] = None,
    instances: Annotated[
        list[str] | None,
        Option(
            "--instance",
            "--instances",
            "-i",
            help="A name, a file, a folder, suite, FILE.py:PROBLEM, pymoo:NAME, or a stream's "
            "first few: test-jobs28:20, general-test:20. Repeatable.  [default: suite]",
        ),
    ] = None,
    seeds: Annotated[int | None, Option(help="Runs on each instance.  [default: 30]")] = None,
    out: Annotated[
        Path | None,
        Option(help="The study's folder, new or to be continued.  [default: studies/study]"),
    ] = None,
    config: Annotated[
        Path | None, Option(help="A TOML file of these settings; flags win over it.")
    ] = None,
    reference: Annotated[
        str | None, Option(help="Whom the others are tested against.  [default: the first]")
    ] = None,
    metric: shared.Metric = None,
    test: shared.Test = None,
    algorithm: Annotated[
        str | None,
        Option(
            help="For contenders that name only a policy or an agent. Your own is FILE.py:NAME."
        ),
    ] = None,
    evaluations: shared.Evaluations = None,
    population: shared.Population = None,
    time_limit: shared.TimeLimit = None,
    training_seeds: Annotated[
        int | None, Option(help="For each agent to train.  [default: 5]")
    ] = None,
    steps: Annotated[int | None, Option(help="For each training.  [default: 100000]")] = None,
    train_on: Annotated[
        list[str] | None,
        Option(
            help="A stream, or instances, for agents and tuned baselines. Repeatable.  "
            "[default: the environment's train stream]"
        ),
    ] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    feedback: shared.Feedback = False,
    accept_changes: shared.AcceptChanges = False,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Run contenders on the same instances and seeds; write tables and a report.

    After an interruption, the same command makes only the missing runs.
    """
    import pssop_gym
    from pssop_gym.problems.loading import load_list, load_source
    from pssop_gym.study.config import read_config

    if contenders and len(contenders) == 1 and contenders[0].endswith(".toml"):
        config, contenders = Path(contenders[0]), None
    settings: dict[str, Any] = {
        "contenders": [],
        "instances": "suite",
        "out": Path("studies", "study"),
    }
    settings |= read_config(config, pssop_gym.compare) if config else {}
    settings |= shared.given(
        **shared.loaded(options),
        contenders=contenders or None,
        instances=instances or None,
        seeds=seeds,
        out=out,
        reference=reference,
        metric=metric,
        test=test,
        algorithm=algorithm,
        evaluations=evaluations,
        population=population,
        time_limit=time_limit,
        training_seeds=training_seeds,
        steps=steps,
        train_on=train_on or None,
        jobs=jobs,
        scheduler=scheduler,
        feedback=feedback or None,
        accept_changes=accept_changes or None,
    )
    reading = settings.pop("reading", {}) | reading
    settings["instances"] = load_list(settings["instances"], **reading)
    if reading and "train_on" in settings:
        settings["train_on"] = load_source(settings["train_on"], **reading)
    say_notes(settings["instances"])
    with Meter() as meter:
        try:
            study = pssop_gym.compare(callback=meter.watch_study, **settings)
        except KeyboardInterrupt:
            say("Stopped. The finished runs are kept, and the same command makes the rest.")
            raise
    print_tables(
        table for name, table in study.tables().items() if name not in ("times", "instances")
    )
    print(study.finding)
    say(
        *(f"warning: {line}" for line in study.warnings),
        f"The study and its report.html are in {settings['out']}",
    )
    if study.failures:
        raise typer.Exit(1)
