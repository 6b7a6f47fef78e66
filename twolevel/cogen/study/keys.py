"""The schema of a study: a site, its prices and the equipment on offer."""

import math
import re
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from twolevel.cogen.equipment import KINDS, Equipment
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.events import MAX_EVENTS, Event, first_overlap
from twolevel.cogen.study.bills import Bills, Building, ElectricityBills, HeatBills
from twolevel.cogen.tariff.keys import Tariff
from twolevel.cogen.yearly import MAX_LIFETIME, ByYear, YearNumbers, listed
from twolevel.method.risk import MOST_SCENARIOS, USUAL_TAIL
from twolevel.output import check_folder_names
from twolevel.readers.options import COP_RANGE, MAX_KG_PER_KWH, ZONE_EXAMPLES, LoadFile, parse_zone
from twolevel.schema import (
    Fraction,
    IsNumber,
    Label,
    NonNegative,
    OneOrMore,
    Table,
    Whole,
    YearlyChange,
    dotted,
    number_or,
)

MAX_YEARS = 50
MAX_ENTRIES = 100
Kind = TypeVar("Kind", bound=Unit)
KgPerKwh = Annotated[float, Field(ge=0, le=MAX_KG_PER_KWH), IsNumber]
OneOrYearly = Annotated[
    Annotated[KgPerKwh, Tag("number")]
    | Annotated[tuple[KgPerKwh, ...], Field(min_length=1, max_length=100), Tag("other")],
    Discriminator(number_or),
]
Rise = ByYear[YearlyChange]
USUAL_GRID_KG_PER_KWH = 0.37


class Outage(Event):
    critical_share: Fraction = Field(1, description="The share of the electricity demand to meet.")


class Site(Table):
    name: Label | None = Field(None, max_length=200, description="The project's name.")
    loads: LoadFile | None = Field(None, description="The load file.")
    heat_loads: LoadFile | None = Field(None, description="The heat, if it has its own file.")
    building: Building | None = Field(None, description="Synthetic loads, in place of a file.")
    electricity_bills: ElectricityBills | None = Field(None, description="To scale the power to.")
    heat_bills: HeatBills | None = Field(None, description="To scale the heat to.")
    timezone: str | None = Field(None, description="The site's time zone, for all its files.")
    seed: Whole = Field(0, ge=0, description="The seed of a synthetic building's noise.")
    breakdown_seed: Whole | None = Field(
        None, ge=0, lt=2**32, description="Solve with these breakdowns, known in advance."
    )
    days: Whole | None = Field(None, ge=1, le=366 * MAX_YEARS, description="The horizon in days.")
    years: Whole | None = Field(None, ge=1, le=MAX_YEARS, description="The horizon in years.")
    load_growth: ByYear[YearlyChange] = Field(0, description="The demands' growth, by year.")
    heat_through_tank: bool = Field(
        False, description="Whether recovered heat reaches the building only through a tank."
    )
    step_minutes: Annotated[Literal[60, 30, 15], IsNumber] = Field(
        60, description="A step's length."
    )
    cooling_loads: LoadFile | None = Field(None, description="A file of delivered cooling.")
    metered_chiller_cop: (
        Annotated[float, Field(ge=COP_RANGE[0], le=COP_RANGE[1]), IsNumber] | None
    ) = Field(None, description="The COP of today's chillers, if the electricity includes them.")
    dump_power: bool = Field(True, description="Whether surplus power may be thrown away.")
    outages: Annotated[tuple[Outage, ...], OneOrMore] = Field(
        (), max_length=MAX_EVENTS, description="When the grid is down."
    )

    @property
    def bills(self) -> dict[str, Bills]:
        """By the demand that they are for."""
        both = {"electricity": self.electricity_bills, "heat": self.heat_bills}
        return {demand: own for demand, own in both.items() if own}

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        if name is not None and parse_zone(name) is None:
            raise ValueError(f"is not a time zone: give {ZONE_EXAMPLES}")
        return name

    @model_validator(mode="after")
    def _check_outages(self) -> Self:
        """In any year, since one that is given by weekday moves against one that has a date."""
        each = [(n, o.critical_share, o.in_every_calendar()) for n, o in enumerate(self.outages, 1)]
        for (first, share, one), (second, other_share, other) in combinations(each, 2):
            if share != other_share and (day := first_overlap(one, other)):
                raise ValueError(
                    f"outages {first} and {second} overlap, as on {day}, and differ in "
                    "critical_share: move one, or give both the same share"
                )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.loads is None) == (self.building is None):
            shape = ", whose hours the bills then scale" * bool(self.bills)
            raise ValueError(f"needs either loads (a file) or building (a built-in one){shape}")
        if self.heat_loads is not None and self.loads is None:
            raise ValueError("heat_loads goes with loads, not with a built-in building")
        if self.days is not None and self.years is not None:
            raise ValueError("has both days and years: keep one")
        if self.metered_chiller_cop is not None and self.cooling_loads is None:
            raise ValueError("metered_chiller_cop needs cooling_loads, the cooling that they give")
        return self


