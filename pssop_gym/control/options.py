"""The options of the environments. Each is declared here, and nowhere else.

From here it reaches `gym.make`, `solve`, `train`, `compare`, TOML files, the policy file and the
commands. This module imports nothing heavy, as `pssop --help` reads it.
"""

from typing import Any, NamedTuple


class Option(NamedTuple):
    """An option, which an environment takes if its `Description.options` has a default for it.

    Attributes:
        kind: How a value is checked, and written as a flag: "choice", "switch", "count",
            "granularities", "observation" or "reward".
        help: The help text of the option's flag.
        elsewhere: The option's value in the environments that do not take it.
        may_differ: Whether a policy may be played with another value than it was trained with.
    """

    kind: str
    help: str
    choices: tuple[str, ...] = ()
    elsewhere: Any = None
    may_differ: bool = False


OPTIONS = {
    "observation": Option(
        "observation",
        "scaled (the default), raw, features' names with commas, or FILE.py:FUNCTION.",
    ),
    "progress": Option("switch", "Observe the share of the budget that is spent."),
    "reward": Option("reward", "gain (the default), relative, log-igd+, or FILE.py:FUNCTION."),
    "granularities": Option(
        "granularities", "For ncsea: other actions, as multiples of 1/d, such as 1,30,60."
    ),
    "timing": Option(
        "choice",
        "For ncsea-plus: waiting (the default), or the paper's earliest.",
        choices=("waiting", "earliest"),
        elsewhere="earliest",
        may_differ=True,
    ),
    "actions": Option(
        "choice",
        "For ncsea-wide and ncsea-general: discrete or continuous.",
        choices=("discrete", "continuous"),
        elsewhere="discrete",
    ),
    "unique": Option(
        "switch",
        "For ncsea-general on whole numbers: round children, and score no design twice.  "
        "[default: on; in training, off]",
        elsewhere=False,
        may_differ=True,
    ),
    "decisions": Option(
        "count",
        "Actions in a run: 20 for ncsea-general, and 10 for ncsea-wide or your own algorithm; "
        "the word each makes it one in each generation.",
    ),
}
