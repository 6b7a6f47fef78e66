"""What the output of a run of NREL's ResStock takes as known."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from twolevel.readers.names import WHOLE_METERS
from twolevel.readers.options import parse_zone
from twolevel.readers.tables.table import Stated, Table
from twolevel.readers.time.zones import fixed_zone


def described(table: Table) -> Table:
    """Its MBtu are millions, and its column Time keeps to local standard time."""
    is_theirs = any(
        WHOLE_METERS[0].match(name) for name in table.words if name.startswith(("total", "fuel"))
    )
    if not (is_theirs and "time" in table.words):
        return table
    header = [re.sub(r"(?i)(?<![a-z])mbtu", "MMBtu", name) for name in table.header]
    if not any(name.replace(" ", "") in ("timedst", "timeutc") for name in table.words):
        return table
    clock = table.source.time_column or (table.header[table.words.index("time")],)
    stated = Stated() if table.source.time_column else Stated(_standard_time(table))
    source = table.source.model_copy(update={"time_column": clock})
    return replace(table, source=source, header=header, stated=stated)


def _standard_time(table: Table) -> str | None:
    cells = {
        name.replace(" ", ""): cell.strip().replace("/", "-").removesuffix("Z")
        for name, cell in zip(table.words, table.rows[0], strict=True)
    }
    with suppress(KeyError, ValueError, TypeError):
        ahead = datetime.fromisoformat(cells["time"]) - datetime.fromisoformat(cells["timeutc"])
        zone = fixed_zone(ahead // timedelta(minutes=1))
        return zone if parse_zone(zone) else None
    return None
