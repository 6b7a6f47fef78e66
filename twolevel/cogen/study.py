"""The schema of a study: a site, its prices and the equipment on offer."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from twolevel.cogen.equipment import Equipment, Fraction, Unit
from twolevel.cogen.schema import NonNegative, Table
from twolevel.readers.options import LoadFile

MAX_YEARS = 50
Kind = TypeVar("Kind", bound=Unit)
Building = Literal["office", "supermarket", "restaurant", "hospital", "retail"]


def _twelve(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return (value,) * 12
    if len(value) != 12:
        raise ValueError(f"needs one number, or twelve (January first), not {len(value)}")
    return value


Monthly = Annotated[tuple[NonNegative, ...], BeforeValidator(_twelve)]


class Site(Table):
    loads: LoadFile | None = Field(None, description="The load file.")
    building: Building | None = Field(None, description="Synthetic loads, in place of a file.")
    seed: int = Field(0, ge=0, description="The seed of a synthetic building's noise.")
    days: int | None = Field(None, ge=1, le=366 * MAX_YEARS, description="The horizon in days.")
    years: int | None = Field(None, ge=1, le=MAX_YEARS, description="The horizon in years.")
    heat_through_tank: bool = Field(
        False, description="Whether recovered heat reaches the building only through a tank."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.loads is None) == (self.building is None):
            raise ValueError("needs either loads (a file) or building (a built-in one)")
        if self.days is not None and self.years is not None:
            raise ValueError("has both days and years: keep one")
        return self


class Finance(Table):
    lifetime_years: float = Field(ge=1e-4, le=100, description="How long the plant runs.")
    discount_rate: Fraction = Field(description="The yearly discount rate.")
    scaling: Literal["present-value", "paper"] = Field(
        "present-value", description="How the horizon's running cost is scaled to the lifetime."
    )


class Tariff(Table):
    electricity_per_kwh: NonNegative = Field(description="The price of power from the grid.")
    gas_per_kwh: NonNegative = Field(description="The price of gas, per kWh of fuel.")
    demand_per_kw: Monthly = Field(
        (0.0,) * 12, description="The price of each calendar month's highest hourly purchase."
    )


class Study(Table):
    site: Site
    finance: Finance
    tariff: Tariff
    equipment: dict[str, Equipment] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.equipment:
            if name == "grid":
                raise ValueError("equipment.grid would share the column grid_kw: rename it")
            if not name.strip() or not name.isprintable():
                raise ValueError(f"the equipment name {name!r} is blank or has a control character")
        return self

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: unit for name, unit in self.equipment.items() if isinstance(unit, kind)}
