"""What every kind of equipment has, and what it must say about itself."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from twolevel.cogen.horizon import CalendarYear
from twolevel.cogen.terms import Data, Excesses, Flows, Roles
from twolevel.cogen.yearly import (
    ByYear,
    InOrder,
    YearNumber,
    YearNumbers,
    by_year,
    in_year,
)
from twolevel.loads import Loads, PerStep
from twolevel.schema import (
    Fraction,
    IsNumber,
    NonNegative,
    Table,
)

if TYPE_CHECKING:
    from twolevel.method.solution import Solution

MAX_UNITS = 10_000
Count = Annotated[int, Field(ge=0, le=MAX_UNITS), IsNumber]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The horizon, its outages, and what an entry's files gave, by the keys of `read_files`."""

    loads: Loads
    islanded: NDArray[np.bool_]
    _name: str
    _series: Mapping[str, PerStep]

    def __call__(self, key: str) -> PerStep:
        return self._series[f"{self._name}_{key}"]

    def has(self, key: str) -> bool:
        return f"{self._name}_{key}" in self._series


#: In the model, the flows of an entry, by its name, in a step.
FlowRule = Callable[[str, int], Flows]


@dataclass(frozen=True, eq=False)
class Run:
    """How one entry ran in each step, as the audit sees it. `columns` are as `Unit.COLUMNS`."""

    installed: NDArray[np.int64]
    columns: Mapping[str, PerStep]
    inputs: Inputs

    @property
    def step_hours(self) -> float:
        return self.inputs.loads.step_hours


