"""How the plant runs, hour by hour."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from twolevel.cogen.equipment import Boiler, Generator, Solar, Store
from twolevel.cogen.instance import Instance
from twolevel.cogen.loads import Hourly
from twolevel.cogen.study import Study
from twolevel.method.solution import Solution

DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays over the hours, by equipment name. A level is that at the start of the hour.

    A solar array's output is all that it yields, used or not. `export_kw` is None without export.
    """

    grid_kw: Hourly
    units_on: Mapping[str, Hourly]
    output_kw: Mapping[str, Hourly]
    level_kwh: Mapping[str, Hourly]
    export_kw: Hourly | None = None

    def columns(self) -> dict[str, Hourly]:
        """The columns of schedule.csv, after the time stamp."""
        return {
            "grid_kw": self.grid_kw,
            **({} if self.export_kw is None else {"export_kw": self.export_kw}),
            **{f"{name}_units_on": values for name, values in self.units_on.items()},
            **{f"{name}_kw": values for name, values in self.output_kw.items()},
            **{f"{name}_kwh": values for name, values in self.level_kwh.items()},
        }

    @classmethod
    def from_columns(cls, study: Study, columns: Mapping[str, Hourly]) -> Self:
        generators, boilers = study.of_kind(Generator), study.of_kind(Boiler)
        arrays = study.of_kind(Solar)
        return cls(
            columns["grid_kw"],
            {name: columns[f"{name}_units_on"] for name in generators},
            {name: columns[f"{name}_kw"] for name in (*generators, *boilers, *arrays)},
            {name: columns[f"{name}_kwh"] for name in study.of_kind(Store)},
            columns["export_kw"] if study.tariff.exports else None,
        )

    @classmethod
    def from_solution(cls, instance: Instance, solution: Solution, per_unit: bool) -> Self:
        """Rounded as it will be written, so that the audit sees what the user gets."""
        study, grid_kw = instance.study, solution.value("grid_kw")
        columns = {"grid_kw": grid_kw}
        if study.tariff.exports:
            # Buying and selling at once never pays, but may cost nothing. A meter sees the net.
            sold = solution.value("export_kw") * (instance.rates().export_per_kwh > 0)
            both = np.minimum(grid_kw, sold)
            columns = {"grid_kw": grid_kw - both, "export_kw": sold - both}
        for name, generator in study.of_kind(Generator).items():
            banks = range(generator.most_installed if per_unit else 1)
            for variable, suffix in (("units_on", "units_on"), ("output_kw", "kw")):
                parts = (solution.value(variable, name, bank) for bank in banks)
                columns[f"{name}_{suffix}"] = sum(parts, 0 * grid_kw)
        for name in study.of_kind(Boiler):
            columns[f"{name}_kw"] = solution.value("boiler_kw", name)
        for name, array in study.of_kind(Solar).items():
            installed = round(solution.value("units", name)) + array.owned_units
            columns[f"{name}_kw"] = installed * instance.solar_kw(name)
        for name in study.of_kind(Store):
            columns[f"{name}_kwh"] = solution.value("level_kwh", name)
        return cls.from_columns(study, {k: np.round(v, DECIMALS) + 0.0 for k, v in columns.items()})
