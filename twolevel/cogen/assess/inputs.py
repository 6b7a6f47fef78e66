"""The inputs to which a saving may be sensitive: their levels, and how each is scaled."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import capital_of
from twolevel.cogen.tariff.charge import Meter
from twolevel.schema import Table

Keys = TypeVar("Keys", bound=Table)


def _times(table: Keys, factor: float, *keys: str, **lists: str) -> Keys:
    """`lists` names, for a list of tables, the key of each that is scaled."""
    update: dict[str, object] = {}
    for key in keys:
        if (value := getattr(table, key)) is not None:
            is_list = isinstance(value, tuple)
            update[key] = tuple(factor * item for item in value) if is_list else factor * value
    for name, key in lists.items():
        update[name] = tuple(_times(item, factor, key) for item in getattr(table, name))
    return table.model_copy(update=update)


def _with(instance: Instance, **tables: object) -> Instance:
    return replace(instance, study=instance.study.model_copy(update=tables))


def _electricity(instance: Instance, factor: float) -> Instance:
    lists = {"periods": "electricity_per_kwh", "tiers": "extra_per_kwh"}
    tariff = _times(instance.study.tariff, factor, "electricity_per_kwh", "supply_per_kwh", **lists)
    hourly = {key: factor * v for key, v in instance.series.items() if key == "electricity_prices"}
    return replace(instance.under(tariff), series={**instance.series, **hourly})


def _demand(instance: Instance, factor: float) -> Instance:
    lists = {"periods": "demand_per_kw", "demand_tiers": "extra_per_kw"}
    return instance.under(_times(instance.study.tariff, factor, "demand_per_kw", **lists))


def _gas(instance: Instance, factor: float) -> Instance:
    study = instance.study
    own = {name: _times(g, factor, "gas_per_kwh") for name, g in study.of_kind(Generator).items()}
    tariff = _times(study.tariff, factor, "gas_per_kwh")
    return _with(instance, tariff=tariff, equipment=study.equipment | own)


def _capital(instance: Instance, factor: float) -> Instance:
    keys, offers = ("unit_cost", "fixed_cost", "replacement_cost"), instance.study.equipment
    return _with(instance, equipment={n: _times(unit, factor, *keys) for n, unit in offers.items()})


def _load(instance: Instance, factor: float) -> Instance:
    return replace(instance, loads=instance.loads.mapped(lambda kw: factor * kw))


#: By name, the study with that input multiplied by a factor.
SCALED: dict[str, Callable[[Instance, float], Instance]] = {
    "electricity": _electricity,
    "demand": _demand,
    "gas": _gas,
    "capital": _capital,
    "load": _load,
}


def levels_of(plan: AuditedPlan) -> dict[str, tuple[float, str]]:
    """Prices are as they were typed, before any escalation, and are means over the first year."""
    instance, rates = plan.instance, plan.instance.rates()
    kw, first = instance.loads.electricity_kw, instance.year == 1
    bill, kwh = rates.bill(Meter(kw, kw, 0 * kw)), kw[first].sum() * instance.loads.step_hours
    peaks = rates.calendar.monthly(
        rates.calendar.each_month(np.maximum, kw) * rates.calendar.shares
    )
    on_peaks = (bill["demand"] + bill["period_demand"])[first].sum()
    levels = {
        "electricity": (bill["energy"][first].sum() / (kwh or 1), "per kWh"),
        "demand": (on_peaks / (peaks[first].sum() or 1), "per kW a month"),
        "gas": (rates.gas_per_kwh[first].mean(), "per kWh"),
        "capital": (capital_of(instance.study, plan.purchases), "in all"),
        "load": (kw[first].mean() * HOURS_PER_YEAR, "kWh of power a year"),
    }
    return {name: (float(level), unit) for name, (level, unit) in levels.items()}
