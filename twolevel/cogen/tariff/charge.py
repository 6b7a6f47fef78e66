"""What a kind of charge must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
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
    "minimum": "minimum",
}
#: The content of the tariff's price files, by key.
Files = Mapping[str, PerStep]


@dataclass(frozen=True, eq=False)
class Meter:
    """What the building uses, buys and sells in each step, and the size of its generators."""

    demand_kw: PerStep
    bought_kw: PerStep
    sold_kw: PerStep
    standby_kw: PerStep | float = 0
    #: The most on which a negative price is paid. Only results of the first edition have a limit.
    most_paid_kw: PerStep | float = float("inf")


@dataclass(frozen=True, eq=False)
class Charge(ABC):
    """A charge laid over a horizon, at the first year's prices.

    `billed` says again what `cost` and `by_month` say, on purpose: those make the plan, and it
    audits the plan.
    """

    LINE: ClassVar[str]
    #: The role of each variable that `formulate` adds.
    ROLES: ClassVar[Roles] = Roles()

    calendar: Calendar

    @classmethod
    @abstractmethod
    def laid_out(cls, keys: Any, calendar: Calendar, files: Files) -> Self | None:
        """None if the tariff has no such charge."""

    @property
    def is_linear(self) -> bool:
        """Whether `cost` is all of it."""
        return True

    @abstractmethod
    def series(self, weight: PerStep, loads: Loads) -> dict[str, PerStep]:
        """What its rows need for each step. Its prices are times `weight`."""

    def formulate(self, m: Any, data: Data) -> None:
        """Add its variables and rows. `formulation` describes `m`."""
        return

    @abstractmethod
    def cost(self, m: Any, data: Data) -> Any:
        """The part of it that is linear in those variables."""

    def by_month(self, m: Any, loads: Loads) -> Sequence[Any]:
        """The rest, for each month and with no weight. `months` describes this `m`."""
        return ()

    @abstractmethod
    def billed(self, meter: Meter) -> PerStep:
        """What is due in each step."""
