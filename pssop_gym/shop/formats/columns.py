"""Finding a table's header, and what each of its columns means."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pssop_gym.files.reading import LineError

# In each entry the first heading is the proper one, and wins over the rest.
_HEADINGS = {
    "job": "job, part, component, order, work order, item, product, workpiece, auftrag, teil",
    "step": "step, sequence, seq, operation sequence, op seq, stage, position, routing step, "
    "operation no, operation number, op no, op number, op nr, operation id, schritt, arbeitsgang",
    "operation": "operation, op, process, task, activity",
    "machine": "machine, work centre, work center, workstation, station, resource, equipment, "
    "maschine, arbeitsplatz",
    "duration": "duration, time, processing time, process time, proc time, run time, "
    "operation time, cycle time, hours, minutes, dauer",
    "earliest": "earliest, earliest due, earliest finish, earliest completion, earliest delivery, "
    "window start, window from, due from, due start, not before",
    "latest": "latest, latest due, latest finish, latest completion, latest delivery, "
    "window end, window to, due to, due until, due end, deadline, not after",
    "due": "due, due time, due by, due on, delivery, termin, liefertermin",
}
FIELDS = tuple(_HEADINGS)
UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second",
        "minutes": "min mins minute",
        "hours": "h hr hrs hour",
        "days": "d day",
        "weeks": "wk week",
    }.items()
    for spelling in (unit, *spellings.split())
}
_REQUIRED = ("job", "machine", "duration")
_SUFFIXES = ("id", "no", "nr", "number", "name", "code", "date")
_FIELD_OF = {
    heading.replace(" ", ""): field
    for field, headings in _HEADINGS.items()
    for heading in headings.split(", ")
}
_HEADER_WITHIN = 100  # rows


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]


@dataclass(frozen=True)
class Header:
    row: Row
    places: dict[str, int]  # by field
    units: dict[str, str]  # by field, where the heading names one
    ignored: list[str]

    def heading(self, field: str) -> str:
        return tidy(self.row.cells[self.places[field]])


def tidy(cell: Any) -> str:
    """A cell as text, with its spacing and accents in one form."""
    text = "" if cell is None else str(cell)
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def best_header(rows: Iterable[Row], chosen: Mapping[str, str]) -> tuple[int, Row]:
    """How many required columns the likeliest header row names (3 is all), and that row."""
    best = (0, Row(1, ()))
    for _, row in zip(range(_HEADER_WITHIN), rows, strict=False):
        fields = {_meaning(tidy(cell), chosen)[0] for cell in row.cells[:1000]}
        if (score := len(fields.intersection(_REQUIRED))) > best[0]:
            best = (score, row)
        if score == len(_REQUIRED):
            break
    return best


def read_header(row: Row, chosen: Mapping[str, str]) -> Header:
    """The columns of a header row. `chosen` maps fields to headings, as --column does."""
    headings = [tidy(cell) for cell in row.cells]
    meanings = [_meaning(heading, chosen) for heading in headings]
    places = {}
    for field in FIELDS:
        rivals = [place for place, (meant, _) in enumerate(meanings) if meant == field]
        proper = [place for place in rivals if _squeeze(headings[place]) == field]
        if len(rivals := proper or rivals) > 1 and field != "operation":
            names = " and ".join(repr(headings[place]) for place in rivals)
            raise LineError(
                row.line, f"the columns {names} could each be the {field}; {_choose(field)}"
            )
        if rivals:
            places[field] = rivals[0]
    ignored = [h for place, h in enumerate(headings) if h and place not in places.values()]
    for field in (*_REQUIRED, *chosen):
        if field not in places:
            found = ", ".join(repr(heading[:30]) for heading in headings[:12] if heading)
            raise LineError(
                row.line,
                f"the header has no {chosen.get(field, field)!r} column (found: {found or 'none'})"
                f"; {_choose(field)}",
            )
    _refuse_misspelt(row, ignored, places)
    units = {field: unit for field, place in places.items() if (unit := meanings[place][1])}
    return Header(row, places, units, ignored)


def _refuse_misspelt(row: Row, ignored: list[str], places: dict[str, int]) -> None:
    absent = [field for field in ("step", "earliest", "latest") if field not in places]
    for heading in ignored:
        for field in difflib.get_close_matches(_squeeze(heading[:50]), absent, 1, 0.8):
            raise LineError(
                row.line, f"is the column {heading!r} meant as {field!r}? {_choose(field)}"
            )


def _choose(field: str) -> str:
    return f"rename it, or give --column {field}=HEADING"


def _meaning(heading: str, chosen: Mapping[str, str]) -> tuple[str | None, str | None]:
    """The field that a heading names, and the time unit that it mentions."""
    heading = heading[:200].casefold()
    words = re.findall(r"[^\W_]+", heading)
    unit = UNITS.get(words[-1]) if words else None
    for field, wanted in chosen.items():
        if tidy(wanted).casefold() == heading:
            return field, unit
    bare = re.sub(r"\(.*\)|\[.*\]", "", heading)
    forms = [_squeeze(heading), _squeeze(bare)]
    if unit:
        forms.append("".join(words[:-1]).removesuffix("in"))
    forms += [form.removesuffix(suffix) for form in forms for suffix in _SUFFIXES]
    meant = next((_FIELD_OF[form] for form in forms if form in _FIELD_OF), None)
    return (None if meant in chosen else meant), unit


def _squeeze(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())
