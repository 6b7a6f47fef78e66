"""The account of how a solve went: plain values, ready for JSON."""

import operator
from dataclasses import dataclass
from typing import Literal

from twolevel.method.settings import Settings

Status = Literal["within_gap", "feasible"]
#: The name of the last stage, if the result is the model's fallback.
FALLBACK = "fallback"
#: The note of a scenario's own result.
ONE_OF_SEVERAL = (
    "This is one scenario's plan, for a design that was chosen for all. The bound is on the "
    "scenarios together, so this result has none of its own."
)


@dataclass(frozen=True)
class Size:
    integer_columns: int
    continuous_columns: int
    rows: int


@dataclass(frozen=True)
class Effort:
    """Counted work, which does not depend on the machine."""

    nodes: int = 0
    simplex_iterations: int = 0
    #: The LPs that HiGHS solved, apart from those within its MILPs, and those that the kernel did.
    simplex_lps: int = 0
    interior_lps: int = 0
    #: The kernel's arithmetic, as the simplex iterations that would take about as long.
    interior_work: int = 0

    @property
    def work(self) -> int:
        return self.simplex_iterations + self.interior_work

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(*map(operator.add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: "Effort") -> "Effort":
        return Effort(*map(operator.sub, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class Stage:
    """`cost` and `design` are those of the plan that the stage made, if it made one."""

    name: str
    seconds: float = 0.0
    cost: float | None = None
    design: dict[str, int | float] | None = None


@dataclass(frozen=True)
class Iterate:
    """One solve of the cut loop.

    `phase` is "lp" for the warm start, "search" for LPs at other designs, "dive" for LPs with
    choices settled, and "milp" for branch and bound.
    """

    phase: str
    rows: int
    objective: float
    seconds: float


@dataclass(frozen=True)
class Step:
    """The best cost and the proven bound at one moment."""

    seconds: float
    stage: str
    cost: float | None
    bound: float | None


@dataclass(frozen=True)
class Action:
    """One decision of refinement, and by how much it lowered the cost and tightened the bound.

    `saved` and `raised` are None where there was no plan, or no bound, before it.
    """

    name: str
    reason: str
    design: dict[str, int | float] | None
    effort: Effort
    saved: float | None
    raised: float | None


@dataclass(frozen=True)
class Example:
    """The profiles that a family of variables was offered on one day."""

    family: str
    day: int
    profiles: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Alternative:
    """A design that was tried: a proven bound on its cost, and the cost of a plan, if made."""

    design: dict[str, int | float]
    bound: float
    cost: float | None


@dataclass(frozen=True)
class Alone:
    """The best design for one scenario, and its cost in each: None where it has no plan."""

    design: dict[str, int | float]
    costs: dict[str, float | None]


@dataclass(frozen=True)
class Record:
    settings: Settings
    stages: tuple[Stage, ...]
    history: tuple[Step, ...]
    iterates: tuple[Iterate, ...]
    alternatives: tuple[Alternative, ...]
    profiles: tuple[Example, ...]
    sizes: dict[str, Size]
    effort: Effort
    notes: tuple[str, ...]
    actions: tuple[Action, ...] = ()

    @property
    def fell_back(self) -> bool:
        """Whether the result is the model's fallback, and not a plan that the method made."""
        return any(stage.name == FALLBACK for stage in self.stages)
