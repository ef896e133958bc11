"""How one run calls a user's function, and what it knows of those calls."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pssop_gym.kernels.jit import Floats
from pssop_gym.runtime.interrupts import STOPPING


@dataclass
class Calls:
    """The state that a run shares with its scorer, about the calls to the user's function.

    A scorer that runs none of the user's code may ignore it. A scorer that is cut short gives the
    rest of its candidates the violation `FAILED`.
    """

    # What the run asks of the scorer.
    deadline: float = math.inf  # by `time.perf_counter`
    survives_ctrl_c: bool = False  # whether Ctrl-C ends the run with what it has found
    report: Callable[[int], None] | None = None  # is told `scored` after each call
    check_objectives: Callable[[int], None] | None = None  # gets the number of objectives at once
    initial: Floats | None = None  # known designs, to be scored first
    journal: Any = None  # a `Journal`
    workers: Any = None  # a `Runner` and its number of processes, to make the calls on

    # Without this, the history may leave out the generations within a step, which is faster.
    keeps_every_generation: bool = True

    # What the scorer tells the run.
    scored: int = 0  # candidates that the function or the journal has answered for
    trusted: int = 0  # scored candidates that came from the journal
    failures: int = 0  # scored candidates with NaN or infinity
    constraints: int | None = None  # the number of constraints, from the first answer on
    last_scored: Any = None  # once the scorer is cut short: which rows of that batch have scores
    known_variables: dict[bytes, Floats] = field(default_factory=dict)  # keyed by candidate
    is_calling: bool = False
    interrupted: bool = False
    cause: str = "Ctrl-C"  # the cause of the interruption
    error: BaseException | None = None  # the function's error, held until the generation ends

    # For a caller that saves the front however the run ends.
    keeps_result: bool = False
    result_so_far: Callable[[], Any] | None = None

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.last_scored is not None

    def interrupt(self, cause: str = "Ctrl-C") -> None:
        """Handle a signal, which breaks into the user's function but lets the engine finish.

        A second signal acts at once.
        """
        self.survives_ctrl_c = self.survives_ctrl_c and not self.interrupted
        self.interrupted, self.cause = True, cause
        if self.is_calling or not self.survives_ctrl_c:
            raise KeyboardInterrupt
        logging.getLogger("pssop_gym").warning(STOPPING)

    def spent(self, planned: int) -> int:
        """Return how many of the `planned` evaluations were really made."""
        return planned if self.last_scored is None else min(planned, self.scored)
