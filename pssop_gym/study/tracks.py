"""The tracks of the standard benchmark, each named after its environment."""

from pathlib import Path
from typing import Any, NamedTuple


class Track(NamedTuple):
    """A change to its `protocol` makes another one, whose results cannot stand beside the stored.

    Attributes:
        protocol: The arguments of `compare` that it fixes.
        stored: The file of our results, which scripts/experiments/measure_NAME.py writes.
        things: What its instances are called.
    """

    title: str
    protocol: dict[str, Any]
    stored: Path
    things: str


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
}
