"""The columns that speak of a whole job: its window, release, weight and parts."""

import re
from collections.abc import Iterator

from pssop_gym.checks.limits import MAX_WEIGHT
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.columns import Row
from pssop_gym.planning.reading.grid import WINDOW, Grid
from pssop_gym.planning.reading.routes import Draft
from pssop_gym.shop.windows import OPENS_WHEN_DUE

_URGENCY = {
    word: weight
    for weight, words in {
        0.5: "low niedrig",
        1: "normal medium standard regular mittel no n",
        2: "high important hoch",
        4: "urgent rush critical hot dringend eilig yes y x",
    }.items()
    for word in words.split()
}
_LIGHTEST_MASS = 11  # weights that are all at least this are likelier to be kilograms


def read_window(grid: Grid, draft: Draft) -> tuple[float, float | None] | None:
    earliest, latest, due = (_bound(grid, draft, field) for field in WINDOW)
    closing = latest or due
    closes = closing[1] if closing else None
    if earliest is None and closes is None:
        return None
    if earliest is None and due is None:
        grid.notes.add("A job with only a latest time is never early.")
    elif earliest is None:
        grid.notes.add(
            f"{OPENS_WHEN_DUE}{grid.header.heading('due')!r} is early, which has a penalty too. "
            "If only lateness matters, give --asap."
        )
    opening = earliest or due
    opens = opening[0] if opening else min(0.0, closes or 0.0)
    if closes is not None and closes < opens:
        reason = f"the window of job {draft.name!r} ends ({closes:g}) before it starts ({opens:g})"
        field = "due" if due and not (earliest and latest) else "latest"
        grid.reject(next(r for r in draft.rows if not grid.is_blank(r, field)), field, reason)
        return read_window(grid, draft)
    return opens, closes


def _bound(grid: Grid, draft: Draft, field: str) -> tuple[float, float] | None:
    """Return a job's time in a column. Rising dates belong to its steps, so the last one counts."""
    rows = draft.in_order() if grid.has(field) else []
    found = [(moment, row) for row in rows if (moment := grid.moment(row, field))]
    other = next((entry for entry in found if entry[0] != found[0][0]), None)
    if other is None:
        return found[0][0] if found else None
    moments = [moment for moment, _ in found]
    if grid.has("earliest") or moments != sorted(moments):
        lines = f"lines {found[0][1].line} and {other[1].line}"
        grid.reject(other[1], field, f"job {draft.name!r} has two windows, on {lines}")
        return moments[0]
    grid.notes.add("Steps have due dates of their own; only each job's last date counts.")
    return moments[-1]


def read_release(grid: Grid, draft: Draft) -> float:
    rows = draft.in_order() if grid.has("release") else []
    times = [moment[0] for row in rows if (moment := grid.moment(row, "release"))]
    if times and max(times) > max(times[0], 0):
        grid.notes.warn(
            f"Later steps of job {draft.name!r} have a later {grid.header.heading('release')!r} "
            "than its first, which the plan ignores. To keep one, make those steps a job of their "
            "own, with the earlier ones as its predecessor."
        )
    if times and grid.is_blank(rows[0], "release"):
        grid.notes.add("A release on a later step holds back its whole job.")
    return max(times[0], 0.0) if times else 0.0


def read_weights(grid: Grid, drafts: list[Draft]) -> dict[str, float]:
    """Return the weight of each job that has one, by the job's name."""
    if grid.has("weight") and grid.has("priority"):
        grid.give_up("priority", "there is a column of weights too")
    if not (field := next(filter(grid.has, ("weight", "priority")), None)):
        return {}
    heading = grid.header.heading(field)
    weights: dict[str, float] = {}
    rows = [(d, row) for d in drafts for row in d.rows if not grid.is_blank(row, field)]
    in_words = 2 * sum(grid.text(row, field).lower() in _URGENCY for _, row in rows) >= len(rows)
    for draft, row in rows:
        if not in_words:
            value = grid.number(row, field, MAX_WEIGHT)
        elif (value := _URGENCY.get(grid.text(row, field).lower())) is None:
            grid.reject(row, field, "expected low, normal, high or urgent")
        if value is not None and weights.setdefault(draft.name, value) != value:
            grid.reject(row, field, f"job {draft.name!r} has two values")
    grid.give_up_if_mostly_bad(field)
    if not weights or not grid.has(field):
        return {}
    low, high = min(weights.values()), max(weights.values())
    if in_words:
        grid.notes.add(f"{heading!r} weighs a job's lateness: low 0.5, normal 1, high 2, urgent 4.")
    elif grid.options.urgent:
        rising = grid.options.urgent == "high"
        weights = {
            job: 1 + (value - low if rising else high - value) for job, value in weights.items()
        }
        grid.notes.add(
            f"{heading!r} weighs a job's lateness, from 1 for the least urgent to "
            f"{1 + high - low:g}."
        )
    elif field == "priority":
        if low == high:
            return {}
        grid.give_up(
            field,
            "a rank may run either way: give --urgent low if the lowest number is the most "
            "urgent, or --urgent high",
        )
    elif low >= _LIGHTEST_MASS and not grid.header.meanings[field].sure:
        grid.give_up(field, "these look like masses, not like how much each job matters", field)
    else:
        grid.notes.add(
            f"{heading!r} multiplies a job's earliness and lateness. If it is a mass, give "
            f'--ignore "{heading}".'
        )
    return weights if grid.has(field) else {}


