"""What an hourly file of NREL's PVWatts says of itself."""

import re
from dataclasses import replace

from twolevel.readers.tables.numbers import number_in_title
from twolevel.readers.tables.table import Stated, Table


def described(table: Table) -> Table:
    is_solar = any(re.match(r"(ac system|dc array) output", name) for name in table.words)
    dc_kw = number_in_title(table, r"DC System Size \(kW\)")
    return (
        replace(table, stated=Stated(is_solar=is_solar, dc_kw=dc_kw))
        if is_solar or dc_kw
        else table
    )
