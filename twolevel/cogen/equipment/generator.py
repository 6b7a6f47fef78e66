"""Engines, turbines and fuel cells: power and recovered heat, from whole units that run or not."""

from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from twolevel.cogen.equipment.unit import FlowRule, Inputs, Run, Unit, size
from twolevel.cogen.terms import Data, Excesses, Flows, Roles, pyo
from twolevel.loads import PerStep
from twolevel.schema import Efficiency, Fraction, NonNegative, Positive

if TYPE_CHECKING:
    from twolevel.method.solution import Solution


class Generator(Unit):
    ROLES = Roles(
        on_off=["units_on"], switched=dict.fromkeys(["output_kw", "starts", "stops"], "units_on")
    )
    COLUMNS = {"units_on": "units_on", "kw": "output_kw"}
    SHADES = ("#D55E00", "#E69F00", "#6E3000")
    PROFILES = {"units_on": ("units running", "Units"), "output_kw": ("power", "kW")}

    kind: Literal["generator"] = "generator"
    max_kw: Positive = Field(description="The most power from one running unit.")
    min_kw: NonNegative = Field(description="The least power from one running unit.")
    switch_cost: NonNegative = Field(description="The cost of each start and each stop of a unit.")
    electric_efficiency: Efficiency = Field(description="Power per unit of fuel.")
    heat_efficiency: Fraction = Field(0, description="Recovered heat per unit of fuel.")
    om_per_kwh: NonNegative = Field(description="Operation and maintenance, per kWh of power.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        if self.electric_efficiency + self.heat_efficiency > 1 + 1e-9:
            raise ValueError("electric_efficiency and heat_efficiency add up to more than 1")
        return self

    @property
    def heat_per_kwh(self) -> float:
        return self.heat_efficiency / self.electric_efficiency

    def described(self) -> str:
        return (
            f"{size(self.max_kw)} kW generator{' with heat recovery' * bool(self.heat_efficiency)}"
        )

    def most_heat(self) -> Flows:
        return Flows(tank_heat_kw=self.max_kw * self.heat_per_kwh)

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        """A bank is a set of identical units with one count: a whole entry, or a single unit."""
        banks = {name: range(g.most_installed if m.per_unit else 1) for name, g in entries.items()}
        m.banks = pyo.Set(initialize=[(name, i) for name in banks for i in banks[name]], dimen=2)
        m.units_on = pyo.Var(
            m.banks,
            m.steps_and_next,
            domain=pyo.NonNegativeIntegers,
            bounds=lambda _, name, i, t: (0, 1 if m.per_unit else entries[name].most_installed),
        )
        m.output_kw = pyo.Var(m.banks, m.steps, domain=pyo.NonNegativeReals)
        m.starts = pyo.Var(m.banks, m.steps, domain=pyo.NonNegativeReals)
        m.stops = pyo.Var(m.banks, m.steps, domain=pyo.NonNegativeReals)

        def total(variable: Any, name: str, t: int) -> Any:
            return sum(variable[name, i, t] for i in banks[name])

        @m.Constraint(list(entries), m.steps)
        def generator_capacity(m: Any, name: str, t: int) -> Any:
            return total(m.units_on, name, t) <= m.installed[name]

        @m.Constraint(m.banks, m.steps)
        def min_output(m: Any, name: str, i: int, t: int) -> Any:
            return m.output_kw[name, i, t] >= entries[name].min_kw * m.units_on[name, i, t]

        @m.Constraint(m.banks, m.steps)
        def max_output(m: Any, name: str, i: int, t: int) -> Any:
            return m.output_kw[name, i, t] <= entries[name].max_kw * m.units_on[name, i, t]

        @m.Constraint(m.banks, m.steps)
        def switching(m: Any, name: str, i: int, t: int) -> Any:
            change = m.units_on[name, i, t + 1] - m.units_on[name, i, t]
            return change == m.starts[name, i, t] - m.stops[name, i, t]

        @m.Constraint([(name, i) for name, i in m.banks if i > 0], m.steps)
        def symmetry(m: Any, name: str, i: int, t: int) -> Any:
            return m.units_on[name, i, t] <= m.units_on[name, i - 1, t]

        def flows(name: str, t: int) -> Flows:
            g, output = entries[name], total(m.output_kw, name, t)
            return Flows(
                power_kw=output,
                tank_heat_kw=g.heat_per_kwh * output,
                fuel_kw=output / g.electric_efficiency,
                maintenance=g.om_per_kwh * output,
                switching=g.switch_cost * (total(m.starts, name, t) + total(m.stops, name, t)),
            )

        return flows

    def scheduled(self, name: str, solution: "Solution", inputs: Inputs) -> dict[str, PerStep]:
        values, idle = solution.values, 0 * solution.value("grid_kw")

        def total(variable: str) -> PerStep:
            banks = (f"{variable}[{name},{i}]" for i in range(self.most_installed))
            return reduce(np.add, (values[bank] for bank in banks if bank in values), idle)

        return {key: total(variable) for key, variable in self.COLUMNS.items()}

    def excesses(self, run: Run) -> Excesses:
        on, output = run.columns["units_on"], run.columns["kw"]
        yield "whole_units_on", np.abs(on - np.round(on))
        yield "generator_capacity", on - run.installed
        yield "min_output", self.min_kw * on - output
        yield "max_output", output - self.max_kw * on

    def flows(self, run: Run) -> Flows:
        on, output = run.columns["units_on"], run.columns["kw"]
        fuel = output / self.electric_efficiency
        return Flows(
            power_kw=output,
            tank_heat_kw=fuel * self.heat_efficiency,
            fuel_kw=fuel,
            maintenance=output * self.om_per_kwh,
            switching=np.abs(np.diff(on, append=on[-1])) * self.switch_cost,
        )