class Loan(Table):
    share: Fraction = Field(description="Of each purchase's capital, after grants and rebates.")
    rate: Fraction = Field(description="The yearly interest.")
    years: Whole = Field(ge=1, le=MAX_LIFETIME, description="In which it is repaid, as an annuity.")


class Finance(Table):
    lifetime_years: Annotated[float, Field(ge=1e-4, le=MAX_LIFETIME), IsNumber] = Field(
        description="How long the plant runs."
    )
    discount_rate: Fraction = Field(description="The yearly discount rate.")
    scaling: Literal["present-value", "year-end", "paper"] = Field(
        "present-value", description="How the horizon's running cost is scaled to the lifetime."
    )
    tax_rate: Annotated[Fraction, Field(lt=1)] = Field(
        0, description="Of the tax that costs are deducted from."
    )
    budget: NonNegative | None = Field(None, description="The most capital, before any returns.")
    purchase_years: YearNumbers | None = Field(
        None, description="The years at whose start units may be bought. By default, the first."
    )
    loan: Loan | None = Field(None, description="It changes neither the cost nor the plan.")
    currency: Label | None = Field(None, max_length=8, description="The sign or code of the money.")

    @property
    def years(self) -> int:
        """Those that the lifetime touches."""
        return math.ceil(self.lifetime_years)


