"""The keys that say how to read a file. Each settles something a file can leave open."""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

DEFAULT_BOILER_EFFICIENCY = 0.8
COP_RANGE, MAX_KG_PER_KWH = (0.1, 50), 5
ZONE_EXAMPLES = "a name such as America/Chicago, UTC, or an offset such as UTC+10"
#: A note with this word in it is about what is probably wrong, and not merely assumed.
WARNING = "Warning: "
ONLY_BILLS = " If you have only bills, give them as site.electricity_bills or site.heat_bills."
_FIXED_ZONE = re.compile(
    r"(?:UTC|GMT) ?(?:(?P<sign>[+-])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>[0-5]\d))?)?", re.I
)


def _as_names(value: Any) -> Any:
    names = [value] if isinstance(value, str | int) else value
    if isinstance(names, list | tuple):
        return tuple(str(name) if type(name) is int else name for name in names)
    return names


def _as_datetime(value: Any) -> Any:
    if str(value).isdecimal():  # pydantic would take this for seconds since 1970.
        raise ValueError("write a date, such as 2024-07-01, or a date and an hour")
    return datetime(value.year, value.month, value.day) if type(value) is date else value


Columns = Annotated[tuple[str, ...] | None, BeforeValidator(_as_names)]


class LoadFile(BaseModel):
    """A file of values over time. A bare path stands for a table with only `file`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: Path = Field(description="A text table, an xlsx workbook, Parquet or Green Button XML.")
    column: Columns = Field(
        default=None,
        description="The column of electricity (or of heat, yield or price, in a file of those), "
        "by name or by number from 1. Several are added up.",
    )
    heat_column: Columns = Field(
        default=None, description='The column of heat. Several are added up; "none" reads no heat.'
    )
    time_column: Columns = Field(
        default=None,
        description="The column of time stamps, or the date and the time column; "
        '"none" takes the rows as consecutive.',
    )
    channel: Columns = Field(
        default=None,
        description="Which rows to read, where each channel, meter or zone has its own: "
        "a name that they hold, or one for each column of names.",
    )
    readings: Literal["interval", "cumulative"] | None = Field(
        default=None, description="Whether a value is an interval's own or a meter's running total."
    )
    unit: str | None = Field(
        default=None,
        description="The unit of the values, such as kW, kWh or J. It overrides the header.",
    )
    heat_unit: str | None = Field(
        default=None, description="The unit of the heat column, such as kW, therms or MMBtu/h."
    )
    heat_is: Literal["delivered", "fuel"] | None = Field(
        default=None, description="Whether the heat column is heat delivered or fuel burnt."
    )
    boiler_efficiency: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description=f"Heat delivered per unit of fuel. Default {DEFAULT_BOILER_EFFICIENCY}.",
    )
    kwh_per_unit: float | None = Field(
        default=None,
        gt=0,
        allow_inf_nan=False,
        description="The heating value of fuel that is metered by volume or mass, in kWh for each "
        "of the file's units, such as 11 for a cubic metre of natural gas.",
    )
    stamps: Literal["start", "end"] | None = Field(
        default=None, description="Whether a time stamp marks the start or the end of its interval."
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        default=None, description="How to read a date such as 01/02/2024."
    )
    timezone: str | None = Field(
        default=None,
        description="The site's time zone, such as America/Chicago. Stamps of another zone are "
        "converted to it.",
    )
    stamp_timezone: str | None = Field(
        default=None,
        description="The zone of stamps that have no offset, such as UTC, Europe/Paris or "
        "UTC-05:00. It overrides the header.",
    )
    align: Literal["date", "weekday"] | None = Field(
        default=None,
        description="How another year's values are laid over the electricity: by month and day "
        "(the default), or on the nearest day of the same weekday.",
    )
    year: int | None = Field(
        default=None, ge=1900, le=2200, description="The first year of a file that names none."
    )
    start: Annotated[datetime | None, BeforeValidator(_as_datetime)] = Field(
        default=None,
        description="The first hour of a file that has one row an hour and no time stamps.",
    )
    gaps: Literal["refuse", "interpolate", "zero"] = Field(
        default="refuse", description="What to do about missing values. Default refuse."
    )
    outliers: Literal["refuse", "gap", "accept"] | None = Field(
        default=None,
        description="What to do about readings far beyond all the others. Default refuse.",
    )
    negatives: Literal["refuse", "zero", "gap"] | None = Field(
        default=None, description="What to do about a demand below zero. Default refuse."
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    encoding: str | None = Field(default=None, description="The text encoding, such as cp1250.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook, by name.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        for key, given in value.items() if isinstance(value, dict) else ():
            if isinstance(given, bool):  # pydantic would take it for 0 or 1.
                raise ValueError(f"{key} cannot be {str(given).lower()}")
        return {"file": value} if isinstance(value, str | Path) else value


class SolarFile(LoadFile):
    """A file of solar output."""

    dc_kw: float | None = Field(
        default=None,
        gt=0,
        allow_inf_nan=False,
        description="The DC size of the array whose output the file holds. Files of PVWatts, "
        "PVGIS and Renewables.ninja state it.",
    )


def flag(key: str) -> str:
    """The command-line spelling of a key."""
    return "--" + key.replace("_", "-")


def setting(key: str, *values: str) -> str:
    """A key and its flag as messages name them: `gaps = "zero" (--gaps zero)`."""
    if not values:
        return f"`{key}` ({flag(key)})"
    quoted = " or ".join(f'"{value}"' for value in values)
    typed = (f'"{value}"' if re.search(r"[^\w.,/-]", value) else value for value in values)
    return f"`{key} = {quoted}` ({flag(key)} {'|'.join(typed)})"


def parse_zone(name: str) -> tzinfo | None:
    """A zone by its name, or a fixed offset such as UTC+10."""
    if fixed := _FIXED_ZONE.fullmatch(name):
        offset = timedelta(hours=int(fixed["hours"] or 0), minutes=int(fixed["minutes"] or 0))
        return timezone(-offset if fixed["sign"] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def names_a_setting(message: str) -> bool:
    """Whether a message has the words of `setting` in it."""
    return "` (--" in message
