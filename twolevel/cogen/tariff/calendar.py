"""When a price holds: the keys that say so, and the calendar of a horizon."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from twolevel.cogen.horizon import CalendarYear, Month, calendar_years, months_of
from twolevel.loads import Loads, PerStep
from twolevel.schema import IsNumber, OneOrMore, Table

#: A value for each month of the horizon.
PerMonth = NDArray[np.float64]
MAX_PERIODS = 300
_SPAN = re.compile(r"\s*(\d\d?)(?::00)?\s*[-\u2013]\s*(\d\d?)(?::00)?\s*")
ALL_YEAR = tuple(range(1, 13))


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


def _not_empty(months: tuple[int, ...]) -> tuple[int, ...]:
    if not months:
        raise ValueError("needs at least one month")
    return months


def _a_day(value: Any) -> str:
    if isinstance(value, date | str) and not isinstance(value, datetime):
        text = str(value).strip()
        for year, form in (("", "%Y-%m-%d"), ("2000-", "%m-%d")):
            with suppress(ValueError):
                return datetime.strptime(year + text, "%Y-%m-%d").strftime(form)
    raise ValueError('needs a month and a day, as "12-25", or a date, as "2026-11-26"')


Holiday = Annotated[str, BeforeValidator(_a_day)]
Spans = Annotated[str, BeforeValidator(_spans)]
Months = Annotated[
    tuple[Annotated[int, Field(ge=1, le=12), IsNumber], ...], OneOrMore, AfterValidator(_not_empty)
]


class When(Table):
    months: Months = Field(ALL_YEAR, description="The months it applies in; January is 1.")
    weekday_hours: Spans = Field("", description='Its hours from Monday to Friday, as "16-21".')
    weekend_hours: Spans = Field("", description="Its hours on Saturday, Sunday and holidays.")

    def week(self) -> NDArray[np.bool_]:
        return np.array([hours_in(self.weekday_hours), hours_in(self.weekend_hours)])

    def calendar(self) -> NDArray[np.bool_]:
        """Whether it applies, by month, by weekday or weekend, and by hour."""
        return np.isin(ALL_YEAR, self.months)[:, None, None] & self.week()


@dataclass(frozen=True, eq=False)
class Calendar:
    """`month` is from 0 for January, and `days` are those of each whole month."""

    months: list[Month]
    years: list[CalendarYear]
    days: PerMonth
    month: NDArray[np.intp]
    weekend: NDArray[np.intp]
    hour: NDArray[np.intp]
    step_hours: float

    @classmethod
    def of(cls, loads: Loads, holidays: Sequence[str] = ()) -> Self:
        months, stamps = months_of(loads), loads.timestamps
        lengths, days = np.array([m.stop - m.start for m in months]), stamps.astype("datetime64[D]")
        dates = np.arange(days[0], days[-1] + 1)
        free = [day for day in dates if str(day).endswith(tuple(holidays))]
        return cls(
            months,
            calendar_years(loads),
            np.round(lengths * loads.step_hours / 24 / [month.share for month in months]),
            np.repeat([month.of_year for month in months], lengths),
            (~np.is_busday(days, holidays=free)).astype(np.intp),
            stamps.astype("datetime64[h]").astype(np.intp) % 24,
            loads.step_hours,
        )

    def among(self, months: Sequence[int]) -> PerMonth:
        """One for each month of the horizon that is among these, where January is 1; else zero."""
        return np.array([month.of_year + 1 in months for month in self.months], dtype=float)

    def by_step(self, table: NDArray) -> NDArray:
        """From a table by month, by weekday or weekend, and by hour."""
        return table[self.month, self.weekend, self.hour]

    def monthly(self, amounts: ArrayLike) -> PerStep:
        """What is due for each month of the horizon falls in its last step."""
        series = np.zeros(len(self.month))
        series[[month.stop - 1 for month in self.months]] = amounts
        return series

    def held(self, values: PerMonth) -> PerStep:
        return np.repeat(values, self.steps)

    @property
    def steps(self) -> NDArray[np.intp]:
        return np.array([month.stop - month.start for month in self.months])

    def last(self, values: PerStep) -> PerMonth:
        return values[[month.stop - 1 for month in self.months]]

    @property
    def shares(self) -> PerMonth:
        """How much of each month lies in the horizon. It pays that share of a monthly charge."""
        return np.array([month.share for month in self.months])

    def each_month(self, ufunc: np.ufunc, values: PerStep) -> PerMonth:
        return ufunc.reduceat(values, [month.start for month in self.months])

    def kwh(self, kw: PerStep) -> PerMonth:
        return self.each_month(np.add, kw) * self.step_hours
