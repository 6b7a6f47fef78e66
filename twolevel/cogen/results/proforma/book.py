"""A workbook that is written line by line. The one place that meets XlsxWriter."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from twolevel.cogen.results.proforma.formulas import Formula

_INK, _RULE = "#1B2A38", "#9AA7B3"
#: A style is any of these, with spaces between. Inputs are blue, as in any financial model.
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "header": {"bold": True, "bg_color": _INK, "font_color": "white", "text_wrap": True},
    "heading": {"bold": True, "bg_color": "#E6ECF1"},
    "total": {"bold": True, "top": 1, "top_color": _RULE},
    "remark": {"font_color": "#55636F", "indent": 1},
    "paragraph": {"text_wrap": True, "valign": "top"},
    "input": {"font_color": "#0033CC", "bg_color": "#FFFBE6"},
    "text": {"align": "left", "quote_prefix": True},
    "money": {"num_format": '#,##0;-#,##0;"\N{EN DASH}"', "align": "right"},
    "share": {"num_format": "0.0#%", "align": "right"},
    "ratio": {"num_format": "0.00", "align": "right"},
    "years": {"num_format": "0.0", "align": "right"},
    "count": {"num_format": "0", "align": "right"},
}
_LINE_POINTS, _A4 = 13.5, 9
Content = Formula | float | str | None


class Book:
    def __init__(self) -> None:
        self._file = io.BytesIO()
        look = {"font_name": "Arial", "font_size": 10, "font_color": _INK}
        self.native = Workbook(self._file, {"in_memory": True, "default_format_properties": look})
        self._formats: dict[str, Any] = {}

    def format(self, style: str) -> Any:
        if style not in self._formats:
            properties = {key: v for word in style.split() for key, v in _STYLES[word].items()}
            self._formats[style] = self.native.add_format(properties)
        return self._formats[style]

    def named(self, name: str, cell: Formula) -> Formula:
        self.native.define_name(name, f"={fixed(cell)}")
        return Formula(name, cell.value)

    def content(self) -> bytes:
        self.native.close()
        return self._file.getvalue()


def fixed(cells: Formula) -> Formula:
    """A reference that stays as it is when its formula is copied."""
    sheet, _, places = cells.text.rpartition("!")
    ends = ((end.rstrip("0123456789"), end) for end in places.split(":"))
    text = ":".join(f"${column}${end.removeprefix(column)}" for column, end in ends)
    return Formula(f"{sheet}!{text}", cells.value)


class Sheet:
    """`row` is that of the next line. A sheet is printed on as many `pages` across."""

    def __init__(
        self,
        book: Book,
        name: str,
        widths: Sequence[float],
        pages: int = 1,
        is_one_page_tall: bool = False,
    ) -> None:
        self._book, self._native, self._widths = book, book.native.add_worksheet(name), widths
        self._prefix, self.row = f"'{name}'!" if " " in name else f"{name}!", 0
        for column, width in enumerate(widths):
            self._native.set_column(column, column, width)
        self._native.hide_gridlines(2)
        self._native.set_landscape()
        self._native.set_paper(_A4)
        self._native.set_margins(0.4, 0.4, 0.5, 0.6)
        self._native.fit_to_pages(pages, int(is_one_page_tall))
        self._native.set_footer("&L&A&RPage &P of &N")

    def put(self, row: int, column: int, content: Content, style: str = "money") -> Formula:
        """Returns a reference to the cell. Text stays text, whatever it looks like."""
        look, value = self._book.format(style), content
        if isinstance(content, Formula):
            text, value = content.text.replace(self._prefix, ""), content.value
            self._native.write_formula(row, column, f"={text}", look, value)
        elif isinstance(content, str):
            self._native.write_string(row, column, _as_text(content), look)
        else:
            self._native.write(row, column, content, look)
        return Formula(self._prefix + xl_rowcol_to_cell(row, column), value or 0)

    def line(self, label: str, contents: Iterable[Content] = (), style: str = "") -> list[Formula]:
        """A label, and the cells to its right. They are money, unless `style` says otherwise."""
        row, self.row = self.row, self.row + 1
        of_label = (
            word for word in style.split() if word in ("total", "header", "heading", "title")
        )
        self.put(row, 0, label, " ".join(["text", *of_label]))
        return [self.put(row, at, own, f"money {style}") for at, own in enumerate(contents, 1)]

    def heading(self, label: str) -> None:
        self.row += 1
        self.line(label, [None] * (len(self._widths) - 1), "heading")

    def paragraph(self, text: str, columns: int | None = None) -> None:
        widths, look = self._widths[:columns], self._book.format("text paragraph")
        self._native.merge_range(self.row, 0, self.row, len(widths) - 1, "", look)
        self._native.set_row(self.row, _LINE_POINTS * (1 + len(text) // int(1.05 * sum(widths))))
        self.put(self.row, 0, text, "text paragraph")
        self.row += 1

    def header(self, labels: Sequence[Content], lines: int = 1, words: int = 1) -> list[Formula]:
        """It stays in view, and is printed on every page, as is the first column.

        So many columns hold `words`, and the rest numbers.
        """
        self._native.set_row(self.row, _LINE_POINTS * lines + 3)
        self._native.repeat_rows(self.row)
        self._native.repeat_columns(0)
        self._native.freeze_panes(self.row + 1, 1)
        cells = self.line(str(labels[0]), labels[1:], "count header")
        for column in range(1, words):
            self.put(self.row - 1, column, labels[column], "text header")
        return cells

    def allow(self, cell: Formula, least: float, most: float, is_whole: bool = False) -> None:
        limits = {"criteria": "between", "minimum": least, "maximum": most}
        kind = {"validate": "integer" if is_whole else "decimal"}
        self._native.data_validation(cell.text.removeprefix(self._prefix), kind | limits)


def _as_text(text: str) -> str:
    """XlsxWriter takes text between <r> and </r> for markup, and a file's name may be no text."""
    return text.encode(errors="backslashreplace").decode() + " " * text.endswith("</r>")
