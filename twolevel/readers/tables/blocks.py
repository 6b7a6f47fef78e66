"""Tables that come in blocks, with titles or a header again between them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from operator import itemgetter

from twolevel.readers.tables.dates import split_stamp
from twolevel.readers.tables.table import Kind, Row, Table, kind_of
from twolevel.readers.tables.units import tidy, words
from twolevel.readers.tables.vocabulary import SUBTOTAL

_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.](?:\d\d?|[A-Za-z]{3})[-/.]\d{2,4}")
#: What differs between the titles of one channel's blocks.
_WHEN = re.compile(rf"{_DATE.pattern}|T?\d\d?:\d\d\S*|\d+ (hours|days)|\b\w+day\b")

#: The name of the column that tells the blocks apart.
BLOCK = "block"
_MOST_UNTITLED = 12

Shape = Mapping[int, Kind]
Blocks = Sequence[Sequence[int]]


def joined_blocks(table: Table, shape: Shape, above: Sequence[Row]) -> Table:
    """One table of all the blocks' data. `above` has the rows before the first block.

    Dates that stand only in the titles become a column, and so do titles that differ otherwise.
    """
    stamps = [at for at, kind in shape.items() if kind == "stamp"]
    if not stamps:  # A row that is dropped would then shift all the others unseen.
        again = above[-1] if above else None
        return table.with_rows([at for at, row in enumerate(table.rows) if row != again])
    numeric = [at for at, kind in shape.items() if kind == "number"]
    titles, blocks = _split(table, stamps[0], numeric)
    if not any(titles):
        return _untitled(table, stamps)
    titles[0] = [*above[-max(map(len, titles)) :]]
    table = table.with_rows([at for block in blocks for at in block])
    table.notes.append(f"The data come in {len(blocks):,} blocks, which are joined.")

    texts = [tidy(" ".join(cell for row in title for cell in row)) for title in titles]
    dates = [date for title in titles if (date := _date_in(title))]
    is_dated = any(split_stamp(table.rows[0][at].strip()).date for at in stamps)
    if not is_dated and len(dates) == len(blocks):
        table = _with_column(table, blocks, "date", dates)
        texts = [text.replace(date, "") for text, date in zip(texts, dates, strict=True)]
    names = _differences([_WHEN.sub("", text) for text in texts])
    if len(set(names)) == 1:
        names = _numbered(table, stamps if is_dated else [*stamps, -1], blocks)
    if len(set(names)) == 1:
        return table
    table = _with_column(table, blocks, BLOCK, names)
    headers = {
        name: [*map(tidy, title[-1]), *table.header[len(title[-1]) :]]
        for name, title in zip(names, titles, strict=True)
        if title and all(kind_of(title[-1][at]) == "text" for at in shape)
    }
    return replace(table, block_headers=headers)


def _with_column(table: Table, blocks: Blocks, name: str, cells: Sequence[str]) -> Table:
    spread = (cell for cell, block in zip(cells, blocks, strict=True) for _ in block)
    rows = [[*row, cell] for row, cell in zip(table.rows, spread, strict=True)]
    return replace(table, header=[*table.header, name], rows=rows)


def _untitled(table: Table, stamps: list[int]) -> Table:
    """With nothing between the blocks, one begins wherever the first time comes again."""
    if not any(split_stamp(table.rows[0][at].strip()).date for at in stamps):
        return table
    times = [*map(itemgetter(*stamps), table.rows)]
    again = (at for at in range(1, len(times)) if times[at] == times[0] != times[at - 1])
    blocks = [range(*ends) for ends in pairwise([0, *again, len(times)])]
    if not 1 < len(blocks) <= _MOST_UNTITLED:
        return table
    names = _numbered(table, stamps, blocks)
    return _with_column(table, blocks, BLOCK, names) if len(set(names)) > 1 else table


def _numbered(table: Table, stamps: list[int], blocks: Blocks) -> list[str]:
    """Names for blocks that have none. One with other values for the same times gets the next."""
    series: list[dict[tuple[str, ...], tuple[str, ...]]] = []
    names, rows = [], iter(table.rows)
    for block in blocks:
        own = {tuple(row[at] for at in stamps): tuple(row) for row in islice(rows, len(block))}
        clashes = (sum(seen.get(time, row) != row for time, row in own.items()) for seen in series)
        number = next((at for at, n in enumerate(clashes) if n <= len(own) / 4), len(series))
        if number == len(series):
            series.append({})
        series[number] |= own
        names.append(f"block {number + 1}")
    return names


def _date_in(title: list[Row]) -> str | None:
    for line in (tidy(" ".join(row)) for row in title):
        if found := _DATE.search(line):
            return found[0]
        if kind_of(line) == "stamp":
            return line
    return None


def _split(table: Table, lead: int, numeric: list[int]) -> tuple[list[list[Row]], list[list[int]]]:
    """The title of each block, and its rows. Each block's own totals are in neither."""
    titles: list[list[Row]] = [[]]
    blocks: list[list[int]] = [[]]
    has_bare_times = not split_stamp(table.rows[0][lead].strip()).date
    for at, row in enumerate(table.rows):
        cell = row[lead].strip()
        is_stamp = cell[:1].isdigit() or kind_of(cell) == "stamp"
        if is_stamp and not (has_bare_times and split_stamp(cell).minutes is None):
            blocks[-1].append(at)
            continue
        has_numbers = any(kind_of(row[column]) == "number" for column in numeric)
        if has_numbers and SUBTOTAL.search(words(" ".join(row))):
            continue
        if has_numbers and not (cell and _is_wordy(table, at + 1, numeric)):
            blocks[-1].append(at)  # a faulty stamp, to be named later
            continue
        if blocks[-1]:
            titles.append([])
            blocks.append([])
        titles[-1].append(row)
    return (titles, blocks) if blocks[-1] else (titles[:-1], blocks[:-1])


def _is_wordy(table: Table, start: int, numeric: list[int]) -> bool:
    """Whether a header follows soon, so that a line such as `Meter,123` is a title."""
    soon = table.rows[start : start + 5]
    return any(all(kind_of(row[at]) == "text" for at in numeric) for row in soon)


def _differences(texts: list[str]) -> list[str]:
    """Each text without the words that all have."""
    parts = [re.findall(r"[^\s(),:;]+", text) for text in texts]
    common = set(parts[0]).intersection(*parts)
    return [" ".join(dict.fromkeys(w for w in own if w not in common)) or "other" for own in parts]
