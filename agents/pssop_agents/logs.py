"""TensorBoard's event file, written on the caller's thread so that an error reaches the caller."""

import io
import math
import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from pssop_gym.checks.errors import PssopError

PREFIX = "events.out.tfevents."


class EventLog:
    """A new event file. TensorBoard drops what earlier files hold from `first_step` on."""

    def __init__(self, folder: Path, first_step: int) -> None:
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        self.path = folder / f"{PREFIX}{seconds:010d}.{nanoseconds:09d}"  # they are read by name
        start = SessionLog(status=SessionLog.START)
        self._append(
            [Event(file_version="brain.Event:2"), Event(step=first_step, session_log=start)]
        )

    def add(self, step: int, measures: dict[str, float]) -> None:
        values = [
            Summary.Value(tag=name, simple_value=value)
            for name, value in measures.items()
            if math.isfinite(value)
        ]
        self._append([Event(step=step, summary=Summary(value=values))])

    def _append(self, events: list[Event]) -> None:
        records = io.BytesIO()
        for event in events:
            event.wall_time = time.time()
            RecordWriter(records).write(event.SerializeToString())
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(records.getvalue())
        except OSError as error:
            raise PssopError(f"cannot write {self.path}: {error.strerror}") from None