class Escalation(Table):
    """The rise of each price, by year."""

    electricity: Rise = Field(default=0, description="Of energy prices and fixed charges.")
    demand: Rise | None = Field(default=None, description="By default, as electricity.")
    export: Rise | None = Field(default=None, description="By default, as electricity.")
    gas: Rise = 0
    maintenance: Rise = Field(default=0, description="Of maintenance, switching and upkeep.")
    carbon: Rise = 0

    def by_cost(self) -> dict[str, float | tuple[float, ...]]:
        """The rise of each part of the running cost."""
        return {
            "electricity": self.electricity,
            "demand": self.electricity if self.demand is None else self.demand,
            "standby": self.electricity if self.demand is None else self.demand,
            "minimum": self.electricity,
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

    grid_kg_per_kwh: OneOrYearly = Field(
        default=USUAL_GRID_KG_PER_KWH, description="CO2 per kWh bought: one number, or one a year."
    )
    grid_file: LoadFile | None = Field(default=None, description="That, for each hour.")
    gas_kg_per_kwh: KgPerKwh = Field(default=0.181, description="CO2 per kWh of fuel.")
    price_per_tonne: ByYear[NonNegative] = Field(
        default=0, description="The price of 1,000 kg of CO2, by year."
    )
    cap_tonnes_per_year: ByYear[NonNegative] | None = Field(
        default=None, description="The most CO2 in a calendar year, by year."
    )
    penalty_per_tonne: NonNegative | None = Field(
        default=None, description="The fine at which the cap may be exceeded."
    )

    @field_validator("grid_kg_per_kwh", mode="before")
    @classmethod
    def _check_is_no_file(cls, value: object) -> object:
        if isinstance(value, str) and number_or(value) != "number":
            raise ValueError("needs a number or a list; a file goes under grid_file")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.grid_file and self.grid_kg_per_kwh != USUAL_GRID_KG_PER_KWH:
            raise ValueError("has both grid_file and grid_kg_per_kwh: keep one")
        return self

    @property
    def has_hard_cap(self) -> bool:
        return self.cap_tonnes_per_year is not None and self.penalty_per_tonne is None

    @property
    def grid_by_year(self) -> NDArray[np.float64]:
        """From the first year on, and the last holds for good. It multiplies a file's values."""
        return np.atleast_1d(1.0 if self.grid_file else self.grid_kg_per_kwh)


class Scenario(Table):
    """Its other keys are the study's, dotted, and replace those."""

    model_config = ConfigDict(extra="allow")

    weight: NonNegative = Field(default=1, description="Its probability, before they are summed.")

    @model_validator(mode="before")
    @classmethod
    def _flatten(cls, table: object) -> object:
        """A table under a key in quotes, or one that names a file, is a value as a whole."""
        return dotted(table, lambda key, value: "." in key or "file" in value)

    @property
    def changes(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Risk(Table):
    weight: Fraction = Field(default=0, description="How much the worst outcomes count.")
    tail: Annotated[Fraction, Field(gt=0)] = Field(
        default=USUAL_TAIL, description="The share of the probability that those have."
    )
    breakdown_samples: Whole | None = Field(
        default=None, ge=1, le=MOST_SCENARIOS, description="Scenarios with their own breakdowns."
    )


#: The keys whose lists have an item for each year.
_BY_YEAR = (
    *("load_growth", *Escalation.model_fields, "price_per_tonne", "cap_tonnes_per_year"),
    *("unit_cost", "grant", "rebate", "tax_credit"),
)


class Study(Table):
    site: Site
    finance: Finance
    tariff: Tariff
    escalation: Escalation = Escalation()
    emissions: Emissions = Emissions()
    equipment: dict[str, Equipment] = Field(default_factory=dict, max_length=MAX_ENTRIES)
    scenarios: dict[str, Scenario] | None = Field(None, min_length=1, max_length=MOST_SCENARIOS)
    risk: Risk | None = None

    @field_validator("scenarios")
    @classmethod
    def _check_scenarios(cls, given: dict[str, Scenario] | None) -> dict[str, Scenario] | None:
        if given:
            check_folder_names(given)
            if not any(scenario.weight for scenario in given.values()):
                raise ValueError("every weight is 0")
        return given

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

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        """A horizon that starts within a calendar year has one more of those."""
        years, tables = self.finance.years, self._tables()
        lifetime = f"finance.lifetime_years is {self.finance.lifetime_years:g}"
        for place, table in tables.items():
            for key in (key for key in _BY_YEAR if key in type(table).model_fields):
                if (items := len(listed(getattr(table, key)))) > years + key.startswith("cap_"):
                    raise ValueError(f"{place}.{key} has {items} items, one a year, but {lifetime}")
            if (last := max(getattr(table, "purchase_years", None) or [1])) > years:
                raise ValueError(f"{place}.purchase_years has the year {last}, but {lifetime}")
        for name in self.equipment if self.why_years_differ else ():
            if (own := re.fullmatch(r"(.*?)(@\d+|(,\d+)+)", name)) and own[1] in self.equipment:
                raise ValueError(f"equipment.{name} would pass for a year of {own[1]}: rename it")
        return self

    def _tables(self) -> dict[str, Table]:
        own = {key: getattr(self, key) for key in ("site", "finance", "escalation", "emissions")}
        return own | {f"equipment.{name}": unit for name, unit in self.equipment.items()}

    @property
    def why_years_differ(self) -> str | None:
        """The first key, if any, that needs the whole lifetime as the horizon."""
        years = self.finance.years
        if len(listed(self.emissions.cap_tonnes_per_year)) > 1:
            return "emissions.cap_tonnes_per_year"
        for place, table in self._tables().items():
            if max(getattr(table, "purchase_years", None) or [1]) > 1:
                return f"{place}.purchase_years"
            if isinstance(table, Unit) and (table.life_years or years) < years:
                return f"{place}.life_years"
            if isinstance(table, Unit) and 0 < (table.owned_until_year or 0) < years:
                return f"{place}.owned_until_year"
        return None

    def of_kind(self, kind: type[Kind]) -> dict[str, Kind]:
        return {name: unit for name, unit in self.equipment.items() if isinstance(unit, kind)}

    def by_kind(self) -> Iterator[tuple[type[Unit], dict[str, Unit]]]:
        """Each kind that the study has, with its entries."""
        for kind in KINDS:
            if entries := {name: u for name, u in self.equipment.items() if type(u) is kind}:
                yield kind, entries
