"""Engines, turbines and fuel cells: power and recovered heat, from whole units that run or not."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from twolevel.cogen.breakdowns import Reliability
from twolevel.cogen.equipment import up_down_times
from twolevel.cogen.equipment.producer import Producer
from twolevel.cogen.equipment.unit import FlowRule, Inputs, Run, size
from twolevel.cogen.events import MAX_EVENTS, Event
from twolevel.cogen.horizon import CalendarYear, calendar_years
from twolevel.cogen.terms import Data, Excesses, Flows, Roles, pyo
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import MAX_KG_PER_KWH
from twolevel.schema import (
    Efficiency,
    Fraction,
    IsNumber,
    NonNegative,
    OneOrMonthly,
    OneOrMore,
    Positive,
)

if TYPE_CHECKING:
    from twolevel.method.solution import Solution


MAX_SERVICED = 100
MeanHours = Annotated[float, Field(ge=1, le=1e12), IsNumber]
LeastHours = Annotated[float, Field(ge=0, le=168), IsNumber]


class Generator(Producer):
    ROLES = Roles(
        design=["has_unit"],
        on_off=["units_on"],
        switched=dict.fromkeys(["output_kw", "starts", "stops"], "units_on"),
        state=["may_stop", "may_start"],
        shared=["running_hours"],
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
    electric_efficiency_at_min: Efficiency | None = Field(None, description="At min_kw.")
    heat_efficiency_at_min: Fraction | None = Field(None, description="At min_kw.")
    om_per_hour: NonNegative = Field(0, description="Maintenance, per running unit and hour.")
    min_up_hours: LeastHours = Field(0, description="The least that a unit runs once started.")
    min_down_hours: LeastHours = Field(0, description="The least that a unit rests once stopped.")
    gas_per_kwh: OneOrMonthly | None = Field(None, description="In place of the tariff's.")
    gas_kg_per_kwh: Annotated[float, Field(ge=0, le=MAX_KG_PER_KWH), IsNumber] | None = Field(
        None, description="The CO2 of its own fuel."
    )
    max_hours_per_year: Annotated[float, Field(ge=0, le=8784), IsNumber] | None = Field(
        None, description="The most that a unit runs in a calendar year, outside outages."
    )
    service: Annotated[tuple[Event, ...], OneOrMore] = Field(
        (), max_length=MAX_EVENTS, description="The stops that units take in turn."
    )
    mean_hours_to_failure: MeanHours | None = Field(None, description="In calendar hours.")
    mean_hours_to_repair: MeanHours | None = Field(None, description="In calendar hours.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        if self.electric_efficiency + self.heat_efficiency > 1 + 1e-9:
            raise ValueError("electric_efficiency and heat_efficiency add up to more than 1")
        if (self.mean_hours_to_failure is None) != (self.mean_hours_to_repair is None):
            raise ValueError("mean_hours_to_failure and mean_hours_to_repair need each other")
        if self.service and self.most_installed > MAX_SERVICED:
            raise ValueError(
                f"has {self.most_installed:,} units, and with service the limit is {MAX_SERVICED}: "
                "lower max_units, or set service = []"
            )
        return self

    @model_validator(mode="after")
    def _check_part_load(self) -> Self:
        electric, heat = self.efficiencies_at_min
        if (electric, heat) == (self.electric_efficiency, self.heat_efficiency):
            return self
        keys = "electric_efficiency_at_min and heat_efficiency_at_min"
        if not 0 < self.min_kw < self.max_kw:
            raise ValueError(f"{keys} need a min_kw above 0 and below max_kw")
        if electric + heat > 1 + 1e-9:
            raise ValueError(f"{keys} add up to more than 1")
        if self.min_kw / electric > self.max_kw / self.electric_efficiency:
            raise ValueError("electric_efficiency_at_min has it burn more at min_kw than at max_kw")
        return self

    @property
    def efficiencies_at_min(self) -> tuple[float, float]:
        heat = self.heat_efficiency_at_min
        electric = self.electric_efficiency_at_min or self.electric_efficiency
        return electric, self.heat_efficiency if heat is None else heat

    @property
    def reliability(self) -> Reliability | None:
        if self.mean_hours_to_failure and self.mean_hours_to_repair:
            return Reliability(self.mean_hours_to_failure, self.mean_hours_to_repair)
        return None

    @property
    def fuel_line(self) -> tuple[float, float]:
        """The fuel's kW for each running unit, and for each kW of power."""
        return self._line(1 / self.efficiencies_at_min[0], 1 / self.electric_efficiency)

    @property
    def heat_line(self) -> tuple[float, float]:
        electric, heat = self.efficiencies_at_min
        return self._line(heat / electric, self.heat_efficiency / self.electric_efficiency)

    def _line(self, at_min: float, at_max: float) -> tuple[float, float]:
        if at_min == at_max:
            return 0, at_max
        slope = (at_max * self.max_kw - at_min * self.min_kw) / (self.max_kw - self.min_kw)
        return (at_max - slope) * self.max_kw, slope

    @property
    def standby_kw(self) -> float:
        return self.max_kw

    @property
    def own_gas_per_kwh(self) -> float | tuple[float, ...] | None:
        return self.gas_per_kwh

    @property
    def own_gas_kg_per_kwh(self) -> float | None:
        return self.gas_kg_per_kwh

    @property
    def spans_months(self) -> bool:
        return bool(self.max_hours_per_year)

    def design_values(self, units: int, inputs: Inputs) -> dict[tuple[Any, ...], float]:
        numbered = self._numbered if self._has_stops(inputs) else ()
        return {("has_unit", i): i <= units for i in numbered}

    def fallback_values(self, name: str, run: Run) -> dict[str, PerStep | float]:
        is_counted = up_down_times.is_long(self.min_down_hours, run.step_hours)
        return {f"may_start[{name}]": run.installed.astype(float)} if is_counted else {}

    @property
    def _numbered(self) -> range:
        """The units that may be there or not, from 1."""
        return range(1, self.most_installed - self.lasting_units + 1)

    def _has_stops(self, inputs: Inputs) -> bool:
        """Whether it matters which unit is which."""
        return bool(self.service) or inputs.has("down_1")

    def is_down(self, unit: int, inputs: Inputs) -> NDArray[np.bool_]:
        """Whether an installed unit, counted from 1, has broken down."""
        key = f"down_{unit}"
        return inputs(key) > 0 if inputs.has(key) else np.zeros(inputs.loads.steps, dtype=bool)

    def is_ready(self, unit: int, inputs: Inputs) -> NDArray[np.bool_]:
        return self.is_in_service(unit, inputs.loads) & ~self.is_down(unit, inputs)

    def is_in_service(self, unit: int, loads: Loads) -> NDArray[np.bool_]:
        """Whether an installed unit, counted from 1, is not out for service."""
        out = (event.covers(loads, (unit - 1) * event.hours) for event in self.service)
        return ~reduce(np.logical_or, out, np.zeros(loads.steps, dtype=bool))

    def described(self) -> str:
        return (
            f"{size(self.max_kw)} kW generator{' with heat recovery' * bool(self.heat_efficiency)}"
        )

    def most(self) -> Flows:
        electric, heat = self.efficiencies_at_min
        at_max = self.max_kw * self.heat_efficiency / self.electric_efficiency
        return Flows(tank_heat_kw=max(at_max, self.min_kw * heat / electric))

    def series(self, inputs: Inputs) -> dict[str, PerStep]:
        loads = inputs.loads
        series = up_down_times.series(self.min_up_hours, self.min_down_hours, loads)
        if self.max_hours_per_year is not None:
            series["counted_hours"] = np.where(inputs.islanded, 0.0, loads.step_hours)
        return series | (self._readiness(inputs) if self._has_stops(inputs) else {})

    def _readiness(self, inputs: Inputs) -> dict[str, PerStep]:
        ready = [self.is_ready(1 + i, inputs).astype(float) for i in range(self.most_installed)]
        owned = sum(ready[: self.lasting_units], np.zeros(inputs.loads.steps))
        return {"ready_owned": owned} | {
            f"ready_{i}": ready[self.lasting_units + i - 1] for i in self._numbered
        }

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        """A bank is a set of identical units with one count: a whole entry, or a single unit."""
        banks = {name: range(m.per_unit * g.most_installed or 1) for name, g in entries.items()}
        m.banks = pyo.Set(initialize=[(name, i) for name in banks for i in banks[name]], dimen=2)
        m.units_on = pyo.Var(
            m.banks,
            m.steps_and_next,
            domain=pyo.NonNegativeIntegers,
            bounds=lambda _, name, i, t: (0, 1 if m.per_unit else entries[name].most_installed),
        )
        m.output_kw = pyo.Var(m.banks, m.steps, domain=pyo.NonNegativeReals)
        up = {name: g.min_up_hours for name, g in entries.items()}
        down = {name: g.min_down_hours for name, g in entries.items()}
        earliest = m.steps.first() - up_down_times.reach(max(*up.values(), *down.values()), m)
        m.starts = pyo.Var(
            m.banks, range(earliest, m.steps.last() + 1), domain=pyo.NonNegativeReals
        )
        m.stops = pyo.Var(m.banks, range(earliest, m.steps.last() + 1), domain=pyo.NonNegativeReals)
        available = _add_service(m, entries, data)

        def total(variable: Any, name: str, t: int) -> Any:
            return sum(variable[name, i, t] for i in banks[name])

        @m.Constraint(list(entries), m.steps)
        def generator_capacity(m: Any, name: str, t: int) -> Any:
            return total(m.units_on, name, t) <= available(name, t)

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

        running, starts, stops = (partial(total, v) for v in (m.units_on, m.starts, m.stops))

        def resting(name: str, t: int) -> Any:
            return m.installed[name] - running(name, t)

        up_down_times.add(m, data, "min_up", "may_stop", up, running, starts, stops)
        up_down_times.add(
            m, data, "min_down", "may_start", down, resting, stops, starts, m.changing
        )

        @m.Constraint([(name, i) for name, i in m.banks if i > 0], m.steps)
        def symmetry(m: Any, name: str, i: int, t: int) -> Any:
            return m.units_on[name, i, t] <= m.units_on[name, i - 1, t]

        _add_running_hours(m, entries, data, running)

        def flows(name: str, t: int) -> Flows:
            g, on, output = entries[name], total(m.units_on, name, t), total(m.output_kw, name, t)

            def line(per_unit: float, per_kw: float) -> Any:
                return per_unit * on + per_kw * output if per_unit else per_kw * output

            return Flows(
                power_kw=output,
                tank_heat_kw=line(*g.heat_line),
                fuel_kw=line(*g.fuel_line),
                maintenance=g.om_per_kwh * output + g.om_per_hour * on,
                switching=g.switch_cost * (total(m.starts, name, t) + total(m.stops, name, t)),
            )

        return flows

    def limit_years(self, m: Any, name: str, years: Sequence[CalendarYear]) -> None:
        if not self.max_hours_per_year:
            return
        if not hasattr(m, "running_hours"):
            m.running_hours = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
            m.max_hours = pyo.ConstraintList()
        for year, installed in zip(years, m.installed[name], strict=True):
            hours = sum(m.running_hours[name, month] for month in year.months)
            m.max_hours.add(hours <= self.max_hours_per_year * year.share * installed)

    def scheduled(self, name: str, solution: "Solution", run: Run) -> dict[str, PerStep]:
        values, idle = solution.values, 0 * solution.value("grid_kw")

        def total(variable: str) -> PerStep:
            banks = (f"{variable}[{name},{i}]" for i in range(self.most_installed))
            return reduce(np.add, (values[bank] for bank in banks if bank in values), idle)

        return {key: total(variable) for key, variable in self.COLUMNS.items()}

    def excesses(self, run: Run) -> Excesses:
        on, output = run.columns["units_on"], run.columns["kw"]
        yield "whole_units_on", np.abs(on - np.round(on))
        yield "generator_capacity", on - self._ready(run)
        yield "min_output", self.min_kw * on - output
        yield "max_output", output - self.max_kw * on
        arrived = on - np.roll(on, 1)
        for check, hours, way, room in (
            ("min_up", self.min_up_hours, 1, on),
            ("min_down", self.min_down_hours, -1, run.installed - on),
        ):
            if hours:
                ages = len(np.arange(0, hours - 1e-9, run.step_hours))
                so_far = np.pad(np.maximum(way * arrived, 0), (ages, 0), "wrap").cumsum()
                recent = so_far[ages:] - so_far[:-ages]
                yield check, recent - room
        if self.max_hours_per_year is not None:
            counted = on * ~run.inputs.islanded * run.step_hours
            for year in calendar_years(run.inputs.loads):
                allowed = self.max_hours_per_year * year.share * run.installed[year.steps].mean()
                yield "max_hours", float(counted[year.steps].sum() - allowed)

    def flows(self, run: Run) -> Flows:
        on, output = run.columns["units_on"], run.columns["kw"]
        fuel = output / self.electric_efficiency
        heat = fuel * self.heat_efficiency
        if (
            0 < self.min_kw < self.max_kw
        ):  # as if some units ran at their least, and the rest flat out
            at_min = (self.max_kw * on - output) / (self.max_kw - self.min_kw)
            electric, thermal = self.efficiencies_at_min
            low, high = (
                at_min * self.min_kw / electric,
                (on - at_min) * self.max_kw / self.electric_efficiency,
            )
            fuel, heat = low + high, low * thermal + high * self.heat_efficiency
        return Flows(
            power_kw=output,
            tank_heat_kw=heat,
            fuel_kw=fuel,
            maintenance=output * self.om_per_kwh + on * self.om_per_hour,
            switching=np.abs(np.diff(on, append=on[-1])) * self.switch_cost,
        )

    def lost_kw(self, run: Run) -> PerStep:
        return np.clip(self.max_kw - self.spare_kw(run), 0, run.columns["kw"])

    def spare_kw(self, run: Run) -> PerStep:
        spare = self.max_kw * self._ready(run) - run.columns["kw"]
        return spare * run.inputs.islanded if self.max_hours_per_year == 0 else spare

    def serviced_kw(self, run: Run) -> PerStep | float:
        units = range(1, run.installed.max() + 1 if self.service else 0)
        out = (~self.is_in_service(i, run.inputs.loads) & (i <= run.installed) for i in units)
        return self.max_kw * np.sum([*out], axis=0) * (self.max_hours_per_year != 0)

    def _ready(self, run: Run) -> NDArray[np.int64]:
        if not self._has_stops(run.inputs):
            return run.installed
        units = range(1, run.installed.max() + 1)
        ready = (self.is_ready(unit, run.inputs) & (unit <= run.installed) for unit in units)
        return np.sum([0 * run.installed, *ready], axis=0)


