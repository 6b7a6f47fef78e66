"""The calendar of a study: how long it is, its months, and how a load file stretches to fill it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twolevel.errors import InputError
from twolevel.loads import Loads

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Month:
    """The part of a calendar month that lies in the horizon, in steps."""

    start: int
    stop: int
    of_year: int  # January is 0
    share: float  # of all the month's hours


def months_of(loads: Loads) -> list[Month]:
    months, starts, counts = np.unique(
        loads.timestamps.astype("datetime64[M]"), return_index=True, return_counts=True
    )
    hours = ((months + 1).astype("datetime64[h]") - months.astype("datetime64[h]")).astype(int)
    shares = counts * loads.step_hours / hours
    return [
        Month(int(start), int(start + count), int(month.astype(int)) % 12, float(share))
        for month, start, count, share in zip(months, starts, counts, shares, strict=True)
    ]


@dataclass(frozen=True)
class CalendarYear:
    """The part of a calendar year that lies in the horizon: its months' numbers, and its steps."""

    year: int
    months: range
    steps: slice
    share: float  # of all the year's hours


def calendar_years(loads: Loads) -> list[CalendarYear]:
    months, years = months_of(loads), []
    of_month = loads.timestamps[[month.start for month in months]].astype("datetime64[Y]")
    for year, first, count in zip(
        *np.unique(of_month, return_index=True, return_counts=True), strict=True
    ):
        start, stop = months[first].start, months[first + count - 1].stop
        share = (stop - start) * loads.step_hours / hours_in_years(year, 1)
        years.append(
            CalendarYear(year.item().year, range(first, first + count), slice(start, stop), share)
        )
    return years


def hours_in_years(start: np.datetime64, years: int) -> int:
    """The hours from `start` to its anniversary."""
    month = start.astype("datetime64[M]")
    return int(((month + 12 * years).astype("datetime64[h]") - month).astype(int))


def anniversaries(loads: Loads) -> NDArray[np.intp]:
    """The hours of the horizon with which its second year and the later ones begin."""
    years = range(1, loads.hours // HOURS_PER_YEAR + 1)
    hours = np.array([hours_in_years(loads.start, year) for year in years], dtype=np.intp)
    return hours[hours < loads.hours]


def year_of_each_hour(loads: Loads) -> NDArray[np.intp]:
    """Counted from 0."""
    return np.searchsorted(anniversaries(loads), np.arange(loads.hours), side="right")


def spelled(hour: np.datetime64) -> str:
    return np.datetime_as_string(hour, unit="m").replace("T", " ")


def fit_to(loads: Loads, hours: int) -> Loads:
    """Cut the loads short, or go on by repeating their whole years with the weekdays aligned."""
    source = np.arange(hours)
    if hours > loads.hours:
        if loads.hours < HOURS_PER_YEAR:
            raise InputError(
                f"the horizon has {hours:,} hours and the loads only {loads.hours:,}. Only a whole "
                "year of loads can be repeated: shorten site.days (--days) or site.years (--years)"
            )
        years = range(hours // HOURS_PER_YEAR + 2)
        edges = np.array([hours_in_years(loads.start, year) for year in years])
        # A leap year's file may leave out 29 February.
        whole_years = np.count_nonzero(edges[1:] <= loads.hours + 24)
        later = source[loads.hours :]
        year = np.searchsorted(edges, later, side="right") - 1
        model_year = edges[year % whole_years]
        repeated = model_year + later - edges[year] + (edges[year] - model_year) % 168
        source[loads.hours :] = np.where(repeated < loads.hours, repeated, repeated - 52 * 168)
    steps = (source[:, None] * loads.steps_per_hour + np.arange(loads.steps_per_hour)).ravel()
    return loads.mapped(lambda kw: kw[steps])
