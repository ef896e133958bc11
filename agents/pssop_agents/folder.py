"""A training run's folder: the best policy, the checkpoint and the TensorBoard logs."""

import io
import json
from pathlib import Path
from typing import Any

import torch

from pssop_agents.logs import PREFIX, EventLog
from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_folder, write_atomically

# Format 3 added the actions of the episodes under way, and the exploration noise; and 4 added own
# algorithms, and networks that no policy file can hold.
FORMAT = 4


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = check_folder(path)
        path = self.path.absolute()  # a user's function may change the working folder
        self.policy = Path(path, "best.policy")
        self.checkpoint = Path(path, "checkpoint.pt")
        self.logs = Path(path, "logs")

    def check_unused(self) -> None:
        """Refuse a folder that holds a run. Logs alone, left by an early kill, are no run."""
        advice = "replace it with --force, or choose another folder"
        if self.checkpoint.exists():
            raise PssopError(
                f"{self.path} holds a training run; continue it with --resume, {advice}"
            )
        if self.policy.exists():
            raise PssopError(f"{self.path} holds a trained policy; {advice}")

    def load(self) -> dict[str, Any]:
        if not self.checkpoint.is_file():
            raise PssopError(
                f"there is nothing to resume: {self.checkpoint} does not exist; "
                "start the run without --resume"
            )
        try:
            state: dict[str, Any] = torch.load(self.checkpoint, weights_only=True)
            version = state["format"]
        except Exception:  # torch reports damage in many ways, and over many lines
            raise PssopError(f"{self.checkpoint} is damaged, or is not a checkpoint") from None
        if version == 1:
            # It kept the settings only with the best policy, and streams had no budgets.
            state["settings"] = json.loads(state["best"])["provenance"]["hyperparameters"]
            for source in map(state["recipe"].get, ("instance", "validation")):
                if isinstance(source, dict):
                    source["evaluations"] = None
        elif version not in range(2, FORMAT + 1):
            raise PssopError(f"{self.checkpoint} has format {version}; upgrade pssop-gym")
        return state

    def clear(self) -> None:
        """Remove an earlier run. Its checkpoint goes last, so that a kill leaves it resumable."""
        for file in (*self.logs.rglob(f"{PREFIX}*"), self.policy, self.checkpoint):
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise PssopError(f"cannot remove {file}: {error.strerror}") from None

    def open(self, saved: dict[str, Any] | None) -> None:
        """Start logging, after the checkpoint that is resumed, if there is one."""
        if saved and isinstance(
            saved["best"], str
        ):  # a kill may have come between the checkpoint and its policy
            write_atomically(self.policy, saved["best"])
        self.log = EventLog(self.logs, saved["steps"] + 1 if saved else 0)

    def save(self, state: dict[str, Any]) -> None:
        buffer = io.BytesIO()
        torch.save({"format": FORMAT} | state, buffer)
        write_atomically(self.checkpoint, buffer.getvalue())
        if isinstance(state["best"], str):  # and not the weights of a network that has no file
            write_atomically(self.policy, state["best"])
