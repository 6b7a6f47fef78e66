"""Solar arrays. They need no variable: the schedule has all that they yield, used or not."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field

from twolevel.cogen.equipment.producer import Producer
from twolevel.cogen.equipment.unit import FlowRule, Inputs, Run, size
from twolevel.cogen.terms import Data, Excesses, Flows
from twolevel.loads import Loads, PerStep
from twolevel.readers.options import SolarFile
from twolevel.schema import Positive, YearlyChange

if TYPE_CHECKING:
    from twolevel.method.solution import Solution


class Solar(Producer):
    COLUMNS = {"kw": ""}
    SHADES = ("#F0E442", "#A39A10")

    kind: Literal["solar"] = "solar"
    dc_kw: Positive = Field(description="The DC size of one unit.")
    yield_file: SolarFile = Field(description="The hourly output, such as a PVWatts file.")
    degradation_per_year: Annotated[YearlyChange, Field(ge=0)] = Field(
        0, description="The share of its yield that it loses each year."
    )

    def described(self) -> str:
        return f"{size(self.dc_kw)} kW solar array"

    def most(self) -> Flows:
        return Flows()

    def read_files(self, loads: Loads, notes: list[str]) -> dict[str, PerStep]:
        from twolevel.readers.series import read_solar_yield  # pandas is slow to import

        return {"yield": read_solar_yield(self.yield_file, loads.timestamps, notes, loads.zone)}

    def aged(
        self, files: dict[str, PerStep], lasting: Callable[[float], PerStep]
    ) -> dict[str, PerStep]:
        loss = self.degradation_per_year
        return {"yield": files["yield"] * lasting(loss)} if loss else files

    def series(self, inputs: Inputs) -> dict[str, PerStep]:
        return {"solar_kw": self.dc_kw * inputs("yield")}

    @classmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        def flows(name: str, t: int) -> Flows:
            return Flows(curtailable_kw=data[f"solar_kw[{name}]"][t] * m.installed[name])

        return flows

    def scheduled(self, name: str, solution: "Solution", run: Run) -> dict[str, PerStep]:
        return {"kw": run.installed * self.series(run.inputs)["solar_kw"]}

    def excesses(self, run: Run) -> Excesses:
        yield "solar_yield", run.columns["kw"] - self.dc_kw * run.inputs("yield") * run.installed

    def flows(self, run: Run) -> Flows:
        return Flows(curtailable_kw=run.columns["kw"])