def read_links(grid: Grid, drafts: list[Draft]) -> dict[str, list[str]]:
    """Return, for each job, the names of the jobs that it waits for."""
    parts: dict[str, list[str]] = {draft.name: [] for draft in drafts}
    for field in filter(grid.has, ("after", "before")):
        for job, other in _Links(grid, drafts, field).pairs():
            waiting, part = (job, other) if field == "after" else (other, job)
            parts[waiting].append(part)
    return parts


class _Links:
    """A column that names other jobs; or, in some tables, just the neighbouring step."""

    def __init__(self, grid: Grid, drafts: list[Draft], field: str) -> None:
        self.grid, self.drafts, self.field = grid, drafts, field
        self.jobs = {draft.name.casefold(): draft.name for draft in drafts}
        self.owners: dict[str, set[str]] = {}  # by a step's label or name
        for draft in drafts:
            for label in (text for step in draft.steps for text in (step.label, step.name)):
                self.owners.setdefault(label.casefold(), set()).add(draft.name)

    def pairs(self) -> Iterator[tuple[str, str]]:
        grid, entries = self.grid, []
        for draft in self.drafts:
            places = {row: k for k, step in enumerate(draft.steps, 1) for row in step.rows}
            for row in (row for row in draft.rows if not grid.is_blank(row, self.field)):
                words = self._words(grid.text(row, self.field))
                entries += [(draft, row, places.get(row, 0), word) for word in words]
        if all(self._is_own_step(draft, place, word) for draft, _, place, word in entries):
            return
        known = self.jobs.keys() | self.owners.keys()
        if all(word.isdigit() and word not in known for *_, word in entries):
            grid.give_up(self.field, f"{entries[0][3]!r} is no job")
            return
        for draft, row, place, word in entries:
            if word.casefold() not in self.jobs and self._is_own_step(draft, place, word):
                continue
            other = self._job(draft, row, word)
            at_the_edge = place <= 1 if self.field == "after" else place in (0, len(draft.steps))
            if other and (other != draft.name or word.casefold() in self.jobs):
                if not at_the_edge and len(draft.steps) > 1 and not self._is_repeated(draft):
                    self.grid.notes.warn(
                        f"Line {row.line} links one step of job {draft.name!r} to {other!r}, but "
                        "the plan links whole jobs, which may take longer. To link that step "
                        "alone, split the job there."
                    )
                yield draft.name, other

    def _words(self, text: str) -> list[str]:
        if text == "0" and text not in self.jobs:
            return []
        if text.casefold() in self.jobs:
            return [text]
        words = [
            w
            for part in re.split(r"[;,|+&]| and ", text.strip("[]{}"))
            if (w := part.strip(" '\""))
        ]
        finer = text.replace("/", " ").split()
        return finer if all(word.casefold() in self.jobs for word in finer) else words

    def _is_own_step(self, draft: Draft, place: int, word: str) -> bool:
        """Return whether a link only repeats what the job's route says."""
        steps = draft.steps[: max(place - 1, 0)] if self.field == "after" else draft.steps[place:]
        return any(
            word.casefold() in (s.label.casefold(), s.name.casefold()) for s in reversed(steps)
        )

    def _is_repeated(self, draft: Draft) -> bool:
        texts = {self.grid.text(row, self.field) for row in draft.rows} - {""}
        return len(texts) == 1 and not self.grid.is_blank(draft.rows[0], self.field)

    def _job(self, draft: Draft, row: Row, word: str) -> str | None:
        if job := self.jobs.get(word.casefold()):
            return job
        if len(owners := self.owners.get(word.casefold(), set())) == 1:
            (job,) = owners
            if job != draft.name:
                self.grid.notes.add("An operation that another job names stands for its whole job.")
                return job
        if owners:
            self.grid.reject(row, self.field, f"{word!r} is a step, and not where the route has it")
            return None
        heading = self.grid.header.heading(self.field)
        raise LineError(
            row.line,
            f"job {draft.name!r} has {word!r} as its {heading!r}, which is no job of the table; "
            f'correct it, or give --ignore "{heading}"',
        )
