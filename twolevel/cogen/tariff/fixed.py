"""Charges that are due whatever is bought."""

from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.tariff.charge import Charge, Files, Meter
from twolevel.cogen.terms import Data
from twolevel.loads import Loads, PerStep
from twolevel.schema import NonNegative, Table


class FixedKeys(Table):
    fixed_per_month: NonNegative = Field(0, description="A charge whatever is bought.")
    fixed_per_day: NonNegative = Field(0, description="A charge whatever is bought.")


@dataclass(frozen=True, eq=False)
class Fixed(Charge):
    LINE = "fixed"

    per_step: PerStep

    @classmethod
    def laid_out(cls, keys: FixedKeys, calendar: Calendar, files: Files) -> Self | None:
        per_day = keys.fixed_per_month / calendar.days + keys.fixed_per_day
        per_step = calendar.held(per_day / 24 * calendar.step_hours)
        return cls(calendar, per_step) if per_step.any() else None

    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        return {"fixed_cost": weight * self.per_step}

    def cost(self, m: Any, data: Data) -> Any:
        return sum(data["fixed_cost"][t] for t in m.steps)

    def billed(self, meter: Meter) -> PerStep:
        return self.per_step
