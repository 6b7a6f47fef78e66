"""What batteries and tanks have in common: a level that leaks, and that ends where it began."""

from typing import Any

import numpy as np
from pydantic import Field

from twolevel.cogen.equipment.unit import Run, Unit
from twolevel.cogen.terms import Excesses, Roles, pyo
from twolevel.loads import PerStep
from twolevel.schema import Fraction, Positive


class Store(Unit):
    ROLES = Roles(state=["level_kwh"])
    COLUMNS = {"kwh": "level_kwh"}
    PROFILES = {"level_kwh": ("level", "kWh")}

    capacity_kwh: Positive = Field(description="What one full unit can deliver.")
    loss_per_hour: Fraction = Field(description="The share of the level that is lost each hour.")

    def excesses(self, run: Run) -> Excesses:
        yield "store_capacity", run.columns["kwh"] - self.capacity_kwh * run.installed

    def released_kw(self, run: Run) -> PerStep:
        """For the audit. It is negative while the store fills."""
        level, kept = run.columns["kwh"], (1 - self.loss_per_hour) ** run.step_hours
        return (kept * level - np.roll(level, -1)) / run.step_hours


def add_levels(m: Any) -> None:
    """The first kind of store to ask adds the levels of them all."""
    if hasattr(m, "level_kwh"):
        return
    stores = {name: unit for name, unit in m.equipment.items() if isinstance(unit, Store)}
    m.level_kwh = pyo.Var(list(stores), m.steps_and_next, domain=pyo.NonNegativeReals)

    @m.Constraint(list(stores), m.steps)
    def store_capacity(m: Any, name: str, t: int) -> Any:
        return m.level_kwh[name, t] <= stores[name].capacity_kwh * m.installed[name]


def released(m: Any, name: str, t: int) -> Any:
    kept = (1 - m.equipment[name].loss_per_hour) ** m.step_hours
    return (kept * m.level_kwh[name, t] - m.level_kwh[name, t + 1]) / m.step_hours
