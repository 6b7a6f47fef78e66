"""Check a schedule against the full model, and price it.

This is a second implementation on purpose: plain NumPy, sharing no code with the Pyomo model. The
two have only their inputs in common: the loads, the price of each step, and the study's cash flow.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from twolevel.cogen.equipment.unit import Run
from twolevel.cogen.horizon import calendar_years
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.cash_flow import FINES, INCENTIVE
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchases, capital_of
from twolevel.cogen.tariff.charge import LINES, Meter
from twolevel.cogen.terms import Excesses, Flows
from twolevel.loads import PerStep

#: In kW, kWh, units or tonnes.
ALLOWED_VIOLATION = 1e-3


@dataclass(frozen=True)
class Dumped:
    """What is made or bought and not used, over the horizon. Solar is curtailed first.

    A share is of that demand, and None if there is no demand.
    """

    power_kwh: float
    power_share: float | None
    heat_kwh: float
    heat_share: float | None
    curtailed_solar_kwh: float
    power_kwh_at_negative_prices: float
    cold_kwh: float
    cold_share: float | None


@dataclass(frozen=True)
class Audit:
    """The parts of the cost, and the largest violation of each family of constraints."""

    costs: dict[str, float]
    violations: dict[str, float]
    dumped: Dumped

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def failures(self) -> dict[str, float]:
        return {name: v for name, v in self.violations.items() if not v <= ALLOWED_VIOLATION}


@dataclass(frozen=True, eq=False)
class Operation:
    """A schedule run by what is bought, and all that follows from the two."""

    instance: Instance
    purchases: Purchases
    schedule: Schedule

    @cached_property
    def runs(self) -> dict[str, Run]:
        instance = self.instance
        return {
            name: Run(instance.installed(name, self.purchases), columns, instance.inputs_of(name))
            for name, columns in self.schedule.equipment.items()
        }

    @cached_property
    def entries(self) -> dict[str, Flows]:
        equipment = self.instance.study.equipment
        return {name: equipment[name].flows(run) for name, run in self.runs.items()}

    def flows(self, *names: str) -> Flows:
        """Of these entries together, as arrays."""
        nothing = Flows(*[np.zeros(self.instance.loads.steps)] * len(fields(Flows)))
        return Flows.total([nothing, *(self.entries[name] for name in names)])

    @cached_property
    def plant(self) -> Flows:
        return self.flows(*self.runs)

    @cached_property
    def meter(self) -> Meter:
        bought, sold = self.schedule.grid_kw, self.schedule.export_kw
        equipment, demand = self.instance.study.equipment, self.instance.served.electricity_kw
        each = (equipment[name].standby_kw * run.installed for name, run in self.runs.items())
        standby = np.sum([0 * demand, *each], axis=0)
        most_paid_kw = demand if self.instance.edition == 1 else np.inf
        return Meter(demand, bought, 0 * bought if sold is None else sold, standby, most_paid_kw)

    @property
    def spare_power_kw(self) -> PerStep:
        meter, made = self.meter, self.plant.power_kw + self.plant.curtailable_kw
        return meter.bought_kw + made - meter.sold_kw - meter.demand_kw

    def emitted_tonnes(self, grid_kg_per_kwh: PerStep | float) -> PerStep:
        """Power that is sold earns no credit."""
        factors = self.instance.gas_kg_per_kwh
        from_gas = sum(factors[name] * flows.fuel_kw for name, flows in self.entries.items())
        kg_per_hour = grid_kg_per_kwh * self.schedule.grid_kw + from_gas
        return kg_per_hour * self.instance.loads.step_hours / 1000

    def capped_tonnes(self) -> list[float]:
        """In each calendar year that has a limit."""
        limits = self.instance.carbon_limits
        tonnes = self.emitted_tonnes(self.instance.grid_kg_per_kwh) if limits else np.zeros(0)
        return [float(tonnes[year.steps].sum()) for year, _ in limits]

    def fines(self) -> list[float]:
        """For each of those years."""
        penalty = self.instance.study.emissions.penalty_per_tonne or 0
        years = zip(self.instance.carbon_limits, self.capped_tonnes(), strict=True)
        return [penalty * max(tonnes - limit, 0) for (_, limit), tonnes in years]

    @property
    def cost(self) -> float:
        return sum(self.present_costs().values())

    def present_costs(self) -> dict[str, float]:
        return self.instance.cash_flow.present_costs(self.purchases, self.running_costs())

    def running_costs(self) -> dict[str, PerStep]:
        """What is spent in each step, undiscounted, and before the cash flow's indices."""
        study, loads, rates = self.instance.study, self.instance.loads, self.instance.rates()
        bill = dict.fromkeys(LINES.values(), np.zeros(loads.steps))
        for line, due in rates.bill(self.meter).items():
            bill[LINES[line]] = bill[LINES[line]] + due
        yearly = sum(study.equipment[n].upkeep_per_year * r.installed for n, r in self.runs.items())
        gas = (
            rates.gas_at(unit.own_gas_per_kwh) * self.entries[name].fuel_kw
            for name, unit in study.equipment.items()
        )
        costs: dict[str, PerStep] = bill | {
            "gas": sum(gas, np.zeros(loads.steps)) * loads.step_hours,
            "maintenance": self.plant.maintenance * loads.step_hours,
            "switching": self.plant.switching,
            "upkeep": np.zeros(loads.steps) + yearly / 8760 * loads.step_hours,
            "carbon": self.instance.cash_flow.carbon_per_tonne
            * self.emitted_tonnes(self.instance.priced_grid_kg_per_kwh),
        }
        for name, per_kwh in self.instance.cash_flow.incentives.items():
            made_kw = self.entries[name].power_kw + self.entries[name].curtailable_kw
            costs[INCENTIVE + name] = -per_kwh * made_kw * loads.step_hours
        if study.emissions.penalty_per_tonne is not None:
            costs[FINES] = np.zeros(loads.steps)
            costs[FINES][[year.steps.stop - 1 for year, _ in self.instance.carbon_limits]] = (
                self.fines()
            )
        return costs


