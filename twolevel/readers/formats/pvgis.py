"""What an hourly file of the European Commission's PVGIS says of itself, or takes as known."""

from dataclasses import replace

from twolevel.readers.tables.numbers import number_in_title
from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    if not ({"time", "h sun"} <= {*table.words} or "PVGIS-" in table.title):
        return table
    table.notes.append("The file is from PVGIS.")
    header = ["P (PV output, W)" if name == "P" else name for name in table.header]
    dc_kw = number_in_title(table, r"Nominal power.*\(kWp\)")
    return replace(table, header=header, stated=Stated("UTC", "start", "P" in table.header, dc_kw))
