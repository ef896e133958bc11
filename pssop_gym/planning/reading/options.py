"""What a user can tell the readers, where a file does not say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import InstanceError
from pssop_gym.planning.reading.cells import DATE_ORDERS, DECIMALS
from pssop_gym.planning.reading.columns import tidy
from pssop_gym.planning.reading.headings import FIELDS, UNITS
from pssop_gym.shop.formats.benchmarks import LAYOUTS
from pssop_gym.shop.hours import SECONDS_PER_UNIT

FORMATS = ("json", "table", *LAYOUTS)


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a shop's file. `load_instance` describes each of them."""

    format: str | None = None
    first_machine: int | None = None
    window_seed: int = 0
    invent_windows: bool = True
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    start: date | str | None = None
    time_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    rows: str | None = None
    separator: str | None = None
    duration_per: str | None = None
    urgent: str | None = None
    shifts: Sequence[str] = ()
    closed: Sequence[str] = ()
    now: date | str | float | None = None

    def __post_init__(self) -> None:
        unit = UNITS.get(str(self.time_unit).lower(), self.time_unit)
        object.__setattr__(self, "time_unit", unit)
        for name in ("ignore", "shifts", "closed"):
            given = getattr(self, name)
            if given is None:
                given = ()
            texts = given if isinstance(given, list | tuple) else [given]
            if not all(isinstance(text, str) for text in texts):
                raise InstanceError(f"{name} takes text, or a list of texts, not {given!r}")
            object.__setattr__(
                self,
                name,
                tuple(tidy(t).casefold() if name == "ignore" else tidy(t) for t in texts),
            )
        if self.separator is not None and not (isinstance(self.separator, str) and self.separator):
            raise InstanceError(f"the separator is a sign, or 'none', not {self.separator!r}")
        for name, value, choices in (
            ("meaning of rows", self.rows, ("route", "alternatives")),
            ("basis of durations", self.duration_per, ("piece", "lot")),
            ("urgent end", self.urgent, ("low", "high")),
            ("format", self.format, FORMATS),
            ("decimal mark", self.decimal, DECIMALS),
            ("date order", self.date_order, DATE_ORDERS),
            ("time unit", unit, SECONDS_PER_UNIT),
            *(("column", key, FIELDS) for key in self.columns),
        ):
            if value is not None:
                one_of(name, value, choices, InstanceError)
        whole("the window seed", self.window_seed, error=InstanceError)
        if self.first_machine is not None:
            whole("the first machine's number", self.first_machine, 0, 1, InstanceError)
