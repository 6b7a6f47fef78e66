"""How the plant runs, hour by hour."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.equipment import Boiler, Generator, Store
from twolevel.cogen.study import Study
from twolevel.method.solution import Solution

Hourly = NDArray[np.float64]
DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays over the hours, by equipment name. A level is that at the start of the hour."""

    grid_kw: Hourly
    units_on: Mapping[str, Hourly]
    output_kw: Mapping[str, Hourly]
    level_kwh: Mapping[str, Hourly]

    def columns(self) -> dict[str, Hourly]:
        """The columns of schedule.csv, after the time stamp."""
        return {
            "grid_kw": self.grid_kw,
            **{f"{name}_units_on": values for name, values in self.units_on.items()},
            **{f"{name}_kw": values for name, values in self.output_kw.items()},
            **{f"{name}_kwh": values for name, values in self.level_kwh.items()},
        }

    @classmethod
    def from_columns(cls, study: Study, columns: Mapping[str, Hourly]) -> Self:
        generators, boilers = study.of_kind(Generator), study.of_kind(Boiler)
        return cls(
            columns["grid_kw"],
            {name: columns[f"{name}_units_on"] for name in generators},
            {name: columns[f"{name}_kw"] for name in (*generators, *boilers)},
            {name: columns[f"{name}_kwh"] for name in study.of_kind(Store)},
        )

    @classmethod
    def from_solution(cls, study: Study, solution: Solution, per_unit: bool) -> Self:
        """Rounded as it will be written, so that the audit sees what the user gets."""
        grid_kw = solution.value("grid_kw")
        columns = {"grid_kw": grid_kw}
        for name, generator in study.of_kind(Generator).items():
            banks = range(generator.max_units if per_unit else 1)
            for variable, suffix in (("units_on", "units_on"), ("output_kw", "kw")):
                parts = (solution.value(variable, name, bank) for bank in banks)
                columns[f"{name}_{suffix}"] = sum(parts, 0 * grid_kw)
        for name in study.of_kind(Boiler):
            columns[f"{name}_kw"] = solution.value("boiler_kw", name)
        for name in study.of_kind(Store):
            columns[f"{name}_kwh"] = solution.value("level_kwh", name)
        return cls.from_columns(study, {k: np.round(v, DECIMALS) + 0.0 for k, v in columns.items()})
