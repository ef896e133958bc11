"""The notes and warnings that a file's reader gives the user along with the shop."""

import re

from pssop_gym.checks.limits import MAX_NAME
from pssop_gym.shop.instance import WARNING

NO_LAYOUT = (
    "no known layout fits this file. A table that does has a header, and a row for each "
    "operation, such as the lines  job,step,machine,duration  A,1,Saw,4  A,2,Weld,5. "
    "`pssop template shop.csv` writes one to start from"
)
NOT_USED = "not used"
_MOST_ALIKE = 5
_DETAIL = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\d[\d.]*""")


class Notes:
    """A reader's notes. Each note is kept once, and of many similar notes only the first few."""

    def __init__(self) -> None:
        self._alike: dict[str, dict[str, None]] = {}  # by their wording, less names and numbers
        self.meanings: dict[str, dict[str, str]] = {}  # by sheet and column, or "" for the sheet

    def add(self, text: str) -> None:
        text = text[: MAX_NAME - 100]
        self._alike.setdefault(_DETAIL.sub("", text), {})[text] = None

    def warn(self, text: str) -> None:
        """Add a warning: a note about something that may make the plan wrong."""
        self.add(WARNING + text)

    def took(self, sheet: str, column: str, meaning: str = NOT_USED) -> None:
        self.meanings.setdefault(sheet, {})[column] = meaning

    def reading(self) -> tuple[tuple[str, str, str], ...]:
        """Return what each sheet and column was taken for, as rows for `Instance.reading`."""
        return tuple(
            (_shown(sheet), _shown(column), _shown(meaning))
            for sheet, columns in self.meanings.items()
            for column, meaning in columns.items()
        )

    def texts(self) -> tuple[str, ...]:
        """Return the texts of the notes, with the warnings first."""
        texts: list[str] = []
        for alike in self._alike.values():
            texts += map(_shown, list(alike)[:_MOST_ALIKE])
            if len(alike) > _MOST_ALIKE:
                texts[-1] += f" There are {len(alike) - _MOST_ALIKE:,} more like this."
        return tuple(sorted(texts, key=lambda text: not text.startswith(WARNING)))


def _shown(text: str) -> str:
    return "".join(filter(str.isprintable, text[: MAX_NAME - 100]))
