"""What the scripts behind the manual's figures share."""

import argparse
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pssop_gym
from pssop_cli.terminal import Meter

T = TypeVar("T")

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
        cls, description: str | None, out: str, *parts: Callable[["Experiment"], None]
    ) -> None:
        named = {part.__name__: part for part in parts}
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--only", nargs="+", choices=list(named), default=list(named))
        parser.add_argument("--out", type=Path, default=Path(out))
        parser.add_argument("--jobs", type=int, help="processes; by default, all cores")
        parser.add_argument("--scheduler", help="the address of a Dask scheduler")
        parser.add_argument("--quick", action="store_true", help="a tiny run, to try it out")
        arguments = vars(parser.parse_args())
        for name in arguments.pop("only"):
            named[name](cls(**arguments))

    def either(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def compare(
        self, name: str, contenders: Any, instances: Any, seeds: int, **options: Any
    ) -> pssop_gym.Study:
        """Run a study in its own folder, and print its tables as Markdown."""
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
        print(f"# {name}\n\n{study}", flush=True)
        return study

    @staticmethod
    def against(study: pssop_gym.Study, reference: str) -> None:
        table = dataclasses.replace(study, reference=reference).tables()["differences"]
        print(f"## {table.title}\n\n{table.markdown()}", flush=True)
