"""The installed plant as a small LP for one step, with all that a controller knows in advance.

It is written apart from the study's model, which is too slow to build for every day of many
years, and whose limits depend on loads to come. The audit checks what follows from it.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.battery import Battery
from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.equipment.tank import Tank
from twolevel.cogen.equipment.up_down_times import steps_in
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.errors import InputError
from twolevel.loads import PerStep
from twolevel.method.solver.program import Mask

#: A column's or a row's kind, and the entry that it belongs to.
Key = tuple[str, str]
GRID, SOLD, SUN = ("grid", ""), ("sold", ""), ("sun", "")
POWER, HEAT, COLD = ("power", ""), ("heat", ""), ("cold", "")
_BALANCES = {"power_kw": POWER, "heat_kw": HEAT, "cold_kw": COLD}


@dataclass(frozen=True, eq=False)
class Peak:
    """A monthly peak that is charged for: its steps, its price, and the height to aim at."""

    within: Mask
    price: PerStep
    target_kw: PerStep


@dataclass(frozen=True, eq=False)
class Allowance:
    """A limit on a calendar year's total of the column `key`, such as an engine's hours.

    `due` is what may have been used by the end of each step. Running ahead of that has a `price`.
    """

    key: Key
    due: PerStep
    price: PerStep


@dataclass(eq=False)
class Dispatch:
    """Every column is at least zero. A term is (row, column, coefficient, steps back).

    The coefficients of the `varying` terms change from step to step, and are known in advance.
    Those of the `converting` ones are the inverse of the named entry's COP, which is not.
    """

    steps: int
    columns: dict[Key, tuple[PerStep, PerStep]] = field(default_factory=dict)  # cost, most
    rows: dict[Key, tuple[PerStep, PerStep]] = field(default_factory=dict)  # least, most
    terms: list[tuple[Key, Key, float, int]] = field(default_factory=list)
    varying: list[tuple[Key, Key, PerStep]] = field(default_factory=list)
    converting: list[tuple[Key, Key, str]] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    allowances: list[Allowance] = field(default_factory=list)

    def column(self, key: Key, cost: ArrayLike = 0, most: ArrayLike = np.inf) -> Key:
        self.columns[key] = self._each(cost), self._each(most)
        return key

    def row(self, key: Key, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Key:
        self.rows[key] = self._each(least), self._each(most)
        return key

    def add(self, row: Key, *terms: tuple[Key, float], back: int = 0) -> None:
        self.terms += [(row, column, value, back) for column, value in terms if value]

    def _each(self, values: ArrayLike) -> PerStep:
        return np.broadcast_to(np.asarray(values, dtype=float), self.steps)


def dispatch_of(planned: Operation) -> Dispatch:
    """Of the plan's schedule it uses only each month's totals and peaks, as bills would show."""
    return _Builder(planned).dispatch


class _Builder:
    def __init__(self, planned: Operation) -> None:
        instance = self._instance = planned.instance.as_modelled
        self._planned, self._hours = planned, instance.loads.step_hours
        self._calendar, weights = instance.rates().calendar, instance.cash_flow.weights
        self._unit = float(weights["electricity"].mean())
        self._weights = {cost: weight / self._unit for cost, weight in weights.items()}
        self._per_kg = self._weights["carbon"] * instance.cash_flow.carbon_per_tonne / 1000
        d = self.dispatch = Dispatch(instance.loads.steps)
        #: The fuel that each column burns, in tonnes of CO2 for a step.
        self._tonnes: list[tuple[Key, float]] = []
        d.row(POWER, 0, 0), d.row(HEAT, 0), d.row(COLD, 0)
        self._recovered = HEAT
        self._add_meter()
        if instance.study.site.heat_through_tank:
            self._recovered, out = d.row(("recovered", ""), 0), d.column(("tank_out", ""))
            d.add(HEAT, (out, 1))
            d.add(self._recovered, (out, -1))
            d.add(d.row(("tank_outflow", ""), 0), (out, -1))
        for name, unit in instance.study.equipment.items():
            if (installed := planned.runs[name].installed).any():
                self._add_entry(name, unit, installed.astype(float))
        self._add_last_resorts()
        self._add_yearly_limits()

    def _add_meter(self) -> None:
        d, instance, calendar = self.dispatch, self._instance, self._calendar
        tariff, bought = instance.study.tariff, self._planned.schedule.grid_kw
        prices: dict[str, PerStep] = {}
        for charge in instance.rates().charges:
            weight = self._weights[{"energy": "electricity"}.get(charge.LINE, "demand")]
            prices |= charge.series(weight, replace(instance.loads, electricity_kw=bought))
        carbon = self._per_kg * instance.priced_grid_kg_per_kwh * self._hours
        price = prices["electricity_price"] + prices.get("tier_price", 0) + carbon
        limit = np.inf if tariff.import_limit_kw is None else tariff.import_limit_kw
        d.add(POWER, (d.column(GRID, price, np.where(instance.islanded, 0, limit)), 1))
        # An LP would buy only to sell again, which no meter allows.
        earned = self._weights["export"] * instance.rates().export_per_kwh * self._hours
        most_sold = (tariff.export_limit_kw or 0) * ~instance.islanded
        d.add(POWER, (d.column(SOLD, 1e-6 - np.minimum(earned, price), most_sold), -1))
        d.add(POWER, (d.column(SUN), 1))
        charged = [(np.ones(d.steps), prices["demand_price"] + prices.get("tier_peak_price", 0))]
        periods = (key for key in prices if key.startswith("in_period"))
        charged += [
            (prices[key], prices[key.replace("in_period", "period_price")]) for key in periods
        ]
        for within, due in charged:
            if (price := calendar.held(calendar.last(due)).clip(min=0)).any():
                target = calendar.held(calendar.each_month(np.maximum, bought * within))
                d.peaks.append(Peak(within > 0, price, target))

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
        highest = max(np.abs(cost).max() for key, (cost, _) in d.columns.items() if key[0] != "on")
        dear = 10 * (highest + sum(peak.price.max() for peak in d.peaks)) + 1
        is_free = (instance.rates().electricity_per_kwh >= 0) & instance.study.site.dump_power
        d.add(POWER, (d.column(("dumped", ""), 1e-5, np.where(is_free, np.inf, 0)), -1))
        d.add(POWER, (d.column(("surplus", ""), 100 * dear), -1))
        for balance in (POWER, HEAT, COLD):
            d.add(
                balance,
                (d.column(("unmet", balance[0]), (20 if balance == POWER else 10) * dear), 1),
            )

    def _add_yearly_limits(self) -> None:
        d, instance, planned = self.dispatch, self._instance, self._planned
        dearest, years = d.columns[GRID][0].max() / self._hours, self._calendar.years
        for name, g in instance.study.of_kind(Generator).items():
            if g.max_hours_per_year and ("on", name) in d.columns:
                run, counted = planned.runs[name], np.where(instance.islanded, 0.0, self._hours)
                each = g.max_hours_per_year
                limits = [each * y.share * run.installed[y.steps].mean() for y in years]
                used = counted * run.columns["units_on"]
                row = self._allow(("hours", name), used, limits, dearest * g.max_kw)
                d.varying.append((row, ("on", name), counted))
        if limits := [limit for _, limit in instance.carbon_limits]:
            fine = instance.study.emissions.penalty_per_tonne
            price = 1e4 * dearest if fine is None else fine * self._weights["fines"]
            used = planned.emitted_tonnes(instance.grid_kg_per_kwh)
            d.add(row := self._allow(("tonnes", ""), used, limits, price), *self._tonnes)
            d.varying.append((row, GRID, instance.grid_kg_per_kwh * self._hours / 1000))
        if instance.study.tariff.net_metering and planned.schedule.export_kw is not None:
            kw, bought = planned.schedule.export_kw, planned.schedule.grid_kw
            limits = [bought[year.steps].sum() for year in years]
            row = self._allow(("sales", ""), kw, limits, d.columns[GRID][0].max())
            d.add(row, (SOLD, 1))

    def _allow(self, key: Key, used: PerStep, limits: list[float], price: ArrayLike) -> Key:
        """A year's limit is shared among its months as the plan used it. Returns the row."""
        d, calendar, due = self.dispatch, self._calendar, np.zeros(self.dispatch.steps)
        evenly = calendar.held(calendar.each_month(np.add, used) / calendar.steps)
        for year, limit in zip(calendar.years, limits, strict=True):
            so_far = np.cumsum(evenly[year.steps] + 1e-9 * limit / HOURS_PER_YEAR + 1e-12)
            due[year.steps] = so_far * min(limit / so_far[-1], 1) + max(limit - so_far[-1], 0)
        d.allowances.append(Allowance(d.column(key), due, np.broadcast_to(price, d.steps)))
        d.add(d.row(key, 0, 0), (key, -1))
        return key
