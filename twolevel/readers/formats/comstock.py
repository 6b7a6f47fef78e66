"""What NREL's ComStock and ResStock take as known: Eastern Standard Time, wherever the building."""

from dataclasses import replace

from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    is_theirs = any(name.startswith("out electricity total energy") for name in table.words)
    return replace(table, stated=Stated("UTC-05:00")) if is_theirs else table
