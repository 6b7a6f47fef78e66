"""The installed plant as a small LP for one step, with all that a controller knows in advance.

It is written apart from the study's model, which is too slow to build for every day of many
years, and whose limits depend on loads to come. The audit checks what follows from it.
"""

import numpy as np

from twolevel.cogen.assess.allowances import add_yearly_limits
from twolevel.cogen.assess.dispatch import COLD, HEAT, POWER, Dispatch, Key
from twolevel.cogen.assess.meter import add_meter
from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.battery import Battery
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.equipment.tank import Tank
from twolevel.cogen.equipment.up_down_times import steps_in
from twolevel.errors import InputError
from twolevel.loads import PerStep

_BALANCES = {"power_kw": POWER, "heat_kw": HEAT, "cold_kw": COLD}


def dispatch_of(planned: Operation) -> Dispatch:
    """Of the plan's schedule it uses only each month's totals and peaks, as bills would show."""
    return _Builder(planned).dispatch


class _Builder:
    def __init__(self, planned: Operation) -> None:
        instance = self._instance = planned.instance.as_modelled
        self._hours = instance.loads.step_hours
        weights = instance.cash_flow.weights
        self._unit = float(weights["electricity"].mean())
        self._weights = {cost: weight / self._unit for cost, weight in weights.items()}
        self._per_kg = self._weights["carbon"] * instance.cash_flow.carbon_per_tonne / 1000
        d = self.dispatch = Dispatch(instance.loads.steps)
        #: The fuel that each column burns, in tonnes of CO2 for a step.
        self._tonnes: list[tuple[Key, float]] = []
        d.row(POWER, 0, 0), d.row(HEAT, 0), d.row(COLD, 0)
        self._recovered = HEAT
        add_meter(d, planned, self._weights, self._per_kg)
        if instance.study.site.heat_through_tank:
            self._recovered, out = d.row(("recovered", ""), 0), d.column(("tank_out", ""))
            d.add(HEAT, (out, 1))
            d.add(self._recovered, (out, -1))
            d.add(d.row(("tank_outflow", ""), 0), (out, -1))
        for name, unit in instance.study.equipment.items():
            if (installed := planned.runs[name].installed).any():
                self._add_entry(name, unit, installed.astype(float))
        self._add_last_resorts()
        add_yearly_limits(d, planned, self._tonnes, self._weights)

    def _add_entry(self, name: str, unit: object, installed: PerStep) -> None:
        d = self.dispatch
        if isinstance(unit, Generator):
            self._add_generator(name, unit, installed)
        elif isinstance(unit, Boiler):
            kw = d.column(("kw", name), self._gas(name) / unit.efficiency, unit.max_kw * installed)
            d.add(HEAT, (kw, 1))
            self._burns(name, kw, 1 / unit.efficiency)
        elif isinstance(unit, Converter):
            kw = d.column(("kw", name), 1e-6, unit.max_kw * installed)
            d.add(_BALANCES[unit.GIVES], (kw, 1))
            d.converting.append((_BALANCES[unit.TAKES], kw, name))
        elif isinstance(unit, Battery | Tank):
            self._add_store(name, unit, installed)
        elif not isinstance(unit, Solar):
            raise InputError(f"the replay cannot run equipment.{name}, since it lacks that kind")

    def _gas(self, name: str) -> PerStep:
        """The price of a kW of fuel for a step."""
        instance = self._instance
        price = instance.rates().gas_at(instance.study.equipment[name].own_gas_per_kwh)
        carbon = self._per_kg * instance.gas_kg_per_kwh[name]
        return (self._weights["gas"] * price + carbon) * self._hours

    def _burns(self, name: str, column: Key, fuel_kw: float) -> None:
        kg = self._instance.gas_kg_per_kwh[name] * fuel_kw * self._hours
        self._tonnes.append((column, kg / 1000))

    def _add_generator(self, name: str, g: Generator, installed: PerStep) -> None:
        d, upkeep = self.dispatch, self._weights["maintenance"] * self._hours
        (fuel_on, fuel_kw), (heat_on, heat_kw) = g.fuel_line, g.heat_line
        on = d.column(("on", name), fuel_on * self._gas(name) + g.om_per_hour * upkeep)
        earned = self._instance.cash_flow.incentive_weight(name) / self._unit
        kw = d.column(("kw", name), fuel_kw * self._gas(name) + g.om_per_kwh * upkeep - earned)
        switching = g.switch_cost * self._weights["switching"] + 1e-6
        starts, stops = (d.column((way, name), switching) for way in ("starts", "stops"))
        d.add(POWER, (kw, 1))
        d.add(self._recovered, (on, heat_on), (kw, heat_kw))
        d.add(d.row(("min_output", name), 0), (kw, 1), (on, -g.min_kw))
        d.add(d.row(("max_output", name), 0), (kw, -1), (on, g.max_kw))
        d.add(change := d.row(("switching", name), 0, 0), (on, 1), (starts, -1), (stops, 1))
        d.add(change, (on, -1), back=1)
        if (steps := steps_in(g.min_up_hours, self._hours)) > 1:
            d.add(row := d.row(("min_up", name), 0), (on, 1))
            for back in range(steps):
                d.add(row, (starts, -1), back=back)
        if (steps := steps_in(g.min_down_hours, self._hours)) > 1:
            d.add(row := d.row(("min_down", name), most=installed), (on, 1))
            for back in range(steps):
                d.add(row, (stops, 1), back=back)
        self._burns(name, on, fuel_on)
        self._burns(name, kw, fuel_kw)

    def _add_store(self, name: str, store: Battery | Tank, installed: PerStep) -> None:
        """Its level is that at the end of the step."""
        d, hours = self.dispatch, self._hours
        level = d.column(("level", name), 0, store.capacity_kwh * np.roll(installed, -1))
        if isinstance(store, Battery):
            balance, kept = POWER, store.round_trip_efficiency
            most = installed * (store.power_kw or store.capacity_kwh / kept / hours)
        else:
            balance, kept = self._recovered if store.holds == "heat" else COLD, 1.0
            most = np.full(d.steps, np.inf)
        put, got = (d.column((way, name), 1e-5, most) for way in ("put", "got"))
        d.add(balance, (got, 1), (put, -1))
        d.add(row := d.row(("store", name), 0, 0), (level, 1), (got, hours), (put, -kept * hours))
        d.add(row, (level, -((1 - store.loss_per_hour) ** hours)), back=1)
        if balance not in (POWER, HEAT, COLD):
            d.add(("tank_outflow", ""), (level, 1), back=1)

    def _add_last_resorts(self) -> None:
        """Any peak is better than unmet demand, and that than dumping what may not be dumped."""
        d, instance = self.dispatch, self._instance
        costs = (cost for key, (cost, _) in d.columns.items() if key[0] != "on")
        highest = max(np.abs(cost).max() for cost in (*costs, d.dearest + d.resale))
        dear = 10 * (highest + sum(peak.price.max() for peak in d.peaks)) + 1
        is_free = (instance.rates().electricity_per_kwh >= 0) & instance.study.site.dump_power
        d.add(POWER, (d.column(("dumped", ""), 1e-5, np.where(is_free, np.inf, 0)), -1))
        d.add(POWER, (d.column(("surplus", ""), 100 * dear), -1))
        for balance in (POWER, HEAT, COLD):
            d.add(
                balance,
                (d.column(("unmet", balance[0]), (20 if balance == POWER else 10) * dear), 1),
            )
