"""Gas boilers."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field

from twolevel.cogen.equipment.unit import FlowRule, Run, Unit, size
from twolevel.cogen.terms import Data, Excesses, Flows, Roles, pyo
from twolevel.loads import PerStep
from twolevel.schema import BoilerEfficiency, Positive


class Boiler(Unit):
    ROLES = Roles(other=["boiler_kw"])
    COLUMNS = {"kw": "boiler_kw"}
    SHADES = ("#CC79A7", "#7A3560")
    PROFILES = {"boiler_kw": ("heat", "kW")}

    kind: Literal["boiler"] = "boiler"
    max_kw: Positive = Field(description="The most heat from one unit.")
    efficiency: BoilerEfficiency = Field(description="Heat per unit of fuel.")

    def described(self) -> str:
        return f"{size(self.max_kw)} kW boiler"

    def most(self) -> Flows:
        return Flows(heat_kw=self.max_kw)

    def fallback_values(self, name: str, run: Run) -> dict[str, PerStep | float]:
        return {f"boiler_kw[{name}]": run.columns["kw"]}

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        m.boiler_kw = pyo.Var(list(entries), m.steps, domain=pyo.NonNegativeReals)

        @m.Constraint(list(entries), m.steps)
        def boiler_capacity(m: Any, name: str, t: int) -> Any:
            return m.boiler_kw[name, t] <= entries[name].max_kw * m.installed[name]

        def flows(name: str, t: int) -> Flows:
            heat = m.boiler_kw[name, t]
            return Flows(heat_kw=heat, fuel_kw=heat / entries[name].efficiency)

        return flows

    def excesses(self, run: Run) -> Excesses:
        yield "boiler_capacity", run.columns["kw"] - self.max_kw * run.installed

    def flows(self, run: Run) -> Flows:
        return Flows(heat_kw=run.columns["kw"], fuel_kw=run.columns["kw"] / self.efficiency)
