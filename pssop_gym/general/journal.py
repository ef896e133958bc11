"""A run's journal: each evaluation as a line of a CSV file, from which the run can go on.

The heading names the problem: "evaluation of beam (journal 1)", then "x[0] from 5 to 50" and so on,
the objectives' names, and "constraint 1" and so on. Objectives have the user's own signs.
"""

import collections
import csv
import io
import itertools
import os
import re
import time
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_folder
from pssop_gym.general.answers import ON_FAILURE
from pssop_gym.general.bounds import Bounds
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.search.problem import SearchProblem

FORMAT = 1
_SYNC_SECONDS = 1.0  # what a crash of the whole machine can lose


class Journal:
    """An open journal. Its file is read at once, and changes only when there is something to add.

    Attributes:
        rows: The rows that the file held at the start: variables, objectives, then constraints.
        counts: The numbers of objectives and of constraints, once there is a heading.
    """

    def __init__(self, path: PathLike, problem: SearchProblem, bounds: Bounds) -> None:
        self.path, self.problem, self.n_var = Path(path), problem, problem.n_var
        columns = bounds.lower.tolist(), bounds.upper.tolist(), bounds.is_whole.tolist()
        self._start = [f"evaluation of {problem.name} (journal {FORMAT})"] + [
            f"x[{i}] from {_exact(low)} to {_exact(high)}" + " in whole numbers" * is_whole
            for i, (low, high, is_whole) in enumerate(zip(*columns, strict=True))
        ]
        self.rows, self._lines, self._synced = np.empty((0, 0)), 0, 0.0
        self.counts: tuple[int, int] | None = None
        self._absolute = self.path.absolute()  # the function may change the working folder
        self._file = self._opened()
        try:
            self._file.seek(0)
            self._end = self._read(self._file.read())
        except BaseException:
            self._file.close()
            raise
        self._is_used, self._first_unused = np.zeros(len(self.rows), bool), 0
        self._places: dict[bytes, collections.deque[int]] = collections.defaultdict(
            collections.deque
        )
        for place, row in enumerate(self.rows):
            self._places[_key(row[: self.n_var])].append(place)

    def close(self) -> None:
        """Close the file, and delete it if it is empty."""
        is_empty = not os.fstat(self._file.fileno()).st_size
        self._file.close()
        if is_empty:
            self._absolute.unlink(missing_ok=True)

    def recall(self, x: Floats, kept: int) -> list[int | None]:
        """Return, for each row of variables, the index of the journal row that answers it, or None.

        While the journal has rows that the run has not asked for, they answer in place of rows that
        it lacks. So a run that takes another course still takes in all that was paid for. The first
        `kept` rows are the user's known designs, whose places none may take.
        """
        if self._first_unused == len(self.rows):
            return [None] * len(x)
        places = [self._take(row, len(self.rows)) for row in x[:kept]]
        # Only the next rows can answer, so that a run does the same again once more have followed.
        unused = (k for k in range(self._first_unused, len(self.rows)) if not self._is_used[k])
        upcoming = list(itertools.islice(unused, len(x) - kept))
        end = upcoming[-1] + 1 if upcoming else 0
        places += [self._take(row, end) for row in x[kept:]]
        spare = (k for k in upcoming if not self._is_used[k])
        places[kept:] = [next(spare, None) if place is None else place for place in places[kept:]]
        self._is_used[upcoming], self._first_unused = True, max(self._first_unused, end)
        return places

    def add(self, x: Floats, objectives: Floats, constraints: Floats) -> None:
        text = ""
        if self.counts is None:
            self.counts = objectives.shape[1], constraints.shape[1]
            text = Table("", self._heading(*self.counts), []).csv()
        elif self.counts != (found := (objectives.shape[1], constraints.shape[1])):
            raise PssopError(
                f"the journal {self.path} has {self.counts[0]} objectives and {self.counts[1]} "
                f"constraints, and the function gives {found[0]} and {found[1]}. Name another "
                "file if the problem has changed, or if the journal began with a wrong answer; "
                f"{ON_FAILURE}"
            )
        rows = np.hstack([x, objectives, constraints]).tolist()
        for number, row in enumerate(rows, self._lines + 1):
            text += f"{number},{','.join(map(repr, row))}\n"
        self._write(text.encode())
        self._lines += len(rows)

    def forget(self) -> None:
        """Take back all that this run has added to a new journal, as it was misread."""
        if not len(self.rows):
            self._file.truncate(0)

    def _take(self, variables: Floats, end: int) -> int | None:
        """Use up the first unused row before `end` with these variables, and return its index."""
        places = self._places.get(_key(variables), collections.deque())
        while places and places[0] < end:
            if not self._is_used[place := places.popleft()]:
                self._is_used[place] = True
                return place
        return None

    def _heading(self, objectives: int, constraints: int) -> list[str]:
        numbered = (f"constraint {k}" for k in range(1, constraints + 1))
        return [*self._start, *self.problem.names(objectives), *numbered]

    def _opened(self) -> BinaryIO:
        check_folder(self.path.parent)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise PssopError(f"cannot write {self.path}: {error.strerror}") from None
        if not _has_lock(file):
            file.close()
            raise PssopError(f"another run is writing the journal {self.path}")
        return file

    def _read(self, data: bytes) -> int:
        """Read the rows, and return where the whole lines end. A torn last line is dropped."""
        end = data.rfind(b"\n") + 1
        if b"\r" in data[end:-1]:  # those are whole lines, and no torn one
            self._refuse("its lines end in a carriage return alone, as some editors save them")
        try:
            lines = csv.reader(io.StringIO(data[:end].decode("utf-8-sig"), newline=""))
            heading = next(lines, None)
            if heading is None:
                start = Table("", self._start, []).csv().encode().rstrip()
                if not (start.startswith(data) or data.startswith(start)):
                    self._refuse("it is no journal of this problem")
                return 0
            self._check(heading)
            rows = []
            for cells in filter(None, lines):
                if len(cells) != len(heading):
                    raise ValueError(f"it has {len(cells)} cells, not {len(heading)}")
                rows.append(list(map(float, cells[1:])))
                if not (np.isfinite(x := rows[-1][: self.n_var]).all() and self._holds(x)):
                    raise ValueError("a variable is outside its bounds")
        except UnicodeDecodeError:
            self._refuse("it is no text in UTF-8")
        except PssopError:
            raise
        except (ValueError, csv.Error) as error:
            self._refuse(f"line {lines.line_num} is damaged: {error}")
        self.rows, self._lines = np.array(rows).reshape(-1, len(heading) - 1), len(rows)
        return end

    def _holds(self, variables: list[float]) -> bool:
        return bool(((self._lower <= variables) & (variables <= self._upper)).all())

    def _check(self, heading: list[str]) -> None:
        self._lower, self._upper = self.problem.lower, self.problem.upper
        if not (
            own := re.fullmatch(r"(?s)evaluation of (.*) \(journal (\d+)\)", "".join(heading[:1]))
        ):
            self._refuse("it is no journal, or a spreadsheet has saved it in another form")
        if int(own[2]) > FORMAT:
            self._refuse(f"it has format {own[2]}; upgrade pssop-gym")
        if own[1] != self.problem.name:
            self._refuse(f"it belongs to the problem {own[1]!r}")
        rest = [cell for cell in heading[1:] if not cell.startswith("x[")]
        constraints = sum(bool(re.fullmatch(r"constraint \d+", cell)) for cell in rest)
        self.counts = len(rest) - constraints, constraints
        counts = self.problem.objective_count or self.counts[0], self.problem.n_constr
        expected = self._heading(counts[0], constraints if counts[1] is None else counts[1])
        expected = next(csv.reader(io.StringIO(Table("", expected, []).csv(), newline="")))
        for theirs, ours in zip([*heading, "nothing"], [*expected, "nothing"], strict=False):
            if theirs != ours:
                self._refuse(f"it has the column {theirs!r} where this problem has {ours!r}")

    def _write(self, data: bytes) -> None:
        try:
            if self._end >= 0:  # a torn last line is removed only now
                self._file.truncate(self._end)
                self._end = -1
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise PssopError(f"cannot write {self.path}: {error.strerror}") from None

    def _refuse(self, reason: str) -> NoReturn:
        raise PssopError(
            f"{self.path} cannot be the journal of {self.problem.name}: {reason}. It is left as "
            "it is; name another file"
        )


def _has_lock(file: Any) -> bool:
    """Lock the file for this run, and return False if another run has the lock.

    Where the system has no such locks, the file is assumed to be free.
    """
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


def _key(variables: Floats) -> bytes:
    return (variables + 0.0).tobytes()  # adding 0.0 turns -0.0 into 0.0


def _exact(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")
