"""The price of each kWh sold."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, model_validator

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.tariff.periods import PeriodKeys
from twolevel.cogen.terms import Data
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import LoadFile
from twolevel.schema import NonNegative


class ExportKeys(PeriodKeys):
    export_limit_kw: NonNegative | None = Field(None, description="The most that may be sold.")
    export_per_kwh: NonNegative = Field(0, description="The price of power sold.")
    export_prices: LoadFile | None = Field(None, description="Hourly prices, added to that.")

    @model_validator(mode="after")
    def _check_export(self) -> Self:
        by_period = any(period.export_per_kwh for period in self.periods)
        priced = self.export_per_kwh or self.export_prices or by_period
        if priced and self.export_limit_kw is None:
            raise ValueError("an export price needs export_limit_kw, the most that may be sold")
        if self.exports and not (priced or "export_per_kwh" in self.model_fields_set):
            raise ValueError("export_limit_kw needs a price: export_per_kwh or export_prices")
        return self

    @property
    def exports(self) -> bool:
        return bool(self.export_limit_kw)

    def selling_prices(self, calendar: Calendar, files: Files) -> PerStep:
        added = files["export_prices"] if self.export_prices else 0
        return calendar.by_step(self.price_table("export_per_kwh")) + added


@dataclass(frozen=True, eq=False)
class Export(Charge):
    LINE = "export"

    per_kwh: PerStep

    @classmethod
    def laid_out(cls, keys: ExportKeys, calendar: Calendar, files: Files) -> Self | None:
        return cls(calendar, keys.selling_prices(calendar, files)) if keys.exports else None

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        return {"export_price": weight * self.per_kwh * loads.step_hours}

    def formulate(self, m: Any, data: Data) -> Any:
        return -sum(data["export_price"][t] * m.export_kw[t] for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        return -self.per_kwh * meter.sold_kw * self.calendar.step_hours