def _add_running_hours(
    m: Any, entries: Mapping[str, Generator], data: Data, running: Callable[[str, int], Any]
) -> None:
    """A month's total, for the limit on a year. An emergency set needs none."""
    m.running_hours = pyo.Var(
        [name for name, g in entries.items() if g.max_hours_per_year], domain=pyo.NonNegativeReals
    )

    def hours(name: str, t: int) -> Any:
        return data[f"counted_hours[{name}]"][t] * running(name, t)

    @m.Constraint(list(m.running_hours))
    def hours_run(m: Any, name: str) -> Any:
        return pyo.quicksum(hours(name, t) for t in m.steps) <= m.running_hours[name]

    @m.Constraint([name for name, g in entries.items() if g.max_hours_per_year == 0], m.steps)
    def emergency_only(m: Any, name: str, t: int) -> Any:
        return hours(name, t) <= 0


def _add_service(m: Any, entries: Mapping[str, Generator], data: Data) -> Callable[[str, int], Any]:
    """Returns the units that may run. Whose turn it is to stop depends on how many there are."""
    stopping = [name for name in entries if f"ready_owned[{name}]" in data]
    serviced = {name: entries[name]._numbered for name in stopping if entries[name]._numbered}
    m.has_unit = pyo.Var(
        [(name, i) for name in serviced for i in serviced[name]], domain=pyo.Binary
    )

    @m.Constraint(list(serviced))
    def units_counted(m: Any, name: str) -> Any:
        return sum(m.has_unit[name, i] for i in serviced[name]) == m.units[name]

    @m.Constraint([(name, i) for name, i in m.has_unit if i > 1])
    def units_in_order(m: Any, name: str, i: int) -> Any:
        return m.has_unit[name, i] <= m.has_unit[name, i - 1]

    def available(name: str, t: int) -> Any:
        if name not in stopping:
            return m.installed[name]
        bought = (
            data[f"ready_{i}[{name}]"][t] * m.has_unit[name, i] for i in serviced.get(name, ())
        )
        return data[f"ready_owned[{name}]"][t] + sum(bought)

    return available
