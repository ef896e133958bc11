"""A table's machines: lists in a cell, identical ones, and names that look alike."""

import re
import unicodedata

from pssop_gym.checks.limits import MAX_MACHINES
from pssop_gym.checks.names import check_name
from pssop_gym.planning.reading.columns import Row
from pssop_gym.planning.reading.grid import Grid
from pssop_gym.planning.reading.headings import squeeze
from pssop_gym.shop.fields import check_size
from pssop_gym.shop.formats.notes import Notes

_SURELY = re.compile(r" ?[;|] ?| or | oder ", re.IGNORECASE)
_PERHAPS = re.compile(r" ?[,/] ?")
_TOGETHER = re.compile(r"\w ?[+&] ?\w| and ", re.IGNORECASE)
_SHORTEST_MISSPELT = 5  # letters


class Names:
    """The names of one kind in a table. Names that differ only in case count as one name."""

    def __init__(self, kind: str, notes: Notes) -> None:
        self.kind, self.notes = kind, notes
        self.spellings: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        name = check_name(f"a {self.kind}'s name", text)
        first = self.spellings.setdefault(name.casefold(), name)
        if first != name:
            self.notes.add(f"The {self.kind} {name!r} was taken to be {first!r}.")
        return first

    def warn_of_lookalikes(self, misspelt: bool = False) -> None:
        """Warn of names that differ only in signs, spaces, leading zeros or a missing letter."""
        first: dict[str, str] = {}  # by bare form
        alike = []
        for name in self.spellings.values():
            if (form := _bare_form(name)) and first.setdefault(form, name) != name:
                alike.append((first[form], name))
        for form, name in first.items() if misspelt else ():
            letters = (k for k in range(1, min(len(form), 50) - 1) if form[k : k + 2].isalpha())
            shorter = (form[:k] + form[k + 1 :] for k in letters if len(form) > _SHORTEST_MISSPELT)
            alike += [(name, first[other]) for other in shorter if other in first]
        for a, b in alike:
            self.notes.warn(
                f"The {self.kind}s {a!r} and {b!r} look like one, but are planned as two. If they "
                "are one, spell them alike."
            )


class Machines:
    def __init__(self, grid: Grid, counts: dict[str, int]) -> None:
        """Collect the machines. `counts` has the numbers of identical ones from another sheet."""
        self.grid, self.notes, self.name = grid, grid.notes, Names("machine", grid.notes)
        self._cells = {grid.text(row, "machine").casefold() for row in grid.rows}
        self._counts = {name.casefold(): count for name, count in counts.items()}
        if grid.has("capacity"):
            self._read_counts()

    def of(self, row: Row) -> list[str]:
        """Return the machines or work centres that a row names."""
        with self.grid.at(row, "machine"):
            names = list(map(self.name, self._parts(self.grid.text(row, "machine"))))
            check_size(0, len(self.name.spellings))
        return names

    def count(self, name: str) -> int:
        return self._counts.get(name.casefold(), 1)

    def copies(self, name: str) -> list[str]:
        count = self.count(name)
        return [name] if count == 1 else [f"{name} #{k}" for k in range(1, count + 1)]

    def all(self) -> tuple[str, ...]:
        """Return the names of all machines, identical copies included, in order of appearance."""
        names = list(self.name.spellings.values())
        check_size(0, sum(map(self.count, names)))
        self.name.warn_of_lookalikes(misspelt=True)
        return tuple(copy for name in names for copy in self.copies(name))

    def _parts(self, text: str) -> list[str]:
        if (separator := self.grid.options.separator) is not None:
            return [text] if separator == "none" else _trimmed(text.split(separator), text)
        if inside := re.fullmatch(r"[\[{](.*)[\]}]|\((.*,.*)\)", text):
            listed = inside[1] or inside[2] or ""
            return _trimmed(re.split("[,;|]" if re.search("[,;|]", listed) else " ", listed), text)
        parts = _trimmed(_SURELY.split(text), text)
        if len(parts) == 1 and len(pieces := _trimmed(_PERHAPS.split(text), text)) > 1:
            # "M1/M2" is a choice, but "Cut/Drill" may well be one machine.
            stems = {re.sub(r"\d+$| \w$", "", piece).casefold() for piece in pieces}
            if len(stems) == 1 or all(piece.casefold() in self._cells for piece in pieces):
                return pieces
            self.notes.warn(
                f"{text!r} is planned as one machine. If it is a choice of machines, give "
                f"--separator {'/' if '/' in text else ','}; if not, --separator none."
            )
        if _TOGETHER.search(text) and any(
            p.strip().casefold() in self._cells for p in re.split("[+&]| and ", text)
        ):
            self.notes.warn(
                f"{text!r} is planned as a machine of its own: an operation cannot hold two at "
                "once. If it is a choice, give that sign as --separator."
            )
        return parts

    def _read_counts(self) -> None:
        grid, counts, heading = self.grid, dict(self._counts), self.grid.header.heading("capacity")
        for row in (row for row in grid.rows if grid.text(row, "machine")):
            if (count := grid.number(row, "capacity", MAX_MACHINES)) is None:
                continue
            if count < 1 or not count.is_integer():
                grid.reject(row, "capacity", "expected a number of identical machines")
                continue
            for name in self._parts(grid.text(row, "machine")):
                if counts.setdefault(name.casefold(), int(count)) != count:
                    grid.reject(row, "capacity", f"it gives {name!r} two different numbers")
        grid.give_up_if_mostly_bad("capacity")
        if not grid.has("capacity"):
            return
        self._counts = counts
        is_vague = "capacity" in heading.casefold() and not grid.header.meanings["capacity"].sure
        if is_vague and max(counts.values(), default=1) > 1:
            self.notes.warn(
                f"The column {heading!r} was taken as the number of identical machines. If it is, "
                f'--column "capacity={heading}" says so; if it is hours or pieces, give --ignore '
                f'"{heading}".'
            )


def _bare_form(name: str) -> str:
    """Strip a name of signs, spaces and leading zeros. An x keeps numbers apart: 1-2 is not 12."""

    def replacement(match: re.Match[str]) -> str:
        return "" if match[0].startswith("0") else "x"

    name = unicodedata.normalize("NFKC", name)
    return squeeze(re.sub(r"(?<!\d)0+(?=\d)|(?<=\d)\W+(?=\d)", replacement, name))


def _trimmed(parts: list[str], whole: str) -> list[str]:
    """Return the parts without spaces and quotes. A text that was not split stays as it is."""
    names = [name for part in parts if (name := part.strip(" '\""))]
    return names if names and parts != [whole] else [whole]
