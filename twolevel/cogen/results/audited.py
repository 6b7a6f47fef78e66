"""What to buy and how to run it, with the audit's word for it."""

from collections.abc import Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from twolevel.cogen.audit import Audit, Operation, audit
from twolevel.cogen.finance.baseline import Baseline, simple_baseline
from twolevel.cogen.finance.economics import Comparison, compare
from twolevel.cogen.schedule import DECIMALS, Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.errors import NoPlanError
from twolevel.method.record import Record, Stage, Status
from twolevel.method.solution import status_of
from twolevel.method.solver.program import relative_gap


@dataclass(frozen=True, eq=False, repr=False)
class AuditedPlan:
    """`lower_bound` is proven for the full model, or None."""

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    audit: Audit
    lower_bound: float | None
    record: Record
    #: None stands for the simple baseline.
    _baseline: Baseline | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(design={self.design}, cost={self.cost:.2f}, gap={self.gap})"

    @property
    def cost(self) -> float:
        """Capital plus the lifetime's discounted running cost, recomputed from the schedule."""
        return self.audit.cost

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)

    @property
    def status(self) -> Status:
        return status_of(self.gap, self.record.settings.gap)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.record.stages

    @cached_property
    def comparison(self) -> Comparison:
        """This plan against doing nothing."""
        return compare(self.instance, self.design, self.schedule, self._baseline)

    @classmethod
    def _audited(
        cls,
        instance: Instance,
        design: dict[str, int],
        schedule: Schedule,
        lower_bound: float | None,
        record: Record,
        baseline: Baseline | None = None,
        excused: Set[str] = frozenset(),
    ) -> Self:
        verdict = audit(instance, design, schedule)
        waived = excused & verdict.failures.keys()
        kept = {name: by for name, by in verdict.violations.items() if name not in waived}
        if (verdict := replace(verdict, violations=kept)).failures:
            broken = ", ".join(f"{name} by {by:.3g}" for name, by in verdict.failures.items())
            raise NoPlanError(f"the plan failed its audit: it breaks {broken}")
        if lower_bound is not None:
            if lower_bound > verdict.cost + 1e-5 * abs(verdict.cost) + 0.01:
                raise NoPlanError("the plan failed its audit: it costs less than the model allows")
            lower_bound = min(lower_bound, verdict.cost)
        return cls(instance, design, schedule, verdict, lower_bound, record, _baseline=baseline)


def baseline_of(plan: AuditedPlan) -> Baseline:
    return plan._baseline or simple_baseline(plan.instance)


def without_idle_purchases(
    instance: Instance, design: dict[str, int], schedule: Schedule
) -> Schedule:
    """Up to a minimum charge power is free, and a solver may buy it only to dump it."""
    operation = Operation(instance, design, schedule)
    grid_kw = (schedule.grid_kw - operation.spare_power_kw.clip(min=0)).clip(min=0)
    tidy = replace(schedule, grid_kw=np.round(grid_kw, DECIMALS) + 0.0)
    verdict, cost = audit(instance, design, tidy), operation.cost
    return schedule if verdict.failures or verdict.cost > cost + 1e-8 * abs(cost) else tidy
