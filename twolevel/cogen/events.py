"""Spans of hours that recur in every calendar year, such as a service stop or an outage."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from twolevel.loads import Loads
from twolevel.schema import IsNumber, Table

MAX_EVENTS = 60
#: These years have every calendar, and every way in which one can follow another.
EVERY_CALENDAR = range(2017, 2017 + 29)
# Not those of the `calendar` module, which follow the locale.
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_WEEKS = ("1st", "2nd", "3rd", "4th", "last")
_IN_WORDS = {"first": "1st", "second": "2nd", "third": "3rd", "fourth": "4th", "fifth": "5th"}
_CLOCK = r"(?:(?:,? at |,? |t)(\d\d?):(\d\d))?"
_BY_DATE = re.compile(rf"(\d\d?)-(\d\d?){_CLOCK}")
_BY_WEEKDAY = re.compile(rf"(?:the )?(\w+) ([a-z]{{3,}})\.? (?:of |in )?([a-z]{{3,}})\.?{_CLOCK}")


@dataclass(frozen=True)
class _Date:
    month: int
    day: int

    def in_year(self, year: int) -> date:
        return date(year, self.month, self.day)

    def __str__(self) -> str:
        return f"{self.month:02}-{self.day:02}"


@dataclass(frozen=True)
class _Weekday:
    """`week` and `weekday` are places in `_WEEKS` and `WEEKDAYS`."""

    month: int
    week: int
    weekday: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.month, (day.day - 1) // 7, day.weekday())

    def in_year(self, year: int) -> date:
        first = date(year, self.month, 1)
        day = first + timedelta(days=(self.weekday - first.weekday()) % 7, weeks=self.week)
        # The last is the fifth if the month has one, and else the fourth.
        return day if day.month == self.month else day - timedelta(weeks=1)

    def __str__(self) -> str:
        return f"{_WEEKS[self.week]} {WEEKDAYS[self.weekday][:3]} of {_MONTHS[self.month - 1][:3]}"


def _place(word: str, names: Sequence[str]) -> int:
    """Of the name that begins so, as in "Sep", "Sept" and "September"."""
    return [name.lower().startswith(word) for name in names].index(True)


def _parsed(value: Any) -> tuple[_Date | _Weekday, time]:
    text = " ".join(value.lower().split()) if isinstance(value, str) else ""
    if found := _BY_DATE.fullmatch(text):
        month, day, hour, minute = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            return _Date(month, day), datetime(2017, month, day, hour, minute).time()
    elif found := _BY_WEEKDAY.fullmatch(text):
        if (week := _IN_WORDS.get(found[1], found[1])) == "5th":
            raise ValueError('names a 5th weekday, which not every year has: write "last" or "4th"')
        with suppress(ValueError):
            weekday, month = _place(found[2], WEEKDAYS), _place(found[3], _MONTHS) + 1
            clock = time(int(found[4] or 0), int(found[5] or 0))
            return _Weekday(month, _WEEKS.index(week), weekday), clock
    raise ValueError(
        'needs a month, a day and a time that every year has, such as "07-20 12:00" or '
        '"2nd Sat of Jan 00:00"'
    )


def _spelled(day: _Date | _Weekday, clock: time) -> str:
    return f"{day} {clock:%H:%M}"


def by_weekday(moment: datetime) -> str:
    """The `start` that falls on this moment, and on its weekday in every other year."""
    return _spelled(_Weekday.of(moment), moment.time())


class Event(Table):
    start: Annotated[str, BeforeValidator(lambda value: _spelled(*_parsed(value)))] = Field(
        description='As "07-20 12:00", or "2nd Sat of Jan 00:00".'
    )
    hours: Annotated[float, Field(gt=0, le=8760), IsNumber] = Field(description="Its length.")

    @property
    def is_dated(self) -> bool:
        """Whether its weekday depends on the year."""
        return isinstance(_parsed(self.start)[0], _Date)

    def starts_in(self, years: Iterable[int]) -> list[datetime]:
        day, clock = _parsed(self.start)
        return [datetime.combine(day.in_year(year), clock) for year in years]

    def occurrences(self, loads: Loads, delay_hours: float = 0) -> dict[datetime, slice]:
        """Each time that it falls in the horizon: its start before the delay, and its steps."""
        first, last = (loads.start.astype("datetime64[h]") + np.array([0, loads.hours])).tolist()
        earliest = max(first.year - 1 - int((delay_hours + self.hours) // 8760), 1)
        starts = self.starts_in(range(earliest, last.year + 1))
        begin = np.array([(start - first) / timedelta(hours=1) for start in starts]) + delay_hours
        edges = (
            np.floor(begin / loads.step_hours + 1e-9),
            np.ceil((begin + self.hours) / loads.step_hours - 1e-9),
        )
        steps = np.clip(edges, 0, loads.steps).astype(int).T.tolist()
        return {at: slice(a, b) for at, (a, b) in zip(starts, steps, strict=True) if a < b}

    def spans(self, loads: Loads, delay_hours: float = 0) -> list[slice]:
        """Each time that it falls in the horizon, the steps that it touches."""
        return list(self.occurrences(loads, delay_hours).values())

    def covers(self, loads: Loads, delay_hours: float = 0) -> NDArray[np.bool_]:
        covered = np.zeros(loads.steps, dtype=bool)
        for span in self.spans(loads, delay_hours):
            covered[span] = True
        return covered

    def starts_in_turns(self, loads: Loads, turns: int) -> list[datetime]:
        """Its starts that reach the horizon, if this many units take it one after another."""
        each = (self.occurrences(loads, turn * self.hours) for turn in range(turns))
        return sorted({start for starts in each for start in starts})

    def in_every_calendar(self) -> NDArray[np.datetime64]:
        """For each of those years, its start and its end."""
        starts = np.array(self.starts_in(EVERY_CALENDAR), dtype="datetime64[s]")
        return starts[:, None] + np.array([0, round(3600 * self.hours)])


def first_overlap(one: NDArray[np.datetime64], other: NDArray[np.datetime64]) -> date | None:
    """The first day on which two events overlap, given each one's `in_every_calendar`."""
    begin, end = np.maximum.outer(one[:, 0], other[:, 0]), np.minimum.outer(one[:, 1], other[:, 1])
    return begin[begin < end].min().item().date() if (begin < end).any() else None
