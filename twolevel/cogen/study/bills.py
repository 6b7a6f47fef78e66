"""A year of utility bills, and the scaling of a shape of hours to them."""

from calendar import month_name
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from twolevel.errors import InputError
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import DEFAULT_BOILER_EFFICIENCY
from twolevel.readers.tables.amounts import amount_in
from twolevel.readers.tables.units import parse_unit
from twolevel.schema import BoilerEfficiency, NonNegative, Positive, Table

Building = Literal["office", "supermarket", "restaurant", "hospital", "retail"]
#: Meters are not read on the same date each year.
_FEWEST_DAYS, _MOST_DAYS = 345, 385
_STEEPEST = 200.0
#: A shape that is zero in all but this share of a bill's steps says nothing about its hours.
_SPARSE = 0.1
#: So many times the next highest bill is more likely a typing error.
_ODD = 4


def _a_date(value: Any) -> Any:
    """Pydantic would take a number for seconds since 1970."""
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("needs a date with its year first, such as 2025-01-14") from None


class Bills(Table):
    totals: tuple[NonNegative, ...] = Field(
        min_length=1, max_length=_MOST_DAYS, description="What each bill is for."
    )
    dates: tuple[Annotated[date, BeforeValidator(_a_date)], ...] | None = Field(
        None, description="The first day of each bill, and then the day after the last bill."
    )
    unit: str = Field("kWh", description="The unit of the totals.")
    shape: Building | None = Field(None, description="The built-in building whose hours to scale.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, dates = len(self.totals), self.dates
        if self.kwh_per_total is None:
            raise ValueError(self._no_energy)
        if dates is None:
            if count != 12:
                raise ValueError(f"has {count} totals: give twelve from January, or their dates")
            return self
        if len(dates) != count + 1:
            raise ValueError(
                f"has {count} totals, which need {count + 1} dates and not {len(dates)}: the first "
                "day of each bill, and then the day after the last bill"
            )
        for earlier, later in pairwise(dates):
            if later <= earlier:
                raise ValueError(f"needs its dates in order, but {later} follows {earlier}")
        if not _FEWEST_DAYS <= (days := (dates[-1] - dates[0]).days) <= _MOST_DAYS:
            raise ValueError(
                f"needs bills for one year, of {_FEWEST_DAYS} to {_MOST_DAYS} days, and its dates "
                f"span {days:,}"
            )
        return self

    @property
    def kwh_per_total(self) -> float | None:
        """The demand that each unit of a total stands for."""
        unit = parse_unit(self.unit)
        return unit.size if unit and unit.is_energy else None

    @property
    def _no_energy(self) -> str:
        return f'has the unit "{self.unit}", which is no energy such as kWh or MWh'

    def doubts(self) -> Iterator[str]:
        days = np.diff(np.array(self.dates, "datetime64[D]")).astype(int) if self.dates else 30
        daily = np.divide(self.totals, days)
        if len(daily) > 3 and daily.max() > _ODD * (second := np.sort(daily)[-2]) > 0:
            yield (
                f"{self.named(int(daily.argmax()))} is for {daily.max() / second:,.0f} times as "
                "much a day as any other"
            )

    @property
    def peaks(self) -> tuple[float, ...] | None:
        return None

    def named(self, number: int) -> str:
        if self.dates is None:
            return f"the bill of {month_name[number + 1]}"
        return f"the bill from {self.dates[number]}"


class ElectricityBills(Bills):
    peaks_kw: tuple[NonNegative, ...] | None = Field(None, description="The peak of each bill.")

    @model_validator(mode="after")
    def _check_peaks(self) -> Self:
        if self.peaks_kw is not None and len(self.peaks_kw) != len(self.totals):
            raise ValueError(f"has {len(self.totals)} totals, but {len(self.peaks_kw)} peaks_kw")
        if not self.unit.strip().lower().endswith("wh"):
            raise ValueError(f'has the unit "{self.unit}", but power is billed in kWh or MWh')
        for number, peak in enumerate(self.peaks_kw or ()):
            if peak and not self.totals[number]:
                raise ValueError(f"gives {self.named(number)} a peak, but a total of 0")
        return self

    @property
    def peaks(self) -> tuple[float, ...] | None:
        return self.peaks_kw


class HeatBills(Bills):
    unit: str = Field(description="The unit of the totals, such as therms, kWh or m3.")
    kwh_per_unit: Positive | None = Field(None, description="The heating value of that unit.")
    heat_is: Literal["fuel", "delivered"] = Field("fuel", description="What the bills are for.")
    boiler_efficiency: BoilerEfficiency = Field(
        DEFAULT_BOILER_EFFICIENCY, description="Heat delivered per unit of the fuel."
    )

    @model_validator(mode="after")
    def _check_heating_value(self) -> Self:
        if self.kwh_per_unit and super().kwh_per_total:
            raise ValueError(
                f'has kwh_per_unit, but "{self.unit}" is already energy: leave it out, or name the '
                "volume that the totals are in"
            )
        return self

    @property
    def kwh_per_total(self) -> float | None:
        kwh = self.kwh_per_unit or super().kwh_per_total
        return kwh and kwh * (self.boiler_efficiency if self.heat_is == "fuel" else 1)

    @property
    def _no_energy(self) -> str:
        return (
            f'has the unit "{self.unit}", which is no energy such as kWh, GJ, MMBtu or therms. For '
            "a volume or a mass, give its heating value in kWh as kwh_per_unit"
        )

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        amount, kwh = amount_in(self.unit), self.kwh_per_unit
        if amount and kwh and self.heat_is == "fuel" and not amount.is_likely(kwh):
            yield (
                f"kwh_per_unit is {kwh:g}, but one {amount.name} of {amount.usual_fuel} has about "
                f"{amount.usual_kwh:g} kWh"
            )


def scaled(shape_kw: PerStep, year: Loads, bills: Bills) -> PerStep:
    """Each bill's days get its mean kW, and its peak. `year` has the steps of the shape."""
    bill_of, is_billed, hours = _laid_over(bills, year.timestamps.astype("datetime64[D]"))
    means = np.multiply(bills.totals, bills.kwh_per_total or 0) / hours
    kw = np.zeros(year.steps)
    for number, mean in enumerate(means.tolist()):
        if not (own := bill_of == number).any():
            raise InputError(f"{bills.named(number)} has no day that an earlier one lacks")
        shape, billed = shape_kw[own], is_billed[own]
        if np.mean(shape[billed] > 0) < _SPARSE:
            shape = np.ones(len(shape))
        if bills.peaks and mean:
            shape = _with_peak(shape, billed, bills.peaks[number], mean, bills.named(number))
        kw[own] = shape * mean / shape[billed].mean()
    return kw


def _laid_over(
    bills: Bills, days: NDArray[np.datetime64]
) -> tuple[NDArray[np.intp], NDArray[np.bool_], NDArray[np.float64]]:
    """Each step's bill, by its month and day; whether that bill covers it; and the bills' hours.

    A day that two bills cover goes with the first, and one that none covers with the bill before.
    """
    if bills.dates is None:
        months = days.astype("datetime64[M]")
        number = months.astype(int) % 12
        lengths = ((months + 1).astype("datetime64[D]") - months).astype(int)
        hours = np.array([24 * lengths[number == month].mean() for month in range(12)])
        return number, np.ones(len(days), bool), hours
    edges, bill_of = np.array(bills.dates, "datetime64[D]"), np.full(12 * 31, -1)
    lengths = np.diff(edges).astype(int)
    places, first = np.unique(_place(np.arange(edges[0], edges[-1])), return_index=True)
    bill_of[places] = np.repeat(np.arange(len(lengths)), lengths)[first]
    nearest = places[np.searchsorted(places, _place(days), side="right") - 1]
    return bill_of[nearest], nearest == _place(days), 24.0 * lengths


def _place(days: NDArray[np.datetime64]) -> NDArray[np.intp]:
    """The same for a month and day in every year."""
    months = days.astype("datetime64[M]")
    return months.astype(int) % 12 * 31 + (days - months).astype(int)


def _with_peak(
    shape: PerStep, billed: NDArray[np.bool_], peak: float, mean: float, bill: str
) -> PerStep:
    """A shape is flattened by mixing it with a constant, and sharpened by raising it to a power."""
    from scipy.optimize import brentq  # slow to import, and a study file does not need it

    if peak < mean * (1 - 1e-9):
        raise InputError(
            f"{bill} has a mean of {mean:,.4g} kW, which is above its peak of {peak:,g} kW: check "
            "its total, its peak and the unit"
        )
    share, wanted = np.minimum(shape / shape[billed].max(), 1), min(mean / peak, 1)
    if (usual := share[billed].mean()) <= wanted:
        return 1 - (1 - share) * (1 - wanted) / max(1 - usual, 1e-12)

    def excess(power: float) -> float:
        return float((share[billed] ** power).mean()) - wanted

    if excess(_STEEPEST) > 0:
        raise InputError(
            f"{bill} has a peak of {peak:,g} kW, {peak / mean:,.3g} times its mean, and the shape "
            "is too flat for that: check its total and its peak, or name another shape"
        )
    return share ** brentq(excess, 1, _STEEPEST)
