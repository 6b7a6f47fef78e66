"""The charge for the grid's standing by, on the size of every generator."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.terms import Data
from twolevel.loads import Loads, PerStep
from twolevel.schema import NonNegative, Table


class StandbyKeys(Table):
    standby_per_kw: NonNegative = Field(0, description="Each month, on every generator's max_kw.")


@dataclass(frozen=True, eq=False)
class Standby(Charge):
    LINE = "standby"

    per_kw: PerStep

    @classmethod
    def laid_out(cls, keys: StandbyKeys, calendar: Calendar, files: Files) -> Self | None:
        price = keys.standby_per_kw
        return cls(calendar, calendar.monthly(price * calendar.shares)) if price else None

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        return {"standby_price": weight * self.per_kw}

    def cost(self, m: Any, data: Data) -> Any:
        kw = sum(unit.standby_kw * m.installed[name] for name, unit in m.equipment.items())
        return sum(data["standby_price"][t] * kw for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        return self.per_kw * meter.standby_kw
