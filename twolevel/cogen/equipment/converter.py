"""What heat pumps and chillers have in common: they give one thing for 1/COP of another."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Discriminator, Field, Tag

from twolevel.cogen.equipment.unit import FlowRule, Inputs, Run, Unit, size
from twolevel.cogen.terms import Data, Excesses, Flows, pyo
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import COP_RANGE, LoadFile
from twolevel.schema import IsNumber, Positive, number_or

Cop = Annotated[
    Annotated[float, Field(ge=COP_RANGE[0], le=COP_RANGE[1]), IsNumber, Tag("number")]
    | Annotated[LoadFile, Tag("other")],
    Discriminator(number_or),
]


class Converter(Unit):
    #: The fields of `Flows` that it adds to and takes from.
    GIVES: ClassVar[str]
    TAKES: ClassVar[str]

    max_kw: Positive = Field(description="The most heat or cold from one unit.")
    cop: Cop = Field(description="What it gives for each unit that it takes: a number, or a file.")

    def described(self) -> str:
        return f"{size(self.max_kw)} kW {self.kind.replace('_', ' ')}"

    def most(self) -> Flows:
        return Flows(**{self.GIVES: self.max_kw})

    def most_drawn_kw(self, inputs: Inputs) -> PerStep | float:
        return self.max_kw / self.cop_in(inputs) if self.TAKES == "power_kw" else 0

    def cop_in(self, inputs: Inputs) -> PerStep | float:
        return inputs("cop") if isinstance(self.cop, LoadFile) else self.cop

    def read_files(self, loads: Loads, notes: list[str]) -> dict[str, PerStep]:
        if not isinstance(self.cop, LoadFile):
            return {}
        from twolevel.readers.series import read_cop  # pandas is slow to import

        return {"cop": read_cop(self.cop, loads.timestamps, notes, loads.zone)}

    def series(self, inputs: Inputs) -> dict[str, PerStep]:
        return {"cop": inputs("cop")} if isinstance(self.cop, LoadFile) else {}

    def fallback_values(self, name: str, run: Run) -> dict[str, PerStep | float]:
        kw, is_varying = run.columns["kw"], isinstance(self.cop, LoadFile)
        taken = {f"{self.kind}_input_kw[{name}]": kw / self.cop_in(run.inputs)}
        return {f"{self.kind}_kw[{name}]": kw, **(taken if is_varying else {})}

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        """With a COP from a file, what it takes has a variable, so that a series may scale it."""
        kind, varying = (
            cls.COLUMNS["kw"].removesuffix("_kw"),
            [n for n in entries if f"cop[{n}]" in data],
        )
        given = pyo.Var(list(entries), m.steps, domain=pyo.NonNegativeReals)
        taken = pyo.Var(varying, m.steps, domain=pyo.NonNegativeReals)
        m.add_component(f"{kind}_kw", given)
        m.add_component(f"{kind}_input_kw", taken)

        def capacity(m: Any, name: str, t: int) -> Any:
            return given[name, t] <= entries[name].max_kw * m.installed[name]

        def conversion(m: Any, name: str, t: int) -> Any:
            return given[name, t] == data[f"cop[{name}]"][t] * taken[name, t]

        m.add_component(f"{kind}_capacity", pyo.Constraint(list(entries), m.steps, rule=capacity))
        m.add_component(f"{kind}_cop", pyo.Constraint(varying, m.steps, rule=conversion))

        def flows(name: str, t: int) -> Flows:
            kw = taken[name, t] if name in varying else given[name, t] / entries[name].cop
            drawn_kw = kw if cls.TAKES == "power_kw" else 0
            return Flows(**{cls.GIVES: given[name, t], cls.TAKES: -kw}, drawn_kw=drawn_kw)

        return flows

    def excesses(self, run: Run) -> Excesses:
        yield f"{self.kind}_capacity", run.columns["kw"] - self.max_kw * run.installed

    def flows(self, run: Run) -> Flows:
        kw = run.columns["kw"]
        return Flows(**{self.GIVES: kw, self.TAKES: np.divide(-kw, self.cop_in(run.inputs))})
