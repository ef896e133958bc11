"""Finding a table's header, and which column holds what."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.headings import FIELDS, Meaning, meaning, squeeze
from pssop_gym.shop.formats.notes import NO_LAYOUT

REQUIRED = ("job", "machine", "duration")
_HEADER_WITHIN = 100  # rows


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    """A row of a table. It equals only itself, since one line of a file may give several rows."""

    line: int
    cells: Sequence[Any]
    joined: tuple[tuple[int, str, int], ...] = ()  # from this place on: another sheet, its line
    product: str = ""  # what its job makes, if a sheet of orders says

    def cell(self, place: int) -> Any:
        return self.cells[place] if place < len(self.cells) else None

    def text(self, place: int) -> str:
        return tidy(self.cell(place))

    def origin(self, place: int) -> tuple[str, int]:
        """Return the sheet ("" for the table's own) and the line that a cell comes from."""
        origins = [(sheet, line) for first, sheet, line in self.joined if first <= place]
        return origins[-1] if origins else ("", self.line)


@dataclass(frozen=True)
class Header:
    row: Row
    places: dict[str, int]  # by field
    meanings: dict[str, Meaning]
    unused: list[int]

    def heading(self, field: str) -> str:
        return self.row.text(self.places[field])


def tidy(cell: Any) -> str:
    """Return a cell as text, with its spacing and accents normalised."""
    text = "" if cell is None else str(cell)
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def fields_in(row: Row, chosen: Mapping[str, str]) -> list[str | None]:
    return [meaning(tidy(cell), chosen).field for cell in row.cells[:1000]]


def best_header(rows: Iterable[Row], chosen: Mapping[str, str]) -> tuple[int, Row]:
    """Return how many required columns the likeliest header row names (3 is all), and that row."""
    best = (0, Row(1, ()))
    for _, row in zip(range(_HEADER_WITHIN), rows, strict=False):
        if (score := len(set(fields_in(row, chosen)).intersection(REQUIRED))) > best[0]:
            best = (score, row)
        if score == len(REQUIRED):
            break
    return best


def read_header(row: Row, chosen: Mapping[str, str], left_out: Collection[int]) -> Header:
    """Find each field's column in a header row. `chosen` maps fields to headings, like --column."""
    headings = {place: tidy(cell) for place, cell in enumerate(row.cells) if place not in left_out}
    meanings = {place: meaning(heading, chosen) for place, heading in headings.items()}
    squeezed = {place: squeeze(heading[:200]) for place, heading in headings.items()}
    if any(text.startswith("notafter") for text in squeezed.values()):
        for place in (p for p, text in squeezed.items() if text.startswith("notbefore")):
            if not meanings[place].sure and "earliest" not in chosen:
                meanings[place] = meanings[place]._replace(field="earliest", sure=True)
    named = [place for place, meant in meanings.items() if meant.field == "operation"]
    has_steps = any(meant.field == "step" for meant in meanings.values())
    if len(named) > 1 and squeezed[named[0]] == "op" and not has_steps:  # "Op" beside "Task"
        meanings[named[0]] = meanings[named[0]]._replace(field="step")
    places = {}
    for field in FIELDS:
        rivals = [place for place, meant in meanings.items() if meant.field == field]
        sure = [place for place in rivals if meanings[place].sure]
        rivals = [place for place in rivals if squeezed[place] == field] or sure or rivals
        if len(rivals) > 1 and field != "operation" and (sure or field in REQUIRED):
            names = " and ".join(repr(headings[place]) for place in rivals)
            message = f"the columns {names} could each be the {field}; {_choose(field)}"
            if field == "job":
                message += f', or "job={"+".join(headings[place] for place in rivals)}" for both'
            raise LineError(row.line, message)
        if rivals:
            places[field] = rivals[0]
    unused = [place for place, h in headings.items() if h and place not in places.values()]
    if missing := [field for field in (*REQUIRED, *chosen) if field not in places]:
        names = " and no ".join(dict.fromkeys(repr(chosen.get(f, f)) for f in missing))
        found = ", ".join(repr(h[:30]) for h in list(headings.values())[:12] if h)
        message = f"the header has no {names} column (found: {found or 'none'})"
        message += f"; {supplying(missing[0])}"
        raise LineError(
            row.line, message if len(places) > 1 else f"{message}. As it is, {NO_LAYOUT}"
        )
    _refuse_misspelt(row, [headings[p] for p in unused if not meanings[p].field], places)
    return Header(row, places, {field: meanings[place] for field, place in places.items()}, unused)


def _refuse_misspelt(row: Row, unknown: list[str], places: dict[str, int]) -> None:
    absent = [field for field in ("step", "earliest", "latest") if field not in places]
    for heading in unknown:
        if near := difflib.get_close_matches(squeeze(heading[:50]), absent, 1, 0.8):
            field = near[0]
            raise LineError(
                row.line, f"is the column {heading!r} meant as {field!r}? {_choose(field)}"
            )


def supplying(field: str) -> str:
    """Return the advice for a column that was not found, and that the table may not have at all."""
    adding = {
        "job": "add one with a name for each job",
        "machine": "add one, even if all work is on one machine",
    }
    return f"{_choose(field)}. If the table has none, {adding.get(field, 'add one')}"


def _choose(field: str) -> str:
    return f"rename it, or give --column {field}=HEADING"
