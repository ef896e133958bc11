import openpyxl
import pytest

from pssop_gym import load_instance


@pytest.fixture
def load(tmp_path):
    """A table from its lines, or a workbook from its sheets' rows.

    A cell that is a pair is a value with its number format.
    """

    def loader(*lines, sheets=None, hidden=(), **options):
        file = tmp_path / "shop"
        file.write_text("\n".join(lines), "utf-8")
        if sheets:
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in sheets.items():
                sheet = book.create_sheet(title)
                sheet.sheet_state = "hidden" if title in hidden else "visible"
                for r, row in enumerate(rows, 1):
                    for c, value in enumerate(row, 1):
                        value, form = value if isinstance(value, tuple) else (value, None)
                        cell = sheet.cell(r, c, value)
                        cell.number_format = form or cell.number_format
            book.save(file)
        return load_instance(file, invent_windows=False, **options)

    return loader
