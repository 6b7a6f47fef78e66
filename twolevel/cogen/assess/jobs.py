"""An assessment as jobs that any worker can do, and as inquiries that ask for them."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from twolevel.cogen.results.audited import AuditedPlan


@dataclass(frozen=True)
class Job:
    """`work` gets a scenario's plan and the `arguments`. Its answer is fit for JSON."""

    scenario: str
    work: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def name(self) -> str:
        return self.work.__name__.replace("_", "-")

    @property
    def key(self) -> str:
        """Jobs on one plan with the same key have the same answer."""
        return repr((self.scenario, self.name, *self.arguments))

    def __call__(self, plan: AuditedPlan) -> Any:
        return self.work(plan, *self.arguments)


Finding = TypeVar("Finding")
#: It yields jobs and is sent their answers, as often as it likes, and returns what it found.
Inquiry: TypeAlias = Generator[list[Job], list[Any], Finding]


@dataclass(frozen=True)
class Subject:
    """One scenario of the result that is assessed. A plain result is its own only scenario."""

    scenario: str
    weight: float
    net_present_value: float
    #: The share of the lifetime's running cost that each year of the horizon stands for.
    year_shares: tuple[float, ...]
    can_fail: bool
    plans_failures: bool
    #: By input: its level, and the unit of that.
    levels: dict[str, tuple[float, str]]
    #: The same for scenarios that differ only in the breakdowns that were drawn for them.
    future: str
