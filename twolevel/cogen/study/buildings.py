"""The paper's five buildings (its section 4.1), with synthetic loads and assumed equipment.

The day shapes are drawn for this project. They are scaled to the yearly totals and peaks of the
U.S. DOE Commercial Reference Buildings in Chicago, as NREL's REopt.jl publishes them.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.study.keys import Study
from twolevel.loads import Loads

START = np.datetime64("2017-01-01T00")
NOISE = 0.02
_YEAR = START + np.arange(HOURS_PER_YEAR)
#: The winter day's share, by week of the year. The paper's figure marks these weeks.
_WINTER_WEEKS, _WINTER_SHARE = (0, 13, 24, 37, 44, 52), (1, 1, 0, 0, 1, 1)

#: Corners of a day's outline: hour, and height relative to the year's highest hour.
Outline = dict[float, float]
Stamps = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class Demand:
    kwh_per_year: float
    peak_kw: float
    winter: Outline
    summer: Outline


@dataclass(frozen=True)
class Building:
    weekday_factors: tuple[float, ...]  # Monday first; the paper's Table 1
    electricity: Demand
    heat: Demand


BUILDINGS = {
    "office": Building(
        (1, 1, 1, 1, 1, 0.5, 0.25),
        Demand(
            6_369_028,
            1942.5,
            winter={4: 0.2, 8: 0.66, 16: 0.68, 19: 0.42, 23: 0.2},
            summer={4: 0.2, 8: 0.85, 14: 1, 17: 0.92, 20: 0.45, 23: 0.22},
        ),
        Demand(
            1_862_932,
            3309.8,
            winter={4: 0.08, 6: 1, 8: 0.3, 14: 0.12, 20: 0.18, 23: 0.08},
            summer={4: 0.005, 8: 0.02, 17: 0.015, 22: 0.005},
        ),
    ),
    "supermarket": Building(
        (0.5, 0.5, 0.5, 0.5, 0.5, 1, 1),
        Demand(
            2_025_507,
            466.9,
            winter={4: 0.5, 7: 0.8, 18: 0.85, 21: 0.78, 23: 0.52},
            summer={4: 0.55, 7: 0.85, 15: 1, 21: 0.88, 23: 0.6},
        ),
        Demand(
            872_330,
            901.4,
            winter={4: 0.2, 6: 1, 9: 0.42, 14: 0.28, 21: 0.42, 23: 0.2},
            summer={4: 0.01, 6: 0.05, 11: 0.01, 22: 0.015},
        ),
    ),
    "restaurant": Building(
        (0.25, 0.25, 0.5, 0.5, 1, 1, 0.5),
        Demand(
            333_659,
            73.9,
            winter={3: 0.4, 7: 0.72, 12: 0.8, 15: 0.7, 19: 0.82, 23: 0.6},
            summer={3: 0.42, 7: 0.78, 12: 0.97, 15: 0.88, 18: 1, 23: 0.66},
        ),
        Demand(
            269_338,
            156.6,
            winter={3: 0.25, 6: 1, 10: 0.62, 15: 0.48, 20: 0.68, 23: 0.55},
            summer={3: 0.03, 7: 0.14, 12: 0.17, 15: 0.1, 19: 0.17, 23: 0.08},
        ),
    ),
    "hospital": Building(
        (1, 1, 1, 1, 1, 1, 1),
        Demand(
            8_567_087,
            1672.2,
            winter={4: 0.43, 8: 0.72, 16: 0.74, 19: 0.55, 23: 0.44},
            summer={4: 0.52, 8: 0.9, 14: 1, 17: 0.9, 20: 0.66, 23: 0.54},
        ),
        Demand(
            3_064_350,
            1298.0,
            winter={2: 0.48, 6: 1, 9: 0.48, 14: 0.34, 20: 0.42},
            summer={2: 0.17, 6: 0.22, 14: 0.12, 21: 0.16},
        ),
    ),
    "retail": Building(
        (0.25, 0.5, 0.5, 1, 1, 0.25, 0.25),
        Demand(
            513_106,
            161.2,
            winter={5: 0.2, 9: 0.68, 18: 0.74, 21: 0.5, 23: 0.2},
            summer={5: 0.2, 9: 0.8, 15: 1, 20: 0.78, 23: 0.22},
        ),
        Demand(
            345_325,
            390.7,
            winter={5: 0.18, 7: 1, 10: 0.42, 15: 0.28, 20: 0.4, 23: 0.18},
            summer={0: 0},
        ),
    ),
}


def synthetic_loads(name: str, hours: int, seed: int, start: np.datetime64 = START) -> Loads:
    """The first hours of a building's endless run of years. Every year has its own noise."""
    building = BUILDINGS[name]
    noise = 1 + NOISE * np.random.default_rng(seed).standard_normal((hours, 2))
    stamps = start.astype("datetime64[h]") + np.arange(hours)
    electricity = _fitted(building.electricity, building.weekday_factors, stamps)
    heat = _fitted(building.heat, building.weekday_factors, stamps)
    return Loads(start, electricity * noise[:, 0], heat * noise[:, 1])


