"""What the scripts behind the manual's figures share."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pssop_gym
from pssop_cli.terminal import Meter
from pssop_gym.control.agents import AGENTS
from pssop_gym.output.tables import Table
from recording import record

# The results on shops, and those of the short track on generated problems, are of these agents.
SB3_AND_THE_PAPERS = [agent for agent in AGENTS if agent != "group-ppo"]
DISCRETE_AGENTS = [agent for agent in SB3_AND_THE_PAPERS if "discrete" in AGENTS[agent]]

T = TypeVar("T")
Tables = Iterator[Table]

QUICK = {"evaluations": 400, "population": 20, "training_seeds": 2, "steps": 1}
QUICK_TRAINING = {"envs": 2, "validation_runs": 1}
QUICK_SECONDS = 0.02


@dataclass(frozen=True)
class Experiment:
    out: Path
    jobs: int | None = None
    scheduler: str | None = None
    quick: bool = False

    @classmethod
    def main(
        cls, description: str | None, family: str, *parts: Callable[["Experiment"], Tables]
    ) -> None:
        """Run the parts. Each yields the tables of its result file, FAMILY-PART.md."""
        named = {part.__name__: part for part in parts}
        parser = argparse.ArgumentParser(
            description=description, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        parser.add_argument("--only", nargs="+", choices=list(named), default=list(named))
        parser.add_argument("--quick", action="store_true", help="a tiny run, to try it out")
        parser.add_argument("--out", type=Path, default=Path("studies", family))
        parser.add_argument("--jobs", type=int, help="processes; by default, all cores")
        parser.add_argument("--scheduler", help="the address of a Dask scheduler")
        arguments = vars(parser.parse_args())
        for name in arguments.pop("only"):
            run = cls(**arguments)
            record(family, named[name], named[name](run), in_full=not run.quick)

    def either(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def compare(
        self, name: str, contenders: Any, instances: Any, seeds: int, **options: Any
    ) -> pssop_gym.Study:
        """Run a study in its own folder, or finish the one that is there."""
        if self.quick:
            name = f"{name}-quick"
            seeds = 2
            options |= QUICK | {"report": False}
            if "time_limit" in options:
                options["time_limit"] = QUICK_SECONDS
        with Meter() as meter:
            study = pssop_gym.compare(
                contenders,
                instances,
                seeds,
                out=self.out / name,
                jobs=self.jobs,
                scheduler=self.scheduler,
                callback=lambda stage, *counts: meter.watch_study(f"{name}: {stage}", *counts),
                **options,
            )
        if len(study.failures):
            raise SystemExit(f"Runs of {name} failed:\n\n{study}")
        return study


def tables_of(study: pssop_gym.Study, *more: str, title: str = "") -> Tables:
    """A study's means and differences, and more of its tables by name."""
    for name, table in study.tables().items():
        if name in ("overall", "differences", *more):
            yield table._replace(title=f"{title}: {table.title}") if title else table
