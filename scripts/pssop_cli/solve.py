"""`pssop solve`."""

import functools
import math
import signal
import sys
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from pssop_cli import options as shared
from pssop_cli.terminal import Meter, print_tables, say, say_notes


@shared.reads_instances
@shared.takes_environment_options
def solve(
    instance: Annotated[
        str,
        Argument(
            help="A shop: PSSOP1 to PSSOP6, test-3-jobs28, or a table, JSON or benchmark file. Or "
            "a problem: FILE.py:NAME, pymoo:NAME or general-test-3."
        ),
    ],
    algorithm: Annotated[
        str | None,
        Option(
            help="ncsea-plus, ncsea-general, ncsea-wide, ncsea, ncsea1, ncsea2, nsga2, trip, "
            "dp-pps, emcmo, cmoqlmt, cmosma, c3m, random-search or exact; or your own, as "
            "FILE.py:NAME.  "
            "[default: that of the policy file; else ncsea-plus for a shop, or ncsea-general]"
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            help="A policy file, FILE.py:NAME, fixed:K, random, bandit, online-dqn, survival, "
            "shipped, schedule:K,K or cycle:K,K."
        ),
    ] = None,
    evaluations: shared.Evaluations = None,
    time_limit: shared.TimeLimit = None,
    seed: Annotated[int, Option(help="Decides the run.")] = 0,
    population: shared.Population = None,
    sample: Annotated[
        bool, Option("--sample", help="Draw actions from the policy's probabilities.")
    ] = False,
    variation: Annotated[str | None, Option(help="sbx or de, for trip, cmoqlmt and c3m.")] = None,
    threads: Annotated[
        int | None,
        Option(
            help="For exact, and for ncsea-plus with --time-limit and without --evaluations.  "
            "[default: all cores]"
        ),
    ] = None,
    journal: Annotated[
        Path | None,
        Option(
            help="For a problem: a CSV file that gets each evaluation at once. The same command "
            "goes on from it."
        ),
    ] = None,
    initial: Annotated[
        str | None, Option(help="For a problem: known designs to start from, as FILE.py:NAME.")
    ] = None,
    jobs: Annotated[int, Option(help="For a problem: processes that score each batch.")] = 1,
    scheduler: shared.Scheduler = None,
    as_json: Annotated[
        bool, Option("--json", help="Print the result as JSON, and nothing else.")
    ] = False,
    out: Annotated[
        Path | None, Option(help="A folder for the front, its plot and a shop's plans.")
    ] = None,
    force: shared.Force = False,
    *,
    options: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Find the best trade-offs between objectives; for a shop, makespan and penalty.

    Ctrl-C ends the search early and, except with exact, shows what it has found. With --out, that
    is saved however the run ends. After SIGTERM, the exit status is then 143.
    """
    import pssop_gym
    from pssop_cli.keeping import Keeper
    from pssop_gym.checks.errors import WARNING
    from pssop_gym.own.importing import Importer
    from pssop_gym.problems.loading import load_one
    from pssop_gym.problems.results import presenter
    from pssop_gym.search.budget import EVALUATIONS

    keeper = Keeper(out, force, journal)
    loaded, importer = load_one(instance, **reading), Importer()
    say_notes([loaded])
    budget = evaluations or (math.inf if time_limit else loaded.evaluations or EVALUATIONS)
    began = functools.cache(time.monotonic)  # at its first call, which comes after compilation
    with Meter() as meter, keeper.guarding(loaded):

        def watch(generation: Any) -> None:
            share = (time.monotonic() - began()) / time_limit if time_limit else 0
            text = f"{generation.evaluations:,} evaluations"
            if not math.isnan(generation.hypervolume):
                text += f", hypervolume {generation.hypervolume:.4f}"
            meter.update(max(share, generation.evaluations / budget), text)
            keeper.save_now_and_then()

        settings = shared.given(
            **shared.loaded(options, importer),
            population=population,
            time_limit=time_limit,
            sample=sample,
            variation=variation,
            threads=threads,
            journal=journal,
            initial=importer(initial),
            jobs=jobs,
            scheduler=scheduler,
        )
        # CP-SAT reports too seldom to wait for, so Ctrl-C stops it at once.
        settings |= {
            "callback": watch,
            "_interactive": algorithm != "exact",
            "_calls": keeper.calls,
        }
        result = pssop_gym.solve(
            loaded, importer(algorithm), importer(policy), evaluations, seed, **settings
        )
    shown = presenter(loaded)
    keeper.save(result)
    if as_json:
        sys.stdout.flush()
        sys.stdout.buffer.write(shown.to_json(result).encode())
    else:
        lines, tables = shown.of_result(result)
        print(*(line for line in lines if not line.startswith(WARNING)), "", sep="\n")
        print_tables(tables)
    say(*shown.after_solving(result, not as_json))
    if out is not None:
        say(shown.where_saved(result, out))
    if keeper.was_terminated:
        raise Exit(128 + signal.SIGTERM)
