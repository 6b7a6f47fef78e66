"""Batteries. The whole round trip's loss is taken in charging: a level is what can be delivered."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from twolevel.cogen.equipment.store import Store, add_levels, released
from twolevel.cogen.equipment.unit import FlowRule, Inputs, Run, size
from twolevel.cogen.terms import Data, Excesses, Flows, Roles, pyo
from twolevel.schema import Efficiency, Positive


class Battery(Store):
    ROLES = Store.ROLES | Roles(other=["charge_kw"])
    SHADES = ("#009E73", "#00503A")

    kind: Literal["battery"] = "battery"
    power_kw: Positive | None = Field(None, description="The most that one unit draws or delivers.")
    round_trip_efficiency: Efficiency = Field(1, description="Power delivered per unit drawn.")

    def described(self) -> str:
        power = f"{size(self.power_kw)} kW, " if self.power_kw else ""
        return f"{power}{size(self.capacity_kwh)} kWh battery"

    def most(self) -> Flows:
        return Flows()

    def most_drawn_kw(self, inputs: Inputs) -> float:
        filling_kwh = self.capacity_kwh / self.round_trip_efficiency
        return self.power_kw or filling_kwh / inputs.loads.step_hours

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        add_levels(m)
        lossy = [name for name, battery in entries.items() if battery.round_trip_efficiency < 1]
        limited = [name for name, battery in entries.items() if battery.power_kw is not None]
        m.charge_kw = pyo.Var(lossy, m.steps, domain=pyo.NonNegativeReals)

        def drawn(name: str, t: int) -> Any:
            return -released(m, name, t) / entries[name].round_trip_efficiency

        @m.Constraint(lossy, m.steps)
        def charging(m: Any, name: str, t: int) -> Any:
            return drawn(name, t) <= m.charge_kw[name, t]

        @m.Constraint(limited, m.steps)
        def charge_limit(m: Any, name: str, t: int) -> Any:
            charge = m.charge_kw[name, t] if name in lossy else drawn(name, t)
            return charge <= entries[name].power_kw * m.installed[name]

        @m.Constraint(limited, m.steps)
        def discharge_limit(m: Any, name: str, t: int) -> Any:
            return released(m, name, t) <= entries[name].power_kw * m.installed[name]

        # Or its loss would be a way to dump any amount of power.
        @m.Constraint([n for n in lossy if n not in limited and m.limits_dumping], m.steps)
        def draw_limit(m: Any, name: str, t: int) -> Any:
            filling_kwh = entries[name].capacity_kwh / entries[name].round_trip_efficiency
            return m.charge_kw[name, t] <= filling_kwh / m.step_hours * m.installed[name]

        def flows(name: str, t: int) -> Flows:
            battery, out = entries[name], released(m, name, t)
            if loss := 1 - battery.round_trip_efficiency:
                charge = m.charge_kw[name, t]
                return Flows(power_kw=out - loss * charge, drawn_kw=charge)
            most_kw = battery.power_kw or battery.capacity_kwh / m.step_hours
            return Flows(power_kw=out, drawn_kw=most_kw * m.installed[name])

        return flows

    def excesses(self, run: Run) -> Excesses:
        yield from super().excesses(run)
        if self.power_kw is not None:
            delivered = self.flows(run).power_kw
            yield "discharge_limit", delivered - self.power_kw * run.installed
            yield "charge_limit", -delivered - self.power_kw * run.installed

    def flows(self, run: Run) -> Flows:
        out, kept = self.released_kw(run), self.round_trip_efficiency
        drawn = np.maximum(-out, 0) / kept
        most = self.most_drawn_kw(run.inputs) * run.installed
        return Flows(power_kw=np.maximum(out, 0) - drawn, wastable_kw=(1 - kept) * (most - drawn))
