"""The check of a name that the user gives to something."""

import re
import reprlib
import unicodedata

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_NAME

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def check_name(what: str, value: object, may_be_empty: bool = False) -> str:
    """Return a name in Unicode's NFC form, if a terminal, a spreadsheet and a page can show it."""
    if not isinstance(value, str) or not (may_be_empty or value.strip()):
        raise InstanceError(f"{what} must be text that is not empty, not {reprlib.repr(value)}")
    if len(value) > MAX_NAME or _UNPRINTABLE.search(value):
        raise InstanceError(
            f"{what} may have {MAX_NAME:,} characters and no control codes: {reprlib.repr(value)}"
        )
    return unicodedata.normalize("NFC", value)  # so that two machines cannot look the same
