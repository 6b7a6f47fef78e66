"""The kinds of equipment that a study may offer."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from twolevel.cogen.catalogue import filled_in
from twolevel.cogen.schema import (
    BoilerEfficiency,
    Efficiency,
    Fraction,
    IsNumber,
    NonNegative,
    Positive,
    Table,
)
from twolevel.readers.options import SolarFile

MAX_UNITS = 10_000
Count = Annotated[int, Field(ge=0, le=MAX_UNITS), IsNumber]


class Unit(Table):
    catalogue: str | None = Field(None, description="The catalogue entry that fills in the rest.")
    max_units: Count = Field(description="The most units that may be bought.")
    min_units: Count = Field(0, description="The fewest units that must be bought.")
    owned_units: Count = Field(0, description="Units already there, which cost no capital.")
    unit_cost: NonNegative = Field(description="The installed price of one unit.")
    upkeep_per_year: NonNegative = Field(0, description="The upkeep of a unit, bought or owned.")

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.min_units > self.max_units:
            raise ValueError(f"min_units ({self.min_units}) is above max_units ({self.max_units})")
        return self

    @property
    def most_installed(self) -> int:
        return self.owned_units + self.max_units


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
    efficiency: BoilerEfficiency = Field(description="Heat per unit of fuel.")


class Store(Unit):
    capacity_kwh: Positive = Field(description="What one full unit can deliver.")
    loss_per_hour: Fraction = Field(description="The share of the level that is lost each hour.")


class Battery(Store):
    kind: Literal["battery"] = "battery"
    power_kw: Positive | None = Field(None, description="The most that one unit draws or delivers.")
    round_trip_efficiency: Efficiency = Field(1, description="Power delivered per unit drawn.")


class Tank(Store):
    kind: Literal["tank"] = "tank"


class Solar(Unit):
    kind: Literal["solar"] = "solar"
    dc_kw: Positive = Field(description="The DC size of one unit.")
    yield_file: SolarFile = Field(description="The hourly output, such as a PVWatts file.")


Equipment = Annotated[
    Generator | Boiler | Battery | Tank | Solar,
    Field(discriminator="kind"),
    BeforeValidator(filled_in),
]
