"""What a file of Renewables.ninja says of itself in its comments."""

from dataclasses import replace

from twolevel.readers.tables.numbers import number_in_title
from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    """The zone of each column of times is in the title too, where any file's is looked for."""
    if not any(mark in table.title for mark in ("Renewables.ninja", "# Units: time in")):
        return table
    is_solar, dc_kw = "Solar PV" in table.title, number_in_title(table, r"\bcapacity")
    return replace(table, stated=Stated(None, "start", is_solar, dc_kw))
