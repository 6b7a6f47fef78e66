"""Files of weather, which are often brought in place of a load or a solar yield."""

import re

from twolevel.errors import InputError
from twolevel.readers.options import LoadFile
from twolevel.readers.tables.table import Table
from twolevel.readers.tables.units import unit_in

_EPW = re.compile(r"\W*LOCATION\b.*\n\W*DESIGN CONDITIONS\b", re.IGNORECASE)
_IRRADIANCE = re.compile(r"(ghi|dni|dhi|g h|gb n|gd h)\b")
_WEATHER = re.compile(r"temp|wind|humid|pressure|dew")


def refuse_epw(source: LoadFile, text: str) -> None:
    if _EPW.match(text):
        raise _refusal(source)


def described(table: Table) -> Table:
    """As from the NSRDB or a typical year of PVGIS: sunshine, and no column of power."""
    is_weather = sum(bool(_IRRADIANCE.match(name)) for name in table.words) > 1
    is_weather = is_weather and any(map(_WEATHER.search, table.words))
    has_more = any(map(unit_in, table.header)) or re.search("yield|load", " ".join(table.words))
    if is_weather and not (has_more or table.source.column):
        raise _refusal(table.source)
    return table


def _refusal(source: LoadFile) -> InputError:
    return InputError(
        f"{source.file} is a weather file, which holds neither a load nor a solar yield. A yield "
        "comes from a model of the array: download hourly output for the site from PVWatts, PVGIS "
        "or Renewables.ninja. A load comes from a meter, or from a simulation such as EnergyPlus."
    )
