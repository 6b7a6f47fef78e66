"""The numbers by which networks know a point of supply, in a table's columns or its title."""

import re
from collections.abc import Iterator
from itertools import pairwise

from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import unit_in, words

#: It may be masked. A spreadsheet may group its digits, drop its zeros or round it to 8.81E+11.
_NUMBER = re.compile(r"([\d*][\s,.']?){5}|\de\+\d", re.IGNORECASE)
#: A longer text in a title is no label, but a name such as "Peninsula Clean Energy (PCE)".
_MOST_WORDS = 3


def supply_number(table: Table, kinds: str) -> str | None:
    """Which of these kinds of number the table gives, either by a label or in one cell with it."""
    in_one = re.compile(rf"\b({kinds}) (?:gi|n[or]?|number)? ?\d{{6}}")
    cells = (*table.header, *(cell for row in table.titles for cell in row))
    found = [in_one.search(words(cell)) for cell in cells]
    found += [
        re.search(rf"\b({kinds})\b", words(label))
        for label, value in _labelled(table)
        if _NUMBER.search(value)
    ]
    return next((match[1].upper() for match in found if match), None)


def _labelled(table: Table) -> Iterator[tuple[str, str]]:
    """Each name with a value of its column, and each cell of the title with its neighbours."""
    for at, name in enumerate(table.header):
        if not unit_in(name):
            yield name, max(table.sample(at), key=len, default="")
    for row, below in zip(table.titles, [*table.titles[1:], ()], strict=False):
        pairs = (*pairwise(row), *zip(row, below, strict=False))
        yield from (pair for pair in pairs if len(words(pair[0]).split()) <= _MOST_WORDS)
