"""When a price holds: the keys that say so, and the calendar of a horizon."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from twolevel.cogen.horizon import Month, months_of
from twolevel.loads import Loads, PerStep
from twolevel.schema import IsNumber, NonNegative, OneOrMore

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


@dataclass(frozen=True, eq=False)
class Calendar:
    """`month` is from 0 for January, and `share_of_month` is a step's share of its month."""

    months: list[Month]
    month: NDArray[np.intp]
    weekend: NDArray[np.intp]
    hour: NDArray[np.intp]
    share_of_month: PerStep
    step_hours: float

    @classmethod
    def of(cls, loads: Loads) -> Self:
        months, stamps = months_of(loads), loads.timestamps
        lengths = np.array([month.stop - month.start for month in months])
        return cls(
            months,
            np.repeat([month.of_year for month in months], lengths),
            (~np.is_busday(stamps.astype("datetime64[D]"))).astype(np.intp),
            stamps.astype("datetime64[h]").astype(np.intp) % 24,
            np.repeat([month.share for month in months] / lengths, lengths),
            loads.step_hours,
        )

    def by_step(self, table: NDArray) -> NDArray:
        """From a table by month, by weekday or weekend, and by hour."""
        return table[self.month, self.weekend, self.hour]

    def monthly(self, amounts: ArrayLike) -> PerStep:
        """What is due for each month of the horizon falls in its last step."""
        series = np.zeros(len(self.month))
        series[[month.stop - 1 for month in self.months]] = amounts
        return series

    @property
    def shares(self) -> NDArray[np.float64]:
        """How much of each month lies in the horizon. It pays that share of a monthly charge."""
        return np.array([month.share for month in self.months])

    def each_month(self, ufunc: np.ufunc, values: PerStep) -> NDArray[np.float64]:
        return ufunc.reduceat(values, [month.start for month in self.months])
