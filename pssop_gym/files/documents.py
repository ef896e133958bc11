"""Strict JSON: no repeated or unknown keys, no NaN, and errors that name the line."""

import json
import re
import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from pssop_gym.checks.arguments import number, one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_NESTING
from pssop_gym.files.reading import LineError, line_at

_TOKEN = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|[\[\]{}]')
_GAP = re.compile(r"[\s,:]*")


class Document:
    """A parsed JSON text that can find the line of each of its values, for error messages."""

    def __init__(self, text: str) -> None:
        self.text = text
        depth = 0
        for token in _TOKEN.finditer(text):
            if token[0] in ("[", "{"):
                depth += 1
            elif token[0] in ("]", "}"):
                depth -= 1
            if depth > MAX_NESTING:
                raise LineError(
                    line_at(text, token.start()), f"nested deeper than the limit of {MAX_NESTING}"
                )
        try:
            self.root = json.loads(text, object_pairs_hook=_object, parse_int=_integer)
        except json.JSONDecodeError as error:
            raise LineError(error.lineno, f"not valid JSON: {error.msg}") from None

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Give any `PssopError` raised in this block the line of the value at `path`."""
        try:
            yield
        except LineError:
            raise
        except PssopError as error:
            raise LineError(self._line(path), str(error)) from None

    def fields(
        self, what: str, *path: str | int, required: Collection[str], optional: Collection[str] = ()
    ) -> dict[str, Any]:
        """Return the JSON object at `path`. Refuse it if a key is missing or unknown."""
        found = self.mapping(what, *path)
        for key in found:
            if key not in required and key not in optional:
                with self.at(*path, key):
                    one_of(f"key in {what}:", key, [*required, *optional])
        for key in required:
            if key not in found:
                raise LineError(self._line(path), f"{what} lacks the key {key!r}")
        return found

    def mapping(self, what: str, *path: str | int) -> dict[str, Any]:
        """Return the JSON object at `path`. Refuse it if a key is repeated."""
        found: dict[str, Any] = self._typed(dict, f"{what} must be an object {{...}}", path)
        if isinstance(found, _Repeating):
            raise LineError(self._line(path), f"{what} has the key {found.key!r} twice")
        return found

    def items(self, what: str, *path: str | int) -> list[Any]:
        """Return the JSON list at `path`."""
        return self._typed(list, f"{what} must be a list [...]", path)

    def check_version(self, key: str, newest: int) -> None:
        """Refuse a format that a later release wrote."""
        version = self.mapping("the file").get(key, 1)
        with self.at(key):
            number(key, version, 1)
        if version not in range(1, newest + 1):
            raise LineError(
                self._line((key,)),
                f"format {reprlib.repr(version)} is unknown to this release, which reads up to "
                f"format {newest}; upgrade pssop-gym",
            )

    def _typed(self, kind: type, demand: str, path: tuple[str | int, ...]) -> Any:
        value = self.root
        for step in path:
            value = value[step]
        if not isinstance(value, kind):
            raise LineError(self._line(path), f"{demand}, not {reprlib.repr(value)}")
        return value

    def _line(self, path: tuple[str | int, ...]) -> int:
        text, decode = self.text, json.JSONDecoder(parse_int=_integer).raw_decode

        def skip(offset: int) -> int:
            return _GAP.match(text, offset).end()  # type: ignore[union-attr]

        offset = skip(0)
        for step in path:
            inside, key, index = skip(offset + 1), None, 0
            while text[inside] not in "]}":
                if isinstance(step, str):
                    key, inside = decode(text, inside)
                    inside = skip(inside)
                if step in (key, index):
                    offset = inside
                    break
                _, end = decode(text, inside)
                inside = skip(end)
                index += 1
        return line_at(text, offset)


def plain(value: float) -> float:
    """Return a whole number as an int, so that JSON shows it without a decimal point."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else float(value)


def dump_document(head: dict[str, Any], key: str, entries: list[str]) -> str:
    """Return JSON with a line for each field of `head`, then the JSON `entries` under `key`."""
    lines = [f" {compact(name)}: {compact(value)}," for name, value in head.items()]
    listed = ",\n".join(f"  {entry}" for entry in entries)
    return "\n".join(["{", *lines, f" {compact(key)}: [", listed, " ]", "}", ""])


def compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


class _Repeating(dict[str, Any]):
    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            flawed = _Repeating(pairs)
            flawed.key = key
            return flawed
        found[key] = value
    return found


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 100 else float(digits)
