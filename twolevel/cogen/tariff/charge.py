"""What a kind of charge must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from twolevel.cogen.tariff.calendar import Calendar
from twolevel.cogen.terms import Data, Roles
from twolevel.loads import Loads, PerStep

#: The lines of a bill, and the part of the cost that each belongs to.
LINES = {
    "energy": "electricity",
    "demand": "demand",
    "period_demand": "demand",
    "standby": "standby",
    "fixed": "fixed",
    "export": "export",
}
#: The content of the tariff's price files, by key.
Files = Mapping[str, PerStep]


@dataclass(frozen=True, eq=False)
class Meter:
    """What the building uses, buys and sells in each step, and the size of its generators."""

    demand_kw: PerStep
    bought_kw: PerStep
    sold_kw: PerStep
    standby_kw: float = 0


@dataclass(frozen=True, eq=False)
class Charge(ABC):
    """A charge laid over a horizon, at the first year's prices.

    `formulate` and `billed` say the same thing twice on purpose: one makes the plan, and the other
    audits it.
    """

    LINE: ClassVar[str]
    #: The role of each variable that `formulate` adds.
    ROLES: ClassVar[Roles] = Roles()

    calendar: Calendar

    @classmethod
    @abstractmethod
    def laid_out(cls, keys: Any, calendar: Calendar, files: Files) -> Self | None:
        """None if the tariff has no such charge."""

    @abstractmethod
    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        """What its rows need for each step. Its prices are times `weight`."""

    @abstractmethod
    def formulate(self, m: Any, data: Data) -> Any:
        """Add its variables and rows, and return its cost. `formulation` describes `m`."""

    @abstractmethod
    def billed(self, meter: Meter) -> PerStep:
        """What is due in each step."""