def audit(instance: Instance, purchases: Purchases, schedule: Schedule) -> Audit:
    operation, violations = Operation(instance, purchases, schedule), dict[str, float]()
    for name, excess in excesses(operation):
        violations[name] = float(np.max(excess, initial=violations.get(name, 0.0)))
    return Audit(operation.present_costs(), violations, _dumped(operation))


def excesses(operation: Operation) -> Excesses:
    """Each is one number, or has one for each step."""
    for check in (_limits, _equipment, _power, _heat, _cold, _carbon):
        yield from check(operation)


def _limits(operation: Operation) -> Excesses:
    study, schedule = operation.instance.study, operation.schedule
    for values in schedule.columns().values():
        yield "not_negative", -values
    for name, line in operation.instance.timelines.items():
        bought = {p.year: p.units for p in operation.purchases if p.name == name}
        yield "units", float(line.unit.min_units - bought.get(line.purchase_years[0], 0))
        yield "units", float(line.in_service(operation.purchases).max() - line.unit.max_units)
        for when, units in bought.items():
            yield "units", float(max(units % 1, -units, units * (when not in line.purchase_years)))
    if study.finance.budget is not None:
        yield "budget", capital_of(study, operation.purchases) - study.finance.budget
    if study.tariff.import_limit_kw is not None:
        yield "import_limit", schedule.grid_kw - study.tariff.import_limit_kw
    if schedule.export_kw is not None:
        for year in calendar_years(operation.instance.loads) if study.tariff.net_metering else ():
            yield "net_metering", float((schedule.export_kw - schedule.grid_kw)[year.steps].mean())
        yield "export_limit", schedule.export_kw - (study.tariff.export_limit_kw or 0)
        yield "one_way_meter", np.minimum(schedule.grid_kw, schedule.export_kw)


def _equipment(operation: Operation) -> Excesses:
    for name, run in operation.runs.items():
        yield from operation.instance.study.equipment[name].excesses(run)


def _power(operation: Operation) -> Excesses:
    meter, plant = operation.meter, operation.plant
    yield "power_balance", -operation.spare_power_kw
    surplus = meter.bought_kw - meter.sold_kw + plant.power_kw - plant.wastable_kw - meter.demand_kw
    if (negative := operation.instance.rates().electricity_per_kwh < 0).any():
        yield "no_dumping", np.where(negative, surplus, 0)
    if not operation.instance.study.site.dump_power:
        yield "dump_power", surplus
    if (islanded := operation.instance.islanded).any():
        yield "outage", np.where(islanded, meter.bought_kw + meter.sold_kw, 0)


def _heat(operation: Operation) -> Excesses:
    loads, plant = operation.instance.loads, operation.plant
    from_tanks = plant.tank_heat_kw
    if operation.instance.study.site.heat_through_tank:
        yield "tank_inflow", -from_tanks
        from_tanks = np.minimum(from_tanks, plant.stored_heat_kwh)
    yield "heat_balance", loads.heat_kw - plant.heat_kw - from_tanks


def _cold(operation: Operation) -> Excesses:
    if (demand := operation.instance.loads.cooling_kw) is not None or operation.plant.cold_kw.any():
        yield "cold_balance", (0 if demand is None else demand) - operation.plant.cold_kw


def _carbon(operation: Operation) -> Excesses:
    if operation.instance.study.emissions.has_hard_cap:
        limits = operation.instance.carbon_limits
        for (_, limit), tonnes in zip(limits, operation.capped_tonnes(), strict=True):
            yield "carbon_cap", tonnes - limit


def _dumped(operation: Operation) -> Dumped:
    loads, plant, spare = operation.instance.loads, operation.plant, operation.spare_power_kw
    cooling_kw = 0 * loads.heat_kw if loads.cooling_kw is None else loads.cooling_kw
    curtailed = np.minimum(spare, plant.curtailable_kw)
    negative = operation.instance.rates().electricity_per_kwh < 0

    def kwh(kw: PerStep) -> float:
        return float(kw[kw > ALLOWED_VIOLATION].sum()) * loads.step_hours

    def with_share(kw: PerStep, demand_kw: PerStep) -> tuple[float, float | None]:
        demand_kwh = float(demand_kw.sum()) * loads.step_hours
        return kwh(kw), kwh(kw) / demand_kwh if demand_kwh else None

    return Dumped(
        *with_share(spare - curtailed, loads.electricity_kw),
        *with_share(plant.heat_kw + plant.tank_heat_kw - loads.heat_kw, loads.heat_kw),
        kwh(curtailed),
        kwh((spare - curtailed)[negative]),
        *with_share(plant.cold_kw - cooling_kw, cooling_kw),
    )
