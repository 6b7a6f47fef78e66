"""The price of each kWh sold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.energy import EnergyKeys
from twolevel.cogen.tariff.tiers import TierKeys
from twolevel.cogen.terms import Data, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import LoadFile
from twolevel.schema import NonNegative


class ExportKeys(TierKeys, EnergyKeys):
    export_limit_kw: NonNegative | None = Field(None, description="The most that may be sold.")
    export_per_kwh: NonNegative = Field(0, description="The price of power sold.")
    export_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")
    net_metering: bool = Field(False, description="Whether power sells at the price it costs.")

    @model_validator(mode="after")
    def _check_export(self) -> Self:
        by_period = any(period.export_per_kwh for period in self.periods)
        priced = self.export_per_kwh or self.export_prices or by_period
        if priced and self.net_metering:
            raise ValueError("net_metering sets the price of power sold: remove the export prices")
        if (priced or self.net_metering) and self.export_limit_kw is None:
            what = "an export price" if priced else "net_metering"
            raise ValueError(f"{what} needs export_limit_kw, the most that may be sold")
        if self.exports and not (
            priced or self.net_metering or "export_per_kwh" in self.model_fields_set
        ):
            raise ValueError(
                "export_limit_kw needs a price: export_per_kwh, export_prices or net_metering"
            )
        return self

    @property
    def exports(self) -> bool:
        return bool(self.export_limit_kw)

    def cheapest_prices(self, calendar: Calendar, files: Files) -> PerStep:
        """Those of one more kWh, in the cheapest tier."""
        return self.buying_prices(calendar, files) - self.deepest_fall(calendar)

    def selling_prices(self, calendar: Calendar, files: Files) -> PerStep:
        if self.net_metering:
            return self.cheapest_prices(calendar, files)
        added = files["export_prices"] if self.export_prices else 0
        return calendar.by_step(self.price_table("export_per_kwh")) + added


@dataclass(frozen=True, eq=False)
class Export(Charge):
    """With net metering, a calendar year sells no more than it buys."""

    LINE = "export"
    ROLES = Roles(shared=["net_kwh"])

    per_kwh: PerStep
    net_metering: bool

    @classmethod
    def laid_out(cls, keys: ExportKeys, calendar: Calendar, files: Files) -> Self | None:
        prices = keys.selling_prices(calendar, files)
        return cls(calendar, prices, keys.net_metering) if keys.exports else None

    @property
    def is_linear(self) -> bool:
        return not self.net_metering

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        hours = np.full(loads.steps, loads.step_hours)
        netted = {"step_hours": hours} if self.net_metering else {}
        return {"export_price": weight * self.per_kwh * hours, **netted}

    def formulate(self, m: Any, data: Data) -> None:
        m.net_kwh = pyo.Var() if self.net_metering else pyo.Var([])
        if self.net_metering:
            net = sum(data["step_hours"][t] * (m.grid_kw[t] - m.export_kw[t]) for t in m.steps)
            m.net = pyo.Constraint(expr=net == m.net_kwh)

    def cost(self, m: Any, data: Data) -> Any:
        return -sum(data["export_price"][t] * m.export_kw[t] for t in m.steps)

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        m.net_kwh, m.net_metering = (
            pyo.Var(m.months if self.net_metering else []),
            pyo.ConstraintList(),
        )
        for year in self.calendar.years if self.net_metering else ():
            m.net_metering.add(sum(m.net_kwh[at] for at in year.months) >= 0)
        return ()

    def billed(self, meter: Meter) -> PerStep:
        return -self.per_kwh * meter.sold_kw * self.calendar.step_hours
