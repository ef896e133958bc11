"""`PSSOP/Custom-v0`: steer an algorithm of your own, ten times a run.

Actions: those of the algorithm's `action_space`.
Observation: the wide environment's features, and then the algorithm's own.
"""

import dataclasses

from pssop_gym.control.environments import wide

DESCRIPTION = dataclasses.replace(
    wide.DESCRIPTION,
    algorithms={},
    actions=lambda _: (),
    options={"progress": True, "decisions": 10},
    shipped=None,
)
