"""One table of text and numbers, in every format."""

import csv
import html
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import rich.table

WARNINGS = "Warnings"  # the title of a sheet that must catch the eye

_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "±": r"$\pm$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
# pdflatex knows no Greek text, which names such as ε-MOEA have.
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _LATEX[_letter] = f"$\\{_name.title() if _letter.isupper() else _name.lower()}$"


class Deadline(datetime):
    """A time whose midnight is shown as 24:00 of the day before, the date that a planner gave."""


class Strong(str):
    """The text of a cell that is set in bold, where the format can do that."""

    is_strong = True


class Table(NamedTuple):
    """A table of text and numbers, as `Study.tables` gives them.

    Attributes:
        title: The table's title.
        header: The heading of each column.
        rows: The rows, each with a cell for each column.
        caption: A text that is shown below the table, or "" for none.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    def texts(self) -> list[list[str]]:
        """Return the header and then the rows, with each cell as the text that is shown."""
        return [[show(cell) for cell in row] for row in (self.header, *self.rows)]

    def csv(self, exact: bool = False) -> str:
        """Return the header and the rows as CSV text.

        Text that a spreadsheet would run as a formula gets an apostrophe before it.

        Args:
            exact: Whether numbers get all the digits that it takes to read them back, and not 15.
        """
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [_csv_text(cell, exact) for cell in row] for row in (self.header, *self.rows)
        )
        return buffer.getvalue()

    def markdown(self) -> str:
        """Return the table and its caption as Markdown, with names escaped so they stay text."""
        header, *rows = self._marked_up(markdown_text, "**{}**")
        lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
        return "\n".join(lines) + (f"\n\n{markdown_text(self.caption)}\n" if self.caption else "\n")

    def latex(self) -> str:
        """Return a LaTeX `table` with its caption below, and names escaped so they stay text.

        It needs no package. With `graphicx`, a table that is too wide is scaled to fit the line.
        """
        header, *rows = (
            " & ".join(row) + r" \\" for row in self._marked_up(_latex_text, r"\textbf{{{}}}")
        )
        columns = "".join("r" if self._is_numeric(k) else "l" for k in range(len(self.header)))
        return "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering\small",
                rf"\caption{{{_latex_text(self.title)}}}",
                rf"\sbox0{{\begin{{tabular}}{{{columns}}}",
                *(r"\hline", header, r"\hline", *rows, r"\hline"),
                r"\end{tabular}}",
                r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
                r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
                r"\smallskip\usebox0\par\smallskip",
                rf"\parbox{{\linewidth}}{{\footnotesize {_latex_text(self.caption)}}}",
                "\\end{table}\n",
            ]
        )

    def _repr_html_(self) -> str:
        """Return the table as HTML for a notebook. Names stay text: no tags, no mathematics."""
        header, *rows = self._marked_up(_html_text, "<strong>{}</strong>")
        lines = [f"<tr><th>{'</th><th>'.join(header)}</th></tr>"]
        lines += [f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows]
        title, caption = _html_text(self.title), _html_text(self.caption)
        return f"<h4>{title}</h4><table>{''.join(lines)}</table><p><small>{caption}</small></p>"

    def _is_numeric(self, column: int) -> bool:
        return not any(isinstance(row[column], str) for row in self.rows)

    def _marked_up(self, escape: Callable[[str], str], strong: str) -> list[list[str]]:
        return [
            [strong.format(escape(c)) if isinstance(c, Strong) else escape(c) for c in row]
            for row in self.texts()
        ]

    def __rich__(self) -> "rich.table.Table":
        from rich import box, table
        from rich.text import Text

        header, *rows = self.texts()
        shown = table.Table(
            title=Text(self.title, "bold"),
            title_justify="left",
            box=box.SIMPLE_HEAD,
            show_header=any(header),
            pad_edge=False,
            collapse_padding=True,
            min_width=min(len(self.title), 78),
        )
        for k, heading in enumerate(header):
            side: Any = "right" if self._is_numeric(k) else "left"
            shown.add_column(Text(heading), justify=side, overflow="fold")
        for row in rows:
            shown.add_row(*(Text(c, "bold" if isinstance(c, Strong) else "") for c in row))
        return shown


def show(cell: Any, digits: int = 10) -> str:
    if isinstance(cell, Deadline) and cell.time() == time() and cell > datetime.min:
        return f"{cell.date() - timedelta(1)} 24:00"
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    if isinstance(cell, float):
        return f"{cell:.{digits}g}"
    if isinstance(cell, Strong):
        return cell
    return "" if cell is None else str(cell)


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 seed" or "30 seeds"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def html_summary(lines: Sequence[str], tables: Sequence[Table]) -> str:
    """Return HTML for a notebook: a paragraph for each line, and then the tables."""
    paragraphs = [f"<p>{_html_text(line)}</p>" for line in lines]
    return "\n".join([*paragraphs, *(table._repr_html_() for table in tables)])


def _html_text(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")


def workbook(tables: Sequence[Table], footer: str = "") -> bytes:
    """Return an xlsx file with a sheet for each table, which prints one page wide over `footer`."""
    import openpyxl
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.active)
    for table in tables:
        sheet = book.create_sheet(table.title)
        for r, row in enumerate((table.header, *table.rows), 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, value)
                if isinstance(value, str):
                    cell.value = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)  # no escape
                    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula otherwise
        for cell in sheet[1]:
            cell.font = Font(bold=True)
        for c, column in enumerate(zip(*table.texts(), strict=True), 1):
            is_last = c == len(table.header)
            is_prose = is_last and len(table.header) <= 2
            width = min(max(map(len, column)), 100 if is_prose else 40) + 4
            sheet.column_dimensions[get_column_letter(c)].width = width
            if is_prose:
                for cell in sheet[get_column_letter(c)]:
                    cell.alignment = Alignment(wrap_text=True, horizontal="left")
        if table.title == WARNINGS:
            sheet.sheet_properties.tabColor = "C62828"
        sheet.freeze_panes = "A2"
        sheet.print_title_rows = "1:1"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.oddFooter.left.text = footer.replace("&", "&&")
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _csv_text(cell: Any, exact: bool) -> str:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    if exact and isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return show(cell, digits=15)


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(c, c) for c in text).replace("--", "-{}-")
    return re.sub(r"(?<![^ /])-(?![^ /])", "$-$", escaped)  # by itself, it is a minus sign


def records_table(records: Sequence[dict[str, Any]], header: Sequence[str] = ()) -> Table:
    """Return a table with a row for each record. NaN becomes an empty cell."""
    header = header or list(records[0])
    return Table("", header, [[_none_for_nan(r[k]) for k in header] for r in records])


def _none_for_nan(cell: Any) -> Any:
    return cell if cell == cell else None  # only NaN differs from itself
