"""Reading users' files: the size limit, and text in whatever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
# What other code pages turn into when read as Windows-1252: runs of accents, signs in words,
# and (from UTF-8 mixed with something else) a capital A with an accent before a sign.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}"
    r"|[A-Za-z][\xa1\xa2\xa4-\xa8\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbf\u0160\u0161\u0178\u0192"
    r"\u02c6\u02dc\u201a\u201c-\u2022\u2030\u2039\u203a][A-Za-z]"
    r"|[\xc2\xc3][\xa0-\xbf]|\ufffd"
)


class LineError(PssopError):
    """An error at a line of a file. The caller that knows the file's name adds that name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(line, message)
        self.line, self.message = line, message

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}"


def located(source: object, error: PssopError) -> str:
    """Return the error's message, prefixed with the name of the file that caused it."""
    return f"{source}{',' if isinstance(error, LineError) else ':'} {error}"


def names_a_file(text: str, folder: Path = Path()) -> bool:
    """Return whether a text is a path that exists, perhaps with a "#pick" after it."""
    ends = [match.start() for match in re.finditer("#|$", text)]
    return any(end and os.path.lexists(folder / text[:end]) for end in ends)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a file. Refuse a file of more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise PssopError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise PssopError(f"the file is larger than the limit of {limit >> 20} MiB")
    return data


def check_file_size(what: str, text: str) -> None:
    """Refuse a text that is about to be saved, if `read_bytes` would refuse its file."""
    if len(text.encode()) > MAX_FILE_BYTES:
        raise PssopError(
            f"{what} would be larger than the limit of {MAX_FILE_BYTES >> 20} MiB, "
            "and could not be opened again"
        )


def decode_text(data: bytes, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Decode a file, and end each line with a newline. A guessed encoding is added to `notes`."""
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise PssopError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            before = data[: getattr(error, "start", 0)]
            raise LineError(
                before.count(b"\n") + 1, f"the text is not valid {encoding}; see --encoding"
            ) from None
        text = _western(data)
        if notes is not None:
            notes.append("The file is not UTF-8 and was read as Windows-1252 (see --encoding).")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n").rstrip("\x1a")
    if found := _BINARY.search(text):
        raise LineError(line_at(text, found.start()), "this is not text, or it is damaged")
    if not text.strip():
        raise LineError(1, "the file is empty")
    return text


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, other, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 + head[other::2].count(0):
            return encoding
    return None


def _western(data: bytes) -> str:
    text = data.decode("cp1252", "replace")
    if not _BINARY.search(text.rstrip("\x1a")) and (found := _NOT_WESTERN.search(text)):
        raise LineError(
            line_at(text, found.start()),
            "the text is neither UTF-8 nor Windows-1252; name its code page with --encoding "
            "(such as cp1250, cp1251, cp850, mac-roman, shift-jis or gbk)",
        )
    return text
