"""What the price files of Australia's market operator take as known."""

from dataclasses import replace

from twolevel.readers.tables.table import Stated, Table

MARKET_TIME = "UTC+10:00"


def described(table: Table) -> Table:
    if not {"settlementdate", "rrp"} <= {*table.words}:
        return table
    pairs = zip(table.header, table.words, strict=True)
    header = [f"{name} ($/MWh)" if words == "rrp" else name for name, words in pairs]
    return replace(table, header=header, stated=Stated(MARKET_TIME, "end"))
