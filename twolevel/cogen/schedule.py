"""How the plant runs, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from twolevel.cogen.equipment import KINDS
from twolevel.cogen.equipment.store import Store
from twolevel.cogen.equipment.unit import Run
from twolevel.cogen.study.designs import purchases_of
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.keys import Study
from twolevel.loads import PerStep

if TYPE_CHECKING:
    from twolevel.method.solution import Solution

DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Schedule:
    """`equipment` has each entry's columns, by its name and then by their keys.

    A level is that at the start of the step. `export_kw` is None without export.
    """

    grid_kw: PerStep
    equipment: Mapping[str, Mapping[str, PerStep]]
    export_kw: PerStep | None = None

    @property
    def units_on(self) -> dict[str, PerStep]:
        return self._with_key("units_on")

    @property
    def output_kw(self) -> dict[str, PerStep]:
        """A solar array's is all that it yields, used or not."""
        return self._with_key("kw")

    @property
    def level_kwh(self) -> dict[str, PerStep]:
        return self._with_key("kwh")

    def _with_key(self, key: str) -> dict[str, PerStep]:
        return {name: own[key] for name, own in self.equipment.items() if key in own}

    def columns(self) -> dict[str, PerStep]:
        """The columns of schedule.csv, after the time stamp."""
        keys = dict.fromkeys(key for kind in KINDS for key in kind.COLUMNS)
        return {
            "grid_kw": self.grid_kw,
            **({} if self.export_kw is None else {"export_kw": self.export_kw}),
            **{f"{n}_{key}": values for key in keys for n, values in self._with_key(key).items()},
        }

    @classmethod
    def from_columns(cls, study: Study, columns: Mapping[str, PerStep]) -> Self:
        # By kind, but for the stores, which keep the study's order among themselves.
        kinds = [entries for kind, entries in study.by_kind() if not issubclass(kind, Store)]
        kinds.append({n: unit for n, unit in study.equipment.items() if isinstance(unit, Store)})
        equipment = {
            name: {key: columns[f"{name}_{key}"] for key in unit.COLUMNS}
            for entries in kinds
            for name, unit in entries.items()
        }
        sold = columns["export_kw"] if study.tariff.exports else None
        return cls(columns["grid_kw"], equipment, sold)

    @classmethod
    def from_solution(cls, instance: Instance, solution: "Solution") -> Self:
        """Rounded as it will be written, so that the audit sees what the user gets."""
        study, grid_kw = instance.study, solution.value("grid_kw")
        columns = {"grid_kw": grid_kw}
        if study.tariff.exports:
            # The model may buy and sell at once where that gains nothing. A meter sees the net.
            rates = instance.rates()
            may_dump = (rates.electricity_per_kwh >= 0) & study.site.dump_power
            worthless = (rates.export_per_kwh <= 0) & may_dump
            sold = solution.value("export_kw") * ~worthless
            both = np.minimum(grid_kw, sold)
            columns = {"grid_kw": grid_kw - both, "export_kw": sold - both}
        purchases = purchases_of(solution.design, study)
        for name, unit in study.equipment.items():
            run = Run(instance.installed(name, purchases), {}, instance.inputs_of(name))
            own = unit.scheduled(name, solution, run)
            columns |= {f"{name}_{key}": values for key, values in own.items()}
        return cls.from_columns(study, {k: np.round(v, DECIMALS) + 0.0 for k, v in columns.items()})
