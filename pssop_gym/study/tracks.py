"""The tracks of the standard benchmark."""

from pathlib import Path
from typing import Any, NamedTuple


class Track(NamedTuple):
    """A change to its `protocol` makes another one, whose results cannot stand beside the stored.

    Attributes:
        protocol: The arguments of `compare` that it fixes.
        stored: The file of our results, which scripts/experiments/measure_NAME.py writes.
        things: What its instances are called.
        fixed: The settings that no contender may change.
        samples_instances: Whether it has many instances and few seeds. Its intervals then treat
            the instances as a sample, its groups bound the share of false findings, and it
            marks every entry that broke a rule, where the others refuse some.
    """

    title: str
    protocol: dict[str, Any]
    stored: Path
    things: str
    fixed: tuple[str, ...] = ("evaluations", "steps", "time_limit", "train_on")
    samples_instances: bool = False


TRACKS = {
    "wide": Track(
        "The standard benchmark",
        {
            "algorithm": "ncsea-wide",
            "train_on": "train-jobs28",
            "steps": 20_000,
            "training_seeds": 5,
            "instances": "test-jobs28:24",
            "seeds": 15,
            "evaluations": 10_000,
        },
        Path(__file__).with_name("standard.json"),
        "shops",
    ),
    "general": Track(
        "The standard benchmark: generated problems",
        {
            "algorithm": "ncsea-general",
            "train_on": "general-train",
            "steps": 48_000,
            "training_seeds": 3,
            "instances": "general-test:100",
            "seeds": 12,
            "evaluations": None,  # each problem's own
        },
        Path(__file__).with_name("general.json"),
        "problems",
    ),
    "general-long": Track(
        "The standard benchmark: long training on generated problems",
        {
            "algorithm": "ncsea-general",
            "train_on": "general-train",
            "steps": 400_000,
            "training_seeds": 3,
            "instances": "general-test-objectives2+3+2+4+2+5:1200",
            "seeds": 2,
            "evaluations": None,
        },
        Path(__file__).with_name("general-long.json"),
        "problems",
        fixed=("evaluations", "steps", "time_limit"),
        samples_instances=True,
    ),
}
