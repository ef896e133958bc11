"""The rows of a table, from delimited text or an xlsx workbook."""

import bisect
import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_OPTIONS, MAX_UNPACKED_BYTES
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.columns import Row, best_header, tidy

UNCOMPUTED = "#FORMULA-WITHOUT-VALUE"

_DELIMITERS = ",;\t|"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})"')
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')  # then a formula's 0 only stands in for a value
_NO_PART_OF_A_DATE = re.compile(r'\[[^\]]*\]|"[^"]*"|\\.')  # in a number format: a locale, or text
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
# The built-in East Asian and Thai formats, which openpyxl does not know, by their ids.
_LOCAL_DATES = {*range(27, 32), 36, *range(50, 55), 57, 58, *range(71, 75), 81}
_LOCAL_TIMES = {32, 33, 75, 76, 78, 79, 80}
_LOCAL_EITHER = {34, 35, 55, 56}  # times in Chinese, but dates in Japanese and Korean
_THAI_DATE_AND_TIME = 77
_MOST_COLUMNS = 1_000
_MOST_CELLS = 20_000_000


def find_delimiter(text: str, chosen: Mapping[str, str]) -> tuple[int, str]:
    """Return the best `best_header` score, and the delimiter under which the header gets it."""
    declared = re.match(r'\s*"?sep=(.)', text[:100], re.IGNORECASE)
    scores = []
    candidates = declared[1] if declared and declared[1] not in '" ' else _DELIMITERS
    for delimiter in candidates:
        rows = text_rows(text[:100_000], delimiter, strict=False)
        scores.append((best_header(rows, chosen)[0], delimiter))
    return max(scores, key=lambda pair: pair[0])


def text_rows(text: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    # Blanks after a closing quote are common, and all that keeps such a file from being strict.
    text = re.sub(rf'"[ \xa0]++(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"the quotes do not pair up ({error})") from None


def workbook_sheets(data: bytes) -> tuple[dict[str, list[Row]], set[str]]:
    """Return the rows of each worksheet by its name, and the names of the hidden worksheets."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InstanceError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
            )
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        stale = any(_STALE.search(archive.read(name)) for name in books)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            _keep_escaped_underscores(values, archive)
            titled = {_unescaped(sheet.title): sheet for sheet in values.worksheets}
            sheets = {title: _rows(s, formulas[s.title], stale) for title, s in titled.items()}
        for title, sheet in titled.items():  # read-only sheets do not tell what is merged
            _fill_merged(sheets[title], archive.read(sheet._worksheet_path))
        return sheets, {title for title, s in titled.items() if s.sheet_state != "visible"}
    except PssopError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InstanceError(
            f"not a readable xlsx workbook ({reason}); if it is of another kind, such as ods, "
            "save it as xlsx"
        ) from None


def _keep_escaped_underscores(book: Any, archive: zipfile.ZipFile) -> None:
    """Read the shared texts again if openpyxl has decoded _x005F_, so that none is decoded twice.

    That is the only escape that openpyxl decodes, and only with a capital F.
    """
    from openpyxl.reader.strings import read_string_table

    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml") and b"_x005F_" in (xml := archive.read(name)):
            texts = read_string_table(io.BytesIO(xml.replace(b"_x005F_", b"_x005f_")))
            for sheet in book.worksheets:
                sheet._shared_strings = texts


def _unescaped(text: str) -> str:
    """Decode a workbook's escapes of UTF-16 units, such as _x000D_ for a carriage return."""
    units, count = _ESCAPE.subn(lambda match: chr(int(match[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace") if count else text


def _rows(values: Any, formulas: Any, stale: bool) -> list[Row]:
    """Return the rows that hold a value, each up to its last value. A format alone is no value."""
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated size is often wrong, and may be absurd
    rows, cell_count = [], 0
    for line, (computed, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cell_count += len(computed)
        if line > MAX_OPTIONS or cell_count > _MOST_CELLS:
            raise LineError(
                line,
                f"a sheet may have {MAX_OPTIONS:,} rows, {_MOST_CELLS:,} cells. Empty ones count "
                "up to the last that is formatted, so delete the unused rows and columns",
            )
        pairs = zip(computed[:_MOST_COLUMNS], written, strict=False)
        cells = [_value(cell, source, stale) for cell, source in pairs]
        while cells and (cells[-1] is None or not tidy(cells[-1])):
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """Copy a cell that is merged over several rows into each of those rows that is not empty."""
    from openpyxl.utils import column_index_from_string

    lines, left = [row.line for row in rows], _MOST_CELLS
    for letters, first, last in _MERGED.findall(xml):
        place = column_index_from_string(letters.decode()) - 1
        merged = rows[bisect.bisect_left(lines, int(first)) : bisect.bisect_right(lines, int(last))]
        if (left := left - len(merged) * (place + 1)) < 0:
            raise InstanceError("the workbook has too many merged cells")
        if not merged or merged[0].cell(place) is None:
            continue
        for row in merged[1:]:
            cells: Any = row.cells
            cells += [None] * (place + 1 - len(cells))
            cells[place] = merged[0].cell(place)


def _value(cell: Any, source: Any, stale: bool) -> Any:
    value = cell.value
    if source.data_type == "f" and (
        (value is None and cell.data_type == "n")
        or (stale and value in (0, dt.time(), dt.timedelta()))
    ):
        return UNCOMPUTED
    if isinstance(value, str):
        return _unescaped(value)
    if local := type(value) in (int, float) and _local_format(cell):
        from openpyxl.utils.datetime import from_excel

        try:
            value = from_excel(value, cell.parent.parent.epoch)
        except (OverflowError, ValueError):
            return "#VALUE!"  # as openpyxl has it for the formats that it knows
    if isinstance(value, dt.datetime):
        shown = local or _NO_PART_OF_A_DATE.sub("", cell.number_format).lower()
        if value.year < 1905 and not re.search("[dy]", shown):  # 24 hours or more, shown as h:mm
            from openpyxl.utils.datetime import to_excel

            return dt.timedelta(seconds=round(to_excel(value, cell.parent.parent.epoch) * 86400, 3))
        if value.time() == dt.time() and "h" not in shown:
            return value.date()  # shown without a time of day, so it stands for the whole day
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # shown as 007, so named 007
    return value


def _local_format(cell: Any) -> str | None:
    """Return a plain equivalent of the cell's East Asian or Thai format, or None if it has none."""
    number = cell.style_array.numFmtId
    if number in _LOCAL_TIMES or (number in _LOCAL_EITHER and cell.value < 366):
        return "h:mm"
    if number in _LOCAL_DATES or number in _LOCAL_EITHER:
        return "yyyy-mm-dd"
    return "yyyy-mm-dd h:mm" if number == _THAI_DATE_AND_TIME else None
