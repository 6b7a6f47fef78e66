"""Tanks of hot water, and of chilled water or ice."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field

from twolevel.cogen.equipment.store import Store, add_levels, released
from twolevel.cogen.equipment.unit import FlowRule, Run, size
from twolevel.cogen.terms import Data, Flows


class Tank(Store):
    SHADES = ("#56B4E9", "#1D5C82")

    kind: Literal["tank"] = "tank"
    holds: Literal["heat", "cold"] = Field("heat", description="What it stores.")

    def described(self) -> str:
        what = "hot-water tank" if self.holds == "heat" else "cold store"
        return f"{size(self.capacity_kwh)} kWh {what}"

    def most(self) -> Flows:
        return Flows(**{f"stored_{self.holds}_kwh": self.capacity_kwh})

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        add_levels(m)

        def flows(name: str, t: int) -> Flows:
            if entries[name].holds == "cold":
                return Flows(cold_kw=released(m, name, t))
            return Flows(tank_heat_kw=released(m, name, t), stored_heat_kwh=m.level_kwh[name, t])

        return flows

    def flows(self, run: Run) -> Flows:
        if self.holds == "cold":
            return Flows(cold_kw=self.released_kw(run))
        return Flows(tank_heat_kw=self.released_kw(run), stored_heat_kwh=run.columns["kwh"])
