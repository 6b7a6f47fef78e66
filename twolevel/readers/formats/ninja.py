"""What a file of Renewables.ninja says of itself in its comments."""

from dataclasses import replace

from twolevel.readers.options import WARNING
from twolevel.readers.tables.numbers import number_in_title
from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    """The zone of each column of times is in the title too, where any file's is looked for."""
    title = table.title.lower()
    if not any(mark in title for mark in ("renewables.ninja", "# units: time in")):
        return table
    # Its titles change. But in all of its files, electricity is what a plant generates.
    is_solar = "electricity" in table.words or "ninja solar" in title
    if is_solar and "ninja wind" in title:
        table.notes.append(f"{WARNING}the title says that this is the output of a wind turbine.")
    dc_kw = number_in_title(table, r"\bcapacity")
    return replace(table, stated=Stated(None, "start", is_solar, dc_kw))