class Unit(Table):
    """An entry of a study: identical units, of which some number is bought.

    `formulate` and `flows` say the same thing twice on purpose, and must share no code: one
    makes the plan, and the other audits it.
    """

    #: The role of each variable that `formulate` adds.
    ROLES: ClassVar[Roles] = Roles()
    #: Each column of the schedule, which is named NAME_KEY, and the variable that fills it. The
    #: report draws the key `kwh` as a level, and counts `units_on` among the generators running.
    COLUMNS: ClassVar[Mapping[str, str]]
    #: One hue for the report, in shades of clearly different lightness.
    SHADES: ClassVar[tuple[str, ...]] = ("#0072B2", "#003A5C")
    #: The variables whose profiles the report shows: what each is, and its unit.
    PROFILES: ClassVar[Mapping[str, tuple[str, str]]] = {}

    kind: str
    catalogue: str | None = Field(None, description="The catalogue entry that fills in the rest.")
    max_units: Count = Field(description="The most bought units in service in any year.")
    min_units: Count = Field(0, description="The fewest to buy in its first purchase year.")
    owned_units: Count = Field(0, description="Units already there, which cost no capital.")
    owned_until_year: YearNumber | None = Field(None, description="The last in which those serve.")
    purchase_years: YearNumbers | None = Field(None, description="In place of those in finance.")
    life_years: YearNumber | None = Field(
        None, description="How long a unit that is bought serves."
    )
    unit_cost: ByYear[NonNegative] = Field(description="The installed price of one unit, by year.")
    fixed_cost: NonNegative = Field(0, description="Paid in each year in which any unit is bought.")
    upkeep_per_year: NonNegative = Field(0, description="The upkeep of a unit, bought or owned.")
    grant: ByYear[NonNegative] = Field(0, description="Received for each unit bought, by year.")
    rebate: ByYear[NonNegative] = Field(0, description="As a grant, but it lowers the tax basis.")
    tax_credit: ByYear[Fraction] = Field(
        0, description="The share of the capital that comes back, by year."
    )
    depreciation_years: Annotated[Literal[0, 5, 7, 15, 20], IsNumber] = Field(
        0, description="Which MACRS table the capital is written off by."
    )
    bonus_depreciation: Fraction = Field(0, description="The share written off in year 1.")
    replacement_year: Annotated[ByYear[YearNumber], InOrder] | None = Field(
        None, description="The years after its purchase at whose ends a unit is replaced."
    )
    replacement_cost: NonNegative | None = Field(
        None, description="What that costs, for each unit."
    )

    @model_validator(mode="after")
    def _check_money(self) -> Self:
        if self.replacement_cost and self.replacement_year is None:
            raise ValueError("replacement_cost needs replacement_year")
        if self.replacement_year is not None and self.replacement_cost is None:
            raise ValueError("replacement_year needs replacement_cost")
        prices = by_year(self.unit_cost)
        for year in np.flatnonzero(by_year(self.grant) + by_year(self.rebate) > prices)[:1]:
            given = " with ".join(
                k for k in ("grant", "rebate") if in_year(getattr(self, k), year + 1)
            )
            when = f" in year {year + 1}" * bool(year)
            raise ValueError(
                f"{given} is for each unit, and is above unit_cost ({prices[year]:,g}){when}"
            )
        return self

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.min_units > self.max_units:
            raise ValueError(f"min_units ({self.min_units}) is above max_units ({self.max_units})")
        return self

    @property
    def most_installed(self) -> int:
        return self.owned_units + self.max_units

    @property
    def lasting_units(self) -> int:
        """The owned units that stay for good. The model's variable `units` counts the others."""
        return 0 if self.owned_until_year else self.owned_units

    @property
    def standby_kw(self) -> float:
        """The size of one unit, if a tariff's standby charge is due on it."""
        return 0

    @property
    def own_gas_per_kwh(self) -> float | tuple[float, ...] | None:
        """None if it pays the tariff's."""
        return None

    @property
    def own_gas_kg_per_kwh(self) -> float | None:
        """None if its fuel is the study's gas."""
        return None

    @property
    def spans_months(self) -> bool:
        """Whether `limit_years` adds any row."""
        return False

    def capital(self, bought: float, year: int = 1) -> float:
        return in_year(self.unit_cost, year) * bought + self.fixed_cost * (bought > 0)

    def design_values(self, units: int, inputs: Inputs) -> dict[tuple[Any, ...], float]:
        """The design variables of `formulate` that follow from `units`, by name and inner index."""
        return {}

    def fallback_values(self, name: str, run: Run) -> dict[str, PerStep | float]:
        """The variables of `formulate` that are not zero in the simple plan, in which only boilers,
        heat pumps, chillers and solar run."""
        return {}

    @abstractmethod
    def described(self) -> str:
        """One unit, as the report names it."""

    def read_files(self, loads: Loads, notes: list[str]) -> dict[str, PerStep]:
        """What its files hold for each step. inputs.csv keeps these as NAME_KEY."""
        return {}

    def aged(
        self, files: dict[str, PerStep], lasting: Callable[[float], PerStep]
    ) -> dict[str, PerStep]:
        """Those values, as it ages. `lasting` turns a yearly loss into what each step keeps."""
        return files

    def series(self, inputs: Inputs) -> dict[str, PerStep]:
        """What its rows need for each step. They find it as `data[f"KEY[{name}]"][t]`."""
        return {}

    @classmethod
    @abstractmethod
    def formulate(cls, m: Any, entries: Mapping[str, Self], data: Data) -> FlowRule:
        """Add the variables and rows of all entries of this kind. `formulation` describes `m`."""

    def limit_years(self, m: Any, name: str, years: Sequence[CalendarYear]) -> None:
        """Add its rows on the months' totals. `tariff.months` describes this `m`."""
        return

    def scheduled(self, name: str, solution: "Solution", run: Run) -> dict[str, PerStep]:
        """Its columns of the schedule, which `run` does not have yet."""
        return {key: solution.value(variable, name) for key, variable in self.COLUMNS.items()}

    @abstractmethod
    def excesses(self, run: Run) -> Excesses:
        """The audit of its own limits."""

    @abstractmethod
    def flows(self, run: Run) -> Flows:
        """The audit's account of what it gave and took."""

    def lost_kw(self, run: Run) -> PerStep | float:
        """The power that would be missing, in each step, if one of the units failed."""
        flows = self.flows(run)
        return np.maximum(flows.power_kw + flows.curtailable_kw, 0) / run.installed.clip(min=1)

    def spare_kw(self, run: Run) -> PerStep | float:
        """What the units could add, if some other entry's failed."""
        return 0

    def serviced_kw(self, run: Run) -> PerStep | float:
        """What the units that are out for service could otherwise take off the meter."""
        return 0

    @abstractmethod
    def most(self) -> Flows:
        """The most heat and cold that one unit gives or holds, to refuse a demand beyond that."""

    def most_drawn_kw(self, inputs: Inputs) -> PerStep | float:
        """The most power that one unit can take."""
        return 0


def size(value: float) -> str:
    return f"{value:,.{0 if value >= 100 or float(value).is_integer() else 1}f}"
