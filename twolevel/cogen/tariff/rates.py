"""A tariff laid over a horizon, at the first year's prices, and the bill that follows from it."""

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
from twolevel.cogen.tariff.period_demand import PeriodDemand
from twolevel.cogen.tariff.standby import Standby
from twolevel.cogen.tariff.tiers import Tiers
from twolevel.cogen.tariff.urdb import with_urdb
from twolevel.loads import Loads, PerStep

CHARGES: tuple[type[Charge], ...] = (Demand, PeriodDemand, Tiers, Energy, Export, Fixed, Standby)
HOURLY_PEAKS = "Peaks are hourly means, so a demand charge on 15-minute peaks is understated."


def read_tariff(
    tariff: Tariff, loads: Loads, notes: list[str]
) -> tuple[Tariff, dict[str, PerStep]]:
    """The tariff with its URDB record written out as keys, and its hourly prices by key."""
    if tariff.urdb is not None:
        tariff = with_urdb(tariff, notes)
    series = {}
    for key in ("electricity_prices", "export_prices"):
        if (source := getattr(tariff, key)) is not None:
            from twolevel.readers.series import read_prices  # pandas is slow to import

            series[key] = read_prices(source, loads.timestamps, notes)
    on_peaks = any(tariff.demand_per_kw) or any(period.demand_per_kw for period in tariff.periods)
    if on_peaks and loads.step_minutes == 60:
        notes.append(HOURLY_PEAKS)
    if any(period.weekday_hours != period.weekend_hours for period in tariff.periods):
        notes.append("Holidays are priced as ordinary days.")
    return tariff, series


@dataclass(frozen=True, eq=False)
class Rates:
    months: list[Month]
    electricity_per_kwh: PerStep
    export_per_kwh: PerStep
    gas_per_kwh: PerStep
    charges: tuple[Charge, ...]

    def bill(self, meter: Meter) -> dict[str, PerStep]:
        """What is due in each step, by line."""
        lines = {line: np.zeros(len(meter.bought_kw)) for line in LINES}
        for charge in self.charges:
            lines[charge.LINE] += charge.billed(meter)
        return lines


def lay_out(tariff: Tariff, loads: Loads, files: Files) -> Rates:
    if tariff.urdb is not None:
        raise ValueError("the URDB record has not been read: use read_instance or read_tariff")
    calendar = Calendar.of(loads)
    return Rates(
        calendar.months,
        tariff.buying_prices(calendar, files),
        tariff.selling_prices(calendar, files),
        np.broadcast_to(tariff.gas_per_kwh, 12)[calendar.month],
        tuple(filter(None, (kind.laid_out(tariff, calendar, files) for kind in CHARGES))),
    )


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
