"""The schema of a study: a site, its prices and the equipment on offer."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from twolevel.cogen.equipment import KINDS, Equipment
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.tariff.keys import Tariff
from twolevel.readers.options import LoadFile
from twolevel.schema import Fraction, IsNumber, NonNegative, Table, Whole, YearlyChange

MAX_YEARS = 50
MAX_ENTRIES = 100
Kind = TypeVar("Kind", bound=Unit)
Building = Literal["office", "supermarket", "restaurant", "hospital", "retail"]
KgPerKwh = Annotated[float, Field(ge=0, le=5), IsNumber]


class Site(Table):
    loads: LoadFile | None = Field(None, description="The load file.")
    heat_loads: LoadFile | None = Field(None, description="The heat, if it has its own file.")
    building: Building | None = Field(None, description="Synthetic loads, in place of a file.")
    seed: Whole = Field(0, ge=0, description="The seed of a synthetic building's noise.")
    days: Whole | None = Field(None, ge=1, le=366 * MAX_YEARS, description="The horizon in days.")
    years: Whole | None = Field(None, ge=1, le=MAX_YEARS, description="The horizon in years.")
    load_growth: YearlyChange = Field(0, description="The yearly growth of both demands.")
    heat_through_tank: bool = Field(
        False, description="Whether recovered heat reaches the building only through a tank."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.loads is None) == (self.building is None):
            raise ValueError("needs either loads (a file) or building (a built-in one)")
        if self.heat_loads is not None and self.loads is None:
            raise ValueError("heat_loads goes with loads, not with a built-in building")
        if self.days is not None and self.years is not None:
            raise ValueError("has both days and years: keep one")
        return self


class Finance(Table):
    lifetime_years: Annotated[float, Field(ge=1e-4, le=100), IsNumber] = Field(
        description="How long the plant runs."
    )
    discount_rate: Fraction = Field(description="The yearly discount rate.")
    scaling: Literal["present-value", "paper"] = Field(
        "present-value", description="How the horizon's running cost is scaled to the lifetime."
    )


class Escalation(Table):
    """The yearly rise of each price."""

    electricity: YearlyChange = Field(default=0, description="Of energy prices and fixed charges.")
    demand: YearlyChange | None = Field(default=None, description="By default, as electricity.")
    export: YearlyChange | None = Field(default=None, description="By default, as electricity.")
    gas: YearlyChange = 0
    maintenance: YearlyChange = Field(
        default=0, description="Of maintenance, switching and upkeep."
    )
    carbon: YearlyChange = 0

    def by_cost(self) -> dict[str, float]:
        """The rise of each part of the running cost."""
        return {
            "electricity": self.electricity,
            "demand": self.electricity if self.demand is None else self.demand,
            "fixed": self.electricity,
            "export": self.electricity if self.export is None else self.export,
            "gas": self.gas,
            "maintenance": self.maintenance,
            "switching": self.maintenance,
            "upkeep": self.maintenance,
            "carbon": self.carbon,
        }


class Emissions(Table):
    """The default factors are assumed: about those of the U.S. grid, and of natural gas."""

    grid_kg_per_kwh: KgPerKwh = Field(default=0.37, description="CO2 per kWh bought.")
    gas_kg_per_kwh: KgPerKwh = Field(default=0.181, description="CO2 per kWh of fuel.")
    price_per_tonne: NonNegative = Field(default=0, description="The price of 1,000 kg of CO2.")


class Study(Table):
    site: Site
    finance: Finance
    tariff: Tariff
    escalation: Escalation = Escalation()
    emissions: Emissions = Emissions()
    equipment: dict[str, Equipment] = Field(default_factory=dict, max_length=MAX_ENTRIES)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        columns = {"grid_kw", *(["export_kw"] if self.tariff.exports else [])}
        for name, unit in self.equipment.items():
            for column in (f"{name}_{key}" for key in unit.COLUMNS):
                if column in columns:
                    raise ValueError(f"equipment.{name} would share the column {column}: rename it")
                columns.add(column)
            if not name.strip() or not name.isprintable():
                raise ValueError(f"the equipment name {name!r} is blank or has a control character")
        return self

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: unit for name, unit in self.equipment.items() if isinstance(unit, kind)}

    def by_kind(self) -> Iterator[tuple[type[Unit], dict[str, Unit]]]:
        """Each kind that the study has, with its entries."""
        for kind in KINDS:
            if entries := {name: u for name, u in self.equipment.items() if type(u) is kind}:
                yield kind, entries
