"""Declare a building's model to the method, as any other modeller would."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.formulation import build
from twolevel.cogen.horizon import HOURS_PER_YEAR, months_of
from twolevel.cogen.instance import Instance
from twolevel.cogen.study import Finance
from twolevel.method.model import TwoStageModel


def declare(instance: Instance, per_unit: bool = False) -> TwoStageModel:
    return TwoStageModel(
        partial(build, instance.study, per_unit),
        instance.loads.hours,
        design=["units"],
        on_off=["units_on"],
        switched={"output_kw": "units_on", "starts": "units_on", "stops": "units_on"},
        state=["level_kwh"],
        other=["grid_kw", "boiler_kw", "tank_out_kw"],
        shared=["peak_kw"],
        block_starts=[month.start for month in months_of(instance.loads.timestamps)],
        series=_series(instance),
    )


def weights(finance: Finance, hours: int) -> NDArray[np.float64]:
    """What a dollar spent in each hour of the horizon counts for, over the plant's lifetime."""
    factor = 1 - finance.discount_rate / HOURS_PER_YEAR
    discount = factor ** np.arange(1, hours + 1)
    lifetime = HOURS_PER_YEAR * finance.lifetime_years
    if finance.scaling == "paper" or factor == 1:
        return discount * lifetime / hours
    return discount * (1 - factor**lifetime) / (1 - factor**hours)


def _series(instance: Instance) -> dict[str, NDArray[np.float64]]:
    loads, tariff = instance.loads, instance.study.tariff
    weight = weights(instance.study.finance, loads.hours)
    demand_price = np.zeros(loads.hours)
    for month in months_of(loads.timestamps):
        demand_price[month.stop - 1] = tariff.demand_per_kw[month.of_year] * month.share
    return {
        "electricity_kw": loads.electricity_kw,
        "heat_kw": loads.heat_kw,
        "weight": weight,
        "switch_weight": np.append(weight[:-1], 0),  # the first hour's state is free
        "electricity_price": weight * tariff.electricity_per_kwh,
        "gas_price": weight * tariff.gas_per_kwh,
        "demand_price": weight * demand_price,
    }
