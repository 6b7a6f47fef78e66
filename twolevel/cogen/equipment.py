"""The kinds of equipment that a study may offer."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from twolevel.cogen.schema import NonNegative, Positive, Table

MAX_UNITS = 10_000


def _at_most_one(value: float) -> float:
    if value > 1:
        raise ValueError(f"is a fraction, at most 1: for {value:g}%, write {value / 100:g}")
    return value


Fraction = Annotated[float, Field(ge=0), AfterValidator(_at_most_one)]
Efficiency = Annotated[float, Field(ge=0.01), AfterValidator(_at_most_one)]


class Unit(Table):
    max_units: int = Field(ge=0, le=MAX_UNITS, description="The most units that may be bought.")
    unit_cost: NonNegative = Field(description="The installed price of one unit.")


class Generator(Unit):
    kind: Literal["generator"] = "generator"
    max_kw: Positive = Field(description="The most power from one running unit.")
    min_kw: NonNegative = Field(description="The least power from one running unit.")
    switch_cost: NonNegative = Field(description="The cost of each start and each stop of a unit.")
    electric_efficiency: Efficiency = Field(description="Power per unit of fuel.")
    heat_efficiency: Fraction = Field(0, description="Recovered heat per unit of fuel.")
    om_per_kwh: NonNegative = Field(description="Operation and maintenance, per kWh of power.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError(f"min_kw ({self.min_kw:g}) is above max_kw ({self.max_kw:g})")
        if self.electric_efficiency + self.heat_efficiency > 1 + 1e-9:
            raise ValueError("electric_efficiency and heat_efficiency add up to more than 1")
        return self

    @property
    def heat_per_kwh(self) -> float:
        return self.heat_efficiency / self.electric_efficiency


class Boiler(Unit):
    kind: Literal["boiler"] = "boiler"
    max_kw: Positive = Field(description="The most heat from one unit.")
    efficiency: Efficiency = Field(description="Heat per unit of fuel.")


class Store(Unit):
    capacity_kwh: Positive = Field(description="What one unit holds.")
    loss_per_hour: Fraction = Field(description="The share of the level that is lost each hour.")


class Battery(Store):
    kind: Literal["battery"] = "battery"


class Tank(Store):
    kind: Literal["tank"] = "tank"


Equipment = Annotated[Generator | Boiler | Battery | Tank, Field(discriminator="kind")]
