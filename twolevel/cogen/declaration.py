"""Declare a building's model to the method, as any other modeller would."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from twolevel.cogen.audit import audit
from twolevel.cogen.baseline import baseline_of
from twolevel.cogen.equipment import Boiler, Generator, Solar
from twolevel.cogen.formulation import build
from twolevel.cogen.horizon import HOURS_PER_YEAR, months_of
from twolevel.cogen.instance import Instance, check_size
from twolevel.cogen.loads import Hourly
from twolevel.cogen.rates import Rates
from twolevel.cogen.weights import weights_by_cost
from twolevel.method.model import TwoStageModel


def declare(instance: Instance, per_unit: bool = False) -> TwoStageModel:
    if per_unit:
        units = sum(g.most_installed for g in instance.study.of_kind(Generator).values())
        check_size(instance.loads.hours, units, "generators, each with its own binaries,")
    series = _series(instance)
    return TwoStageModel(
        partial(build, instance.study, per_unit),
        instance.loads.hours,
        design=["units"],
        on_off=["units_on"],
        switched={"output_kw": "units_on", "starts": "units_on", "stops": "units_on"},
        state=["level_kwh"],
        other=["grid_kw", "paid_kw", "export_kw", "boiler_kw", "charge_kw", "tank_out_kw"],
        shared=["peak_kw", "period_peak_kw", "tier_kwh"],
        block_starts=[month.start for month in months_of(instance.loads.timestamps)],
        series=series,
        check_series=False,  # a test runs that check, and every plan is audited
        fallback=_grid_and_boilers(instance, series),
    )


def _grid_and_boilers(instance: Instance, series: dict[str, Hourly]) -> dict[str, ArrayLike] | None:
    """The baseline, with whatever else must be bought standing idle. None if it is not allowed."""
    study, baseline = instance.study, baseline_of(instance)
    design = {name: max(baseline.design[name], u.min_units) for name, u in study.equipment.items()}
    if baseline.instance is not instance or audit(instance, design, baseline.schedule).failures:
        return None
    boiled = baseline.schedule.output_kw
    return {
        **{f"units[{name}]": units for name, units in design.items()},
        **{f"boiler_kw[{name}]": boiled[name] for name in study.of_kind(Boiler)},
        **({"paid_kw": series["payable_kw"]} if "payable_kw" in series else {}),
        "grid_kw": baseline.schedule.grid_kw,
    }


def _series(instance: Instance) -> dict[str, Hourly]:
    """Every price is weighted. A feature that the study does not use has no series."""
    study, loads, rates = instance.study, instance.loads, instance.rates()
    weight = weights_by_cost(study, loads)
    per_kg = weight["carbon"] * study.emissions.price_per_tonne / 1000
    power = weight["electricity"] * rates.electricity_per_kwh
    series = {
        "electricity_kw": loads.electricity_kw,
        "heat_kw": loads.heat_kw,
        "weight": weight["maintenance"],
        "switch_weight": np.append(weight["switching"][:-1], 0),  # the first hour's state is free
        "electricity_price": power.clip(min=0) + per_kg * study.emissions.grid_kg_per_kwh,
        "gas_price": weight["gas"] * rates.gas_per_kwh + per_kg * study.emissions.gas_kg_per_kwh,
    }
    if power.min() < 0:
        series["negative_price"] = power.clip(max=0)
        series["is_negative"] = (power < 0).astype(float)
        series["payable_kw"] = loads.electricity_kw * (power < 0)
    if study.tariff.exports:
        series["export_price"] = weight["export"] * rates.export_per_kwh
    if rates.fixed_per_hour.any():
        series["fixed_cost"] = weight["fixed"] * rates.fixed_per_hour
    if any(unit.upkeep_per_year for unit in study.equipment.values()):
        series["upkeep_weight"] = weight["upkeep"] / HOURS_PER_YEAR
    series |= {f"solar_kw[{name}]": instance.solar_kw(name) for name in study.of_kind(Solar)}
    return series | _monthly_series(rates, weight["demand"], weight["electricity"])


def _monthly_series(rates: Rates, demand_weight: Hourly, tier_weight: Hourly) -> dict[str, Hourly]:
    """A month's peak or total is priced in its last hour."""
    last = [month.stop - 1 for month in rates.months]
    share = np.array([month.share for month in rates.months])

    def in_last_hours(prices: float | Hourly, weight: Hourly) -> Hourly:
        series = np.zeros_like(weight)
        series[last] = weight[last] * prices
        return series

    by_month = np.take(rates.demand_per_kw, [month.of_year for month in rates.months])
    series = {"demand_price": in_last_hours(by_month * share, demand_weight)}
    for j, charge in enumerate(rates.period_demand):
        series[f"in_period[{j}]"] = charge.hours.astype(float)
        series[f"period_free_kw[{j}]"] = np.where(charge.hours, charge.above, 0.0)
        series[f"period_price[{j}]"] = in_last_hours(charge.price * share, demand_weight)
    for j, tier in enumerate(rates.tiers):
        series[f"in_tier[{j}]"] = tier.hours.astype(float)
        series[f"tier_free_kwh[{j}]"] = tier.above * rates.share_of_month
        series[f"tier_price[{j}]"] = in_last_hours(tier.price, tier_weight)
    return series
