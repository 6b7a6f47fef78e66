"""A tariff laid over a horizon, at the first year's prices, and the bill that follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from twolevel.cogen.horizon import Month
from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import LINES, Charge, Files, Meter
from twolevel.cogen.tariff.demand import Demand
from twolevel.cogen.tariff.energy import Energy
from twolevel.cogen.tariff.export import Export
from twolevel.cogen.tariff.fixed import Fixed
from twolevel.cogen.tariff.keys import Tariff
from twolevel.cogen.tariff.minimum import Minimum
from twolevel.cogen.tariff.period_demand import PeriodDemand
from twolevel.cogen.tariff.standby import Standby
from twolevel.cogen.tariff.tiers import Tiers
from twolevel.cogen.tariff.urdb.tariff import with_urdb
from twolevel.loads import Loads, PerStep

CHARGES: tuple[type[Charge], ...] = (Demand, PeriodDemand, Tiers, Energy, Export, Fixed, Standby)


@dataclass(frozen=True, eq=False)
class TariffReading:
    """`tariff` has its URDB record written out as keys, and `files` are its hourly prices by key.

    `unwaived` is the whole of the record, if some of it was waived.
    """

    tariff: Tariff
    files: dict[str, PerStep]
    unwaived: Tariff | None


def read_tariff(tariff: Tariff, loads: Loads, notes: list[str]) -> TariffReading:
    unwaived, files = None, {}
    if tariff.urdb is not None:
        tariff, unwaived = with_urdb(tariff, notes)
    for key in ("electricity_prices", "export_prices"):
        if (source := getattr(tariff, key)) is not None:
            from twolevel.readers.series import read_prices  # pandas is slow to import

            files[key] = read_prices(source, loads.timestamps, notes, loads.zone)
    notes.extend(_assumptions(tariff))
    return TariffReading(tariff, files, unwaived)


def _assumptions(tariff: Tariff) -> Iterator[str]:
    if any(p.weekday_hours != p.weekend_hours for p in tariff.periods) and not tariff.holidays:
        yield "Holidays are priced as ordinary days; tariff.holidays lists them."
    units = {tariff.demand_unit, *(period.demand_unit for period in tariff.periods)}
    in_kva = any(unit.startswith("kVA") for unit in units)
    if in_kva and tariff.power_factor is None:
        yield "Demand is priced in kVA, at a power factor of 1; tariff.power_factor sets it."
    elif tariff.power_factor is not None and not in_kva:
        yield "No demand is priced in kVA, so tariff.power_factor has no effect."
    on_billed = any(tariff.demand_per_kw) or tariff.demand_tiers
    if (tariff.ratchets or tariff.least_billed_kw) and not (
        on_billed or any(t.above_kwh_per_kw for t in tariff.tiers)
    ):
        yield "Nothing is charged on billed demand, so a ratchet or a least demand has no effect."
    if tariff.net_metering and any(tier.extra_per_kwh < 0 for tier in tariff.tiers):
        yield "Power sold under net metering earns the price of the cheapest tier."


def peak_notes(tariff: Tariff, minutes: int) -> list[str]:
    """For peaks that are taken over this many minutes."""
    window = tariff.demand_window_minutes
    prices = *tariff.demand_per_kw, *(period.demand_per_kw for period in tariff.periods)
    if not (any(prices) or tariff.demand_tiers or any(t.above_kwh_per_kw for t in tariff.tiers)):
        return []
    if window is None:
        hourly = "Peaks are hourly means, so a demand charge on 15-minute peaks is understated."
        return [hourly] if minutes == 60 else []
    way = "understated" if minutes > window else "overstated"
    differ = f"Peaks are {minutes}-minute means, so the charges on {window}-minute peaks are {way}."
    return [] if minutes == window else [differ]


@dataclass(frozen=True, eq=False)
class Rates:
    calendar: Calendar
    electricity_per_kwh: PerStep
    export_per_kwh: PerStep
    gas_per_kwh: PerStep
    charges: tuple[Charge, ...]

    @property
    def months(self) -> list[Month]:
        return self.calendar.months

    def gas_at(self, own_price: float | tuple[float, ...] | None) -> PerStep:
        """For equipment that may have a price of its own."""
        if own_price is None:
            return self.gas_per_kwh
        return np.broadcast_to(own_price, 12)[self.calendar.month]

    def bill(self, meter: Meter) -> dict[str, PerStep]:
        """What is due in each step, by line."""
        lines = {line: np.zeros(len(meter.bought_kw)) for line in LINES}
        for charge in self.charges:
            lines[charge.LINE] += charge.billed(meter)
        return lines


def lay_out(tariff: Tariff, loads: Loads, files: Files) -> Rates:
    if tariff.urdb is not None:
        raise ValueError("the URDB record has not been read: use read_instance or read_tariff")
    calendar = Calendar.of(loads, tariff.holidays)
    charges = tuple(filter(None, (kind.laid_out(tariff, calendar, files) for kind in CHARGES)))
    if minimum := Minimum.laid_out(tariff, calendar, files):
        charges += (minimum.after(charges),)
    return Rates(
        calendar,
        tariff.buying_prices(calendar, files),
        tariff.selling_prices(calendar, files),
        np.broadcast_to(tariff.gas_per_kwh, 12)[calendar.month],
        charges,
    )


def over_windows(tariff: Tariff, loads: Loads) -> Loads:
    """The loads as the tariff's meter sees them, if theirs is finer."""
    window = tariff.demand_window_minutes or 0
    if window <= loads.step_minutes or window % loads.step_minutes:
        return loads
    steps = window // loads.step_minutes
    return loads.mapped(lambda kw: kw.reshape(-1, steps).mean(axis=1), step_minutes=window)


def statement(rates: Rates, loads: Loads) -> dict[str, Any]:
    """The bill for buying the whole load, to the cent: in all, and under `months` for each."""
    kw, stamps = loads.electricity_kw, loads.timestamps
    lines = rates.bill(Meter(kw, kw, 0 * kw))
    del lines["export"], lines["standby"]

    def figures(steps: slice) -> dict[str, Any]:
        money = {name: values[steps].sum() for name, values in lines.items()}
        exact = {"kwh": kw[steps].sum() * loads.step_hours, "peak_kw": kw[steps].max(), **money}
        exact["total"] = sum(money.values())
        return {name: round(float(value), 2) for name, value in exact.items()}

    months = [
        {"month": str(stamps[month.start])[:7], **figures(slice(month.start, month.stop))}
        for month in rates.months
    ]
    return figures(slice(None)) | {"months": months}
