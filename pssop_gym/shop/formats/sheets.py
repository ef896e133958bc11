"""The rows of a table, from delimited text or an xlsx workbook."""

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
from pssop_gym.shop.formats.columns import Row, best_header

UNCOMPUTED = "#NO-VALUE (a formula that was never computed: open and save the workbook)"

_DELIMITERS = ",;\t|"
_MOST_COLUMNS = 1_000
_MOST_CELLS = 20_000_000


def find_delimiter(text: str, chosen: Mapping[str, str]) -> tuple[int, str]:
    """The delimiter under which the header reads best, behind its `best_header` score."""
    declared = re.match(r'\s*"?sep=(.)', text[:100], re.IGNORECASE)
    scores = []
    for delimiter in declared[1] if declared and declared[1] not in '" ' else _DELIMITERS:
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


def workbook_sheets(data: bytes) -> dict[str, list[Row]]:
    """The rows of each worksheet, by its name."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InstanceError(
                    f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    except PssopError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, XML or openpyxl
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InstanceError(f"not a readable xlsx workbook ({reason})") from None


def _rows(values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # the stated size is often wrong, and may be absurd
    rows, cell_count = [], 0
    for line, (computed, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cell_count += len(computed)
        if line > MAX_OPTIONS or cell_count > _MOST_CELLS:
            raise LineError(line, f"a sheet may have {MAX_OPTIONS:,} rows, {_MOST_CELLS:,} cells")
        if computed:
            pairs = zip(computed[:_MOST_COLUMNS], written, strict=False)
            rows.append(Row(line, [_value(cell, source) for cell, source in pairs]))
    return rows


def _value(cell: Any, source: Any) -> Any:
    value = cell.value
    if value is None and source.data_type == "f" and cell.data_type == "n":
        return UNCOMPUTED
    if (
        isinstance(value, dt.datetime)
        and value.time() == dt.time()
        and "h" not in cell.number_format.lower()
    ):
        return value.date()  # shown without a time of day, so it stands for the whole day
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # shown as 007, so named 007
    return value