def _fitted(demand: Demand, factors: tuple[float, ...], stamps: Stamps) -> NDArray[np.float64]:
    """Raise the outlines to the power that gives the year's total at the year's peak.

    Where quiet weekdays put the total out of reach, the total is kept and the peak is higher.
    """
    power, scale = _fit(demand, factors)
    return scale * _shape(demand, factors, power, stamps)


@cache
def _fit(demand: Demand, factors: tuple[float, ...]) -> tuple[float, float]:
    from scipy.optimize import brentq  # slow to import, and a study file does not need it

    def surplus(power: float) -> float:
        full_load_hours = _shape(demand, factors, power, _YEAR).sum()
        return full_load_hours * demand.peak_kw - demand.kwh_per_year

    flattest = 0.5
    power = flattest if surplus(flattest) < 0 else brentq(surplus, flattest, 10)
    return power, demand.kwh_per_year / _shape(demand, factors, power, _YEAR).sum()


def _shape(
    demand: Demand, factors: tuple[float, ...], power: float, stamps: Stamps
) -> NDArray[np.float64]:
    days = stamps.astype("datetime64[D]")
    hour = (stamps - days).astype(int)
    week = (days - days.astype("datetime64[Y]")).astype(int) // 7
    share = np.interp(week, _WINTER_WEEKS, _WINTER_SHARE)
    weekday = (days.astype(int) + 3) % 7  # 1 January 1970 was a Thursday
    winter, summer = (
        np.interp(hour, list(outline), list(outline.values()), period=24) ** power
        for outline in (demand.winter, demand.summer)
    )
    return np.array(factors)[weekday] * (share * winter + (1 - share) * summer)


def built_in_study(name: str) -> Study:
    """The paper's prices, and six units of each of its five kinds, sized from the peaks."""
    building = BUILDINGS[name]
    kw, boiler_kw = round(building.electricity.peak_kw / 7), round(building.heat.peak_kw / 2.7)
    cell = {"kind": "generator", "max_kw": kw, "min_kw": kw * 2 / 5, "switch_cost": kw * 3 / 20}
    equipment = {
        "batt": {"kind": "battery", "unit_cost": 300 * kw, "capacity_kwh": kw}
        | {"loss_per_hour": 0.001},
        "boil": {"kind": "boiler", "unit_cost": 50 * boiler_kw, "max_kw": boiler_kw}
        | {"efficiency": 0.8},
        "pow": cell | {"unit_cost": 1500 * kw, "electric_efficiency": 0.6, "om_per_kwh": 0.01},
        "chp": cell
        | {"unit_cost": 1900 * kw, "electric_efficiency": 0.55, "om_per_kwh": 0.012}
        | {"heat_efficiency": 0.33},
        "stor": {"kind": "tank", "unit_cost": 80 * kw, "capacity_kwh": 4 * kw}
        | {"loss_per_hour": 0.01},
    }
    return Study.model_validate(
        {
            "site": {"building": name, "heat_through_tank": True},
            "finance": {"lifetime_years": 10, "discount_rate": 0.03},
            "tariff": {
                "electricity_per_kwh": 0.12,
                "gas_per_kwh": 0.049,
                "demand_per_kw": [14.2 if 6 <= month <= 9 else 11.36 for month in range(1, 13)],
            },
            "equipment": {key: unit | {"max_units": 6} for key, unit in equipment.items()},
        }
    )
