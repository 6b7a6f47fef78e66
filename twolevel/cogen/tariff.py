"""The schema of a tariff."""

import re
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from twolevel.cogen.schema import IsNumber, NonNegative, OneOrMore, Signed, Table
from twolevel.readers.options import LoadFile

MAX_PERIODS = 300
Waiver = Literal["ratchet", "tiers", "minimum-charge", "coincident-demand", "demand-unit"]
_SPAN = re.compile(r"\s*(\d\d?)(?::00)?\s*[-\u2013]\s*(\d\d?)(?::00)?\s*")
_YEAR = tuple(range(1, 13))


def hours_in(spans: str) -> NDArray[np.bool_]:
    """Which of a day's 24 hours lie in spans such as "8-12, 22-6"."""
    inside = np.zeros(24, dtype=bool)
    for span in spans.split(",") if spans else ():
        found = _SPAN.fullmatch(span)
        start, stop = map(int, found.groups()) if found else (0, 0)
        if start == stop or start > 23 or stop > 24:
            raise ValueError('needs whole hours of a 24-hour clock: "16-21", or "8-12, 22-6"')
        inside[np.arange(start, stop if stop > start else stop + 24) % 24] = True
    return inside


def _spans(value: Any) -> str:
    hours_in(value if isinstance(value, str) else "?")
    return value


def _twelve(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value,) * 12
    if len(value) != 12:
        raise ValueError(f"needs one number, or twelve (January first), not {len(value)}")
    return value


def _not_empty(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months:
        raise ValueError("needs at least one month")
    return months


Spans = Annotated[str, BeforeValidator(_spans)]
Months = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12), IsNumber], ...], OneOrMore, AfterValidator(_not_empty)
]
Monthly = Annotated[tuple[NonNegative, ...], BeforeValidator(_twelve)]
OneOrMonthly = Annotated[
    Annotated[NonNegative, Tag("one")] | Annotated[Monthly, Tag("monthly")],
    Discriminator(lambda value: "monthly" if isinstance(value, list | tuple) else "one"),
]


class Period(Table):
    """Hours of the week that have their own prices."""

    months: Months = Field(_YEAR, description="The months it applies in; January is 1.")
    weekday_hours: Spans = Field("", description='Its hours from Monday to Friday, as "16-21".')
    weekend_hours: Spans = Field("", description="Its hours on Saturday and Sunday.")
    electricity_per_kwh: Signed | None = Field(None, description="In place of the tariff's.")
    export_per_kwh: NonNegative | None = Field(None, description="In place of the tariff's.")
    demand_per_kw: NonNegative = Field(0, description="On each month's peak within these hours.")
    demand_above_kw: NonNegative = Field(0, description="The part of that peak which is free.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.weekday_hours or self.weekend_hours):
            raise ValueError('needs weekday_hours, weekend_hours or both; all day is "0-24"')
        return self

    def calendar(self) -> NDArray[np.bool_]:
        """Whether it applies, by month, by weekday or weekend, and by hour."""
        week = np.array([hours_in(self.weekday_hours), hours_in(self.weekend_hours)])
        return np.isin(_YEAR, self.months)[:, None, None] & week


class Tier(Table):
    """A surcharge on what a month buys beyond an allowance."""

    months: Months = Field(_YEAR, description="The months it applies in; January is 1.")
    above_kwh: NonNegative = Field(description="The month's allowance.")
    extra_per_kwh: NonNegative = Field(description="Added to the price beyond it.")


class Tariff(Table):
    urdb: Path | None = Field(None, description="An OpenEI URDB record, as JSON.")
    waive: Annotated[tuple[Waiver, ...], OneOrMore] = Field(
        (), description="Features of that record to leave out."
    )
    electricity_per_kwh: NonNegative = Field(0, description="The price of power from the grid.")
    electricity_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")
    demand_per_kw: Monthly = Field(
        (0.0,) * 12, description="The price of each calendar month's highest hourly purchase."
    )
    periods: tuple[Period, ...] = Field((), max_length=MAX_PERIODS)
    tiers: tuple[Tier, ...] = Field((), max_length=MAX_PERIODS)
    fixed_per_month: NonNegative = Field(0, description="A charge whatever is bought.")
    fixed_per_day: NonNegative = Field(0, description="A charge whatever is bought.")
    export_limit_kw: NonNegative | None = Field(None, description="The most that may be sold.")
    export_per_kwh: NonNegative = Field(0, description="The price of power sold.")
    export_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")
    gas_per_kwh: OneOrMonthly = Field(description="The price of gas, per kWh of fuel.")

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.urdb is not None:
            own = {
                "electricity_per_kwh": self.electricity_per_kwh,
                "demand_per_kw": any(self.demand_per_kw),
                "periods": self.periods,
                "tiers": self.tiers,
            }
            if twice := [key for key, given in own.items() if given]:
                raise ValueError(f"urdb sets {' and '.join(twice)} too: keep one or the other")
        elif self.waive:
            raise ValueError("waive applies to a URDB record, and there is no urdb")
        elif not (self.electricity_prices or "electricity_per_kwh" in self.model_fields_set):
            raise ValueError("electricity_per_kwh is missing; or give urdb or electricity_prices")
        return self

    @model_validator(mode="after")
    def _check_export(self) -> Self:
        by_period = any(period.export_per_kwh for period in self.periods)
        priced = self.export_per_kwh or self.export_prices or by_period
        if priced and self.export_limit_kw is None:
            raise ValueError("an export price needs export_limit_kw, the most that may be sold")
        if self.exports and not (priced or "export_per_kwh" in self.model_fields_set):
            raise ValueError("export_limit_kw needs a price: export_per_kwh or export_prices")
        return self

    @model_validator(mode="after")
    def _check_overlaps(self) -> Self:
        for key in ("electricity_per_kwh", "export_per_kwh"):
            numbered = enumerate(self.periods, start=1)
            priced = [(n, p.calendar()) for n, p in numbered if getattr(p, key) is not None]
            for (first, one), (second, other) in combinations(priced, 2):
                for month, _, hour in np.argwhere(one & other)[:1]:
                    raise ValueError(
                        f"periods {first} and {second} both set {key} "
                        f"at {hour}:00 in month {month + 1}: shorten one"
                    )
        return self

    @property
    def exports(self) -> bool:
        return bool(self.export_limit_kw)
