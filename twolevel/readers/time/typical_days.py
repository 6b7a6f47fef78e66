"""Tables with one typical day for each month, spread over the days of a year."""

import calendar
import re
from collections import defaultdict
from dataclasses import replace

from twolevel.readers.names import NO_ENERGY
from twolevel.readers.options import setting
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.dates import MONTHS, is_month, periods_in_day, time_of_day
from twolevel.readers.tables.table import Row, Table
from twolevel.readers.tables.units import has_other_unit, unit_in, words
from twolevel.readers.tables.vocabulary import SUBTOTAL
from twolevel.readers.time.days import default_year
from twolevel.readers.time.time_columns import PARTS

_SUMMED = re.compile(r"\b(tota+l\w*|sums?|summed?|somme|suma|gesamt\w*|monthly|per month)\b")
_AVERAGED = re.compile(r"\b(typi\w+|average\w*|avg|mean|mittel\w*|moyen\w*|per day)\b")


def every_day(table: Table) -> Table:
    """The table with a column of days, if it has a month and a time of day but no day."""
    if table.source.time_column or table.source.start or not 24 <= len(table.rows) <= 12 * 288:
        return table
    typical = _months_as_rows(table)
    named = (at for at, name in enumerate(typical.words) if re.fullmatch(PARTS["month"], name))
    if (column := next(named, None)) is None or any(
        re.fullmatch(PARTS["day"], name) for name in typical.words
    ):
        return table
    months = defaultdict(list)
    for at, cell in enumerate(typical.cells(column)):
        months[int(cell) if cell.isdecimal() else MONTHS.get(cell.lower(), 0)].append(at)
    count = len(typical.rows) // 12
    is_whole = all(len(months[month]) == count for month in range(1, 13))
    if not (is_whole and count == periods_in_day(count) and _is_undated(typical)):
        return table
    _refuse_totals(typical)
    days = [
        (str(day), at)
        for year, month in sorted((_year(typical, months[own][0]), own) for own in range(1, 13))
        for day in range(1, calendar.monthrange(year, month)[1] + 1)
        for at in months[month]
    ]
    table.notes.append("The file has one typical day for each month, which serves all its days.")
    return replace(
        typical,
        header=[*typical.header, "day"],
        rows=[[*typical.rows[at], day] for day, at in days],
        lines=[typical.lines[at] for _, at in days],
    )


def _year(table: Table, row: int) -> int:
    for name, cell in zip(table.words, table.rows[row], strict=True):
        if re.fullmatch(PARTS["year"], name) and re.fullmatch(r"[12]\d{3}", cell.strip()):
            return int(cell)
    return table.source.year or default_year(leap=False)


def _refuse_totals(table: Table) -> None:
    """The same shape may hold each hour's sum over the month, which is some 30 times as much."""
    texts = [*table.title.splitlines(), *table.header]
    of_energy = [text for text in texts if not NO_ENERGY.search(words(text))]
    said = next((text for text in texts if _SUMMED.search(words(text))), None)
    if said is None or _AVERAGED.search(words(" ".join(of_energy))):
        return
    stated = [table.source.unit or "", said, *texts]
    unit = next((text for text in stated if unit_in(text) or has_other_unit(text)), "kWh")
    if not (own.is_energy if (own := unit_in(unit)) else amount_in(unit)):
        return
    if table.source.readings != "interval":
        raise table.error(
            f'"{said[:80]}" suggests that each value is a sum over all the days of its month. If '
            "so, divide each by the days of its month, and call them averages. If each is for one "
            f"typical day, set {setting('readings', 'interval')}."
        )
    table.heeded.add("readings")


def _is_undated(table: Table) -> bool:
    stamps = (table.rows[0][at].strip() for at, kind in enumerate(table.kinds) if kind == "stamp")
    return all(is_month(cell) or time_of_day(cell) for cell in stamps)


def _months_as_rows(table: Table) -> Table:
    """From a column for each month. The title or a key must then give the unit."""
    columns = {MONTHS[name]: at for at, name in enumerate(table.words) if name in MONTHS}
    if table.words[1:] == [str(month) for month in range(1, 13)]:
        columns = {month: month for month in range(1, 13)}
    if len(columns) < 12:
        return table
    others = [at for at in range(len(table.header)) if at not in columns.values()]
    others = [at for at in others if not SUBTOTAL.fullmatch(table.words[at].removeprefix("grand "))]
    rows: list[Row] = [
        [*(row[other] for other in others), str(month), row[at]]
        for month, at in columns.items()
        for row in table.rows
    ]
    header = [*(table.header[at] for at in others), "month", "value"]
    return replace(table, header=header, rows=rows, lines=[*table.lines] * 12)
