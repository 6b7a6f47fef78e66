"""What NREL's ComStock and ResStock take as known: kWh, and Eastern Standard Time everywhere."""

from dataclasses import replace

from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    is_theirs = any(name.startswith("out electricity total energy") for name in table.words)
    if not is_theirs:
        return table
    header = [
        f"{name} (kWh)" if name.endswith(".energy_consumption") else name for name in table.header
    ]
    return replace(table, header=header, stated=Stated("UTC-05:00"))
