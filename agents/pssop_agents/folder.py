"""A training run's folder: the best policy, the checkpoint and the TensorBoard logs."""

import io
import json
import math
import shutil
from pathlib import Path
from typing import Any

import torch

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_folder, write_atomically

FORMAT = 2


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = check_folder(path)
        self.policy, self.checkpoint, self.logs = (
            Path(path, name) for name in ("best.policy", "checkpoint.pt", "logs")
        )
        self._writer: Any = None

    def check_unused(self) -> None:
        if any(path.exists() for path in (self.policy, self.checkpoint, self.logs)):
            raise PssopError(
                f"{self.path} holds a training run; continue it with --resume, "
                "replace it with --force, or choose another folder"
            )

    def load(self) -> dict[str, Any]:
        if not self.checkpoint.is_file():
            raise PssopError(f"there is nothing to resume: {self.checkpoint} does not exist")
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
        elif version != FORMAT:
            raise PssopError(f"{self.checkpoint} has format {version}; upgrade pssop-gym")
        return state

    def open(self, steps: int, fresh: bool) -> None:
        """Start logging after `steps`. A fresh run first clears what an earlier one left."""
        from torch.utils.tensorboard import SummaryWriter

        if fresh:
            shutil.rmtree(self.logs, ignore_errors=True)
            self.policy.unlink(missing_ok=True)
            self.checkpoint.unlink(missing_ok=True)
        self._writer = SummaryWriter(str(self.logs), purge_step=None if fresh else steps + 1)

    def log(self, steps: int, measures: dict[str, float]) -> None:
        for name, value in measures.items():
            if math.isfinite(value):
                self._writer.add_scalar(name, value, steps)

    def save(self, state: dict[str, Any]) -> None:
        buffer = io.BytesIO()
        torch.save({"format": FORMAT} | state, buffer)
        write_atomically(self.checkpoint, buffer.getvalue())
        write_atomically(self.policy, state["best"])
        self._writer.flush()

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
