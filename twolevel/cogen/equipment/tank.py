"""Hot-water tanks."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from twolevel.cogen.equipment.store import Store, add_levels, released
from twolevel.cogen.equipment.unit import FlowRule, Run, size
from twolevel.cogen.terms import Data, Flows


class Tank(Store):
    SHADES = ("#56B4E9", "#1D5C82")

    kind: Literal["tank"] = "tank"

    def described(self) -> str:
        return f"{size(self.capacity_kwh)} kWh hot-water tank"

    def most_heat(self) -> Flows:
        return Flows(stored_heat_kwh=self.capacity_kwh)

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        add_levels(m)

        def flows(name: str, t: int) -> Flows:
            return Flows(tank_heat_kw=released(m, name, t), stored_heat_kwh=m.level_kwh[name, t])

        return flows

    def flows(self, run: Run) -> Flows:
        return Flows(tank_heat_kw=self.released_kw(run), stored_heat_kwh=run.columns["kwh"])
