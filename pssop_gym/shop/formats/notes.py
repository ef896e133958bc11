"""What a reader tells the user beside the shop."""

from collections import Counter

from pssop_gym.checks.limits import MAX_NAME
from pssop_gym.shop.instance import WARNING

NO_LAYOUT = (
    "no known layout fits this file. A table that does has a header, and a row for each "
    "operation, such as the lines  job,step,machine,duration  A,1,Saw,4  A,2,Weld,5. "
    "`pssop template shop.csv` writes one to start from"
)
_MOST_ALIKE = 5


class Notes:
    """Each is said once. Of many that are alike, only the first few are."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self._counts: Counter[str] = Counter()

    def add(self, text: str, kind: str = "") -> None:
        text = "".join(filter(str.isprintable, text[: MAX_NAME - 100]))
        if text not in self._texts:
            self._counts[kind or text] += 1
            if self._counts[kind or text] <= _MOST_ALIKE:
                self._texts[text] = None
            else:
                prefix = WARNING if text.startswith(WARNING) else ""
                self._texts[f"{prefix}There are more {kind}."] = None

    def warn(self, text: str, kind: str = "") -> None:
        """For what may make the plan wrong."""
        self.add(WARNING + text, kind)

    def texts(self) -> tuple[str, ...]:
        """The warnings first."""
        return tuple(sorted(self._texts, key=lambda text: not text.startswith(WARNING)))
