"""What one run knows of the calls to a user's function, and how it cuts them short."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Calls:
    """The run and its scorer share it. A scorer that runs none of the user's code may ignore it.

    A scorer that is cut short gives the rest of its candidates the violation `FAILED`.
    """

    deadline: float = math.inf  # by `time.perf_counter`
    survives_ctrl_c: bool = False  # whether the run then ends with what it has
    report: Callable[[int], None] | None = None  # is told `scored` after each call
    scored: int = 0  # candidates that the function has answered for
    failures: int = 0  # those among them with NaN or infinity
    constraints: int | None = None  # their number, from the function's first answer on
    is_calling: bool = False
    interrupted: bool = False
    has_skipped: bool = False

    @property
    def is_over(self) -> bool:
        return self.interrupted or self.has_skipped

    def spent(self, planned: int) -> int:
        """The evaluations that were made, of those that the run has asked for."""
        return min(planned, self.scored) if self.has_skipped else planned
