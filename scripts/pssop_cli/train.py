"""`pssop train`."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pssop_cli import options as shared
from pssop_cli.terminal import Meter, say, say_notes

_LITTLE_TO_LEARN = (
    "note: on the paper's environment, expect no gain over random choice; "
    "learning pays with --env wide"
)


@shared.reads_instances
@shared.takes_environment_options
def train(
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Suite names, files, folders, FILE.py:PROBLEM, pymoo:NAME, or a stream such as "
            "train-mix.  [default: train; for wide, train-jobs28; for general, general-train]"
        ),
    ] = None,
    agent: Annotated[
        str | None,
        Option(help="ppo, group-ppo, a2c, dqn, qrdqn, paper-dqn, sac or td3.  [default: ppo]"),
    ] = None,
    environment: Annotated[
        str | None,
        Option(
            "--env",
            help="granularity (ncsea), operator (ncsea-plus), wide (ncsea-wide) or general "
            "(ncsea-general).  [default: granularity; for problems that are no shops, general]",
        ),
    ] = None,
    algorithm: Annotated[
        str | None, Option(help="An algorithm of your own to steer, as FILE.py:NAME.")
    ] = None,
    steps: Annotated[int | None, Option(help="Environment steps.  [default: 100000]")] = None,
    seed: Annotated[int | None, Option(help="Decides the run.  [default: 0]")] = None,
    out: Annotated[Path | None, Option(help="The run's folder.  [default: runs/AGENT]")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in that folder.")] = False,
    force: shared.Force = False,
    accept_changes: shared.AcceptChanges = False,
    hyperparameters: Annotated[
        list[str] | None,
        Option("--set", help="A hyperparameter, as in gamma=0.9 or net_arch=[64,64]. Repeatable."),
    ] = None,
    validation: Annotated[
        list[str] | None, Option(help="An instance to validate on. Repeatable.")
    ] = None,
    validations: Annotated[int | None, Option(help="How often to validate.  [default: 10]")] = None,
    validation_runs: Annotated[
        int | None,
        Option(help="Runs in a validation.  [default: 36; generated problems: 200 to 1000]"),
    ] = None,
    envs: Annotated[
        int | None, Option(help="Runs stepped together.  [default: the agent's preset; mostly 16]")
    ] = None,
    preset: Annotated[
        str | None, Option(help="v0 gives the defaults of earlier releases.  [default: v1]")
    ] = None,
    threads: Annotated[
        int | None, Option(help="For the environments.  [default: all cores]")
    ] = None,
    evaluations: shared.Evaluations = None,
    population: shared.Population = None,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Train a controller, and keep the best on validation as a policy file.

    Ctrl-C saves the work, and --resume continues it.
    """
    from pssop_gym.checks.errors import PssopError
    from pssop_gym.control.agents import usual_environment
    from pssop_gym.control.environments import ENVIRONMENTS
    from pssop_gym.control.sources import any_runs_user_code
    from pssop_gym.own.importing import Importer
    from pssop_gym.problems.loading import load_source

    def load(names: list[str] | None) -> Any:
        source = load_source(names, **reading) if names else None
        say_notes(source if isinstance(source, list) else [])
        return source

    folder, importer = out or Path("runs", agent or "ppo"), Importer()
    settings = shared.given(
        **shared.loaded(options, importer),
        instance=load(instances),
        validation=load(validation),
        environment=environment,
        algorithm=importer(algorithm),
        steps=steps,
        seed=seed,
        validations=validations,
        validation_runs=validation_runs,
        envs=envs,
        preset=preset,
        threads=threads,
        accept_changes=accept_changes,
        evaluations=evaluations,
        population=population,
    )
    if reading and not any(isinstance(settings.get(k), list) for k in ("instance", "validation")):
        raise PssopError("an option says how to read instance files, but no file is named")
    if hyperparameters:
        values = shared.pairs("--set", hyperparameters)
        settings["hyperparameters"] = {
            name: importer(_value(text)) for name, text in values.items()
        }

    own = f" --algorithm {shlex.quote(algorithm)}" if algorithm else ""
    again = own  # no checkpoint holds code
    if any_runs_user_code(settings.get("instance", [])):
        again += f" {shlex.join(instances or [])}"
    if any_runs_user_code(settings.get("validation", [])):
        again += "".join(f" --validation {shlex.quote(name)}" for name in validation or [])

    # A resumed run has its own environment, and was told when it began.
    if environment is None and not (resume or algorithm):
        environment = usual_environment(settings.get("instance", []))
    needs_note = environment in ("granularity", ENVIRONMENTS["granularity"])

    import pssop_agents

    with Meter() as meter:

        def watch(done: int, total: int, measures: dict[str, float]) -> None:
            nonlocal needs_note
            if needs_note:  # only now, so that a refused command shows nothing but its error
                say(_LITTLE_TO_LEARN)
                needs_note = False
            final = measures.get("episode/final_hypervolume", float("nan"))
            meter.update(
                done / total, f"{done:,} of {total:,} steps, hypervolume in training {final:.4f}"
            )

        try:
            policy = pssop_agents.train(
                agent, out=folder, resume=resume, overwrite=force, callback=watch, **settings
            )
        except KeyboardInterrupt:
            if (folder / "checkpoint.pt").exists():
                say(f"Stopped. Continue with: pssop train --resume --out {folder}{again}")
            raise
    score, step = (policy.provenance[key] for key in ("validation_hypervolume", "steps"))
    print(f"Best on validation: hypervolume {score:.4f}, after {step:,} steps.")
    if not policy.interface.features:
        own += f" --observation {options.get('observation', 'FILE.py:FUNCTION')}"
    if population and population != "auto":
        own += f" --population {population}"
    if policy.layers:
        print(f"Use it:   pssop solve INSTANCE --policy {folder / 'best.policy'}{own}")
    print(f"Its logs: tensorboard --logdir {folder / 'logs'}")


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text)
    except ValueError:
        return text
