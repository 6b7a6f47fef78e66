"""A file as named columns of text, with the means to report on it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self, TypeVar

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile, setting
from twolevel.readers.tables.dates import is_stamp
from twolevel.readers.tables.units import words

Kind = Literal["blank", "number", "stamp", "text"]
Row = Sequence[str]
T = TypeVar("T")

MISSING = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "?", "nan", "na", "n/a", "#n/a", "null", "none", "missing"]
)
_NUMBER = re.compile(
    r"['(+\u2212-]*[$€£]?\s?[+-]?(?:\d{1,3}(?:[\s'\u2019.,]\d{2,3})*[\s'\u2019.,]\d{3}|\d*)"
    r"(?:[.,]\d*)?(?<=[\d.])(?:e[+-]?\d+)?\s?[$€£]?\)?|[+-]?inf(?:inity)?"
)


def kind_of(cell: str) -> Kind:
    cell = cell.strip().lower()
    if cell in MISSING:
        return "blank"
    if len(cell) < 40 and _NUMBER.fullmatch(cell):
        return "number"
    return "stamp" if is_stamp(cell) else "text"


def usual_kind(cells: Iterable[str]) -> Kind:
    """The commonest kind among the cells that hold anything."""
    kinds = Counter(kind for cell in cells if (kind := kind_of(cell)) != "blank")
    return kinds.most_common(1)[0][0] if kinds else "blank"


def sample(items: Sequence[T], size: int = 41) -> list[T]:
    """Some items from all over, unevenly spaced so as not to meet the same hour of each day."""
    if len(items) <= size:
        return list(items)
    return [items[at] for at in sorted(int(n * 0.618034 % 1 * len(items)) for n in range(size))]


class Cells(NamedTuple):
    """All the rows of a file or a sheet, and the line on which each stands."""

    rows: Sequence[Row]
    lines: Sequence[int]
    separator: str | None = None
    line_word: str = "line"


class Stated(NamedTuple):
    """What a known format says of its table: the stamps' zone and edge, and of a solar array."""

    zone: str | None = None
    edge: Literal["start", "end"] | None = None
    is_solar: bool = False
    dc_kw: float | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a file. Every row is as long as `header`; `notes` grows as it is read.

    So does `heeded`, by the keys that had an effect.
    """

    source: LoadFile
    header: Row
    rows: Sequence[Row]
    lines: Sequence[int]
    titles: Sequence[Row] = ()
    separator: str | None = None
    line_word: str = "line"
    notes: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    stated: Stated = Stated()
    #: In a file of blocks, the header of each kind of block, by its name in the last column.
    block_headers: Mapping[str, Row] = field(default_factory=dict)
    #: The names of the rows that were passed over, where each channel has its own.
    left_out: Sequence[str] = ()
    #: What may be behind any error in this file, and so is said with each.
    doubt: str = ""

    @cached_property
    def title(self) -> str:
        """A line for each row above the header."""
        return "\n".join(" ".join(" ".join(row).split()) for row in self.titles)

    @cached_property
    def constant_texts(self) -> list[str]:
        """Words that stand on every row, as Green Button's "Natural gas usage" does."""
        texts = [set(self.sample(at)) for at, kind in enumerate(self.kinds) if kind == "text"]
        return [text.pop() for text in texts if len(text) == 1]

    def with_rows(self, kept: Sequence[int]) -> Self:
        rows, lines = [self.rows[at] for at in kept], [self.lines[at] for at in kept]
        return replace(self, rows=rows, lines=lines)

    @cached_property
    def words(self) -> list[str]:
        """Each column's name in plain lower-case words."""
        return [words(name) for name in self.header]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [usual_kind(self.sample(column)) for column in range(len(self.header))]

    def sample(self, column: int) -> list[str]:
        return [row[column].strip() for row in sample(self.rows)]

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def label(self, column: int) -> str:
        name = self.header[column]
        return f'"{name[:120]}"' if name else f"column {column + 1}"

    def labels(self, columns: Iterable[int], most: int = 8) -> str:
        names = [self.label(column) for column in columns]
        more = f" and {len(names) - most} more" if len(names) > most else ""
        return ", ".join(names[:most]) + more

    def find(self, names: Sequence[str], key: str) -> list[int]:
        """The columns that the user names in `key`: whole names, numbers, or parts of names."""
        return list(dict.fromkeys(self._find(name, key) for name in names))

    def error(self, message: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", {self.line_word} {self.lines[row]}"
        return InputError(f"{self.source.file}{place}: {message} {self.doubt}".rstrip())

    def _find(self, name: str, key: str) -> int:
        every = range(len(self.header))
        wanted = words(name) or name
        found = [at for at in every if self.header[at] == name.strip()]
        found = found or [at for at in every if self.words[at] == wanted]
        if not found and name.isdecimal() and len(name) < 6 and int(name) - 1 in every:
            return int(name) - 1
        found = found or [at for at in every if self.header[at].startswith(f"{name.strip()} (")]
        found = found or [at for at in every if f" {wanted} " in f" {self.words[at]} "]
        if len(found) == 1:
            return found[0]
        problem = "fits several columns:" if found else "is not among the columns"
        raise self.error(
            f'"{name}" {problem} {self.labels(found or every, 20)}. '
            f"Set {setting(key)} to a column's name, or to its number counted from 1."
        )
