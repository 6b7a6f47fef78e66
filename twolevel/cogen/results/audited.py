"""What to buy and how to run it, with the audit's word for it."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from twolevel.cogen.audit import Audit, Operation, audit
from twolevel.cogen.equipment.chiller import Chiller
from twolevel.cogen.equipment.heat_pump import HeatPump
from twolevel.cogen.finance.baseline import Baseline, simple_baseline
from twolevel.cogen.finance.economics import Comparison, compare
from twolevel.cogen.results.assessment import Assessment
from twolevel.cogen.schedule import DECIMALS, Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchases, design_of, later_of, with_later
from twolevel.errors import NoPlanError
from twolevel.method.record import Record, Stage, Status
from twolevel.method.solution import status_of
from twolevel.method.solver.program import relative_gap


@dataclass(frozen=True, eq=False, repr=False)
class AuditedPlan:
    """`design` has all the units that are bought. `lower_bound` is proven, or None."""

    instance: Instance
    design: dict[str, int]
    schedule: Schedule
    audit: Audit
    lower_bound: float | None
    record: Record
    #: None stands for the simple baseline.
    _baseline: Baseline | None = field(default=None, kw_only=True)
    #: Those of the `design` that are bought after the first year.
    _later: Purchases = field(default=(), kw_only=True)
    #: What `flows.assess` found, if the plan was opened from a folder that has it.
    assessment: Assessment | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(design={self.design}, cost={self.cost:.2f}, gap={self.gap})"

    @property
    def purchases(self) -> Purchases:
        """Each with its `year`, `name` and `units`."""
        return with_later(self.instance.study, self.design, self._later)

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
        return compare(self.instance, self.purchases, self.schedule, self._baseline)

    @classmethod
    def _audited(
        cls,
        instance: Instance,
        purchases: Purchases,
        schedule: Schedule,
        lower_bound: float | None,
        record: Record,
        baseline: Baseline | None = None,
        excused: Set[str] = frozenset(),
    ) -> Self:
        verdict = audit(instance, purchases, schedule)
        waived = excused & verdict.failures.keys()
        kept = {name: by for name, by in verdict.violations.items() if name not in waived}
        if (verdict := replace(verdict, violations=kept)).failures:
            broken = ", ".join(f"{name} by {by:.3g}" for name, by in verdict.failures.items())
            raise NoPlanError(f"the plan failed its audit: it breaks {broken}")
        if lower_bound is not None:
            if lower_bound > verdict.cost + 1e-5 * abs(verdict.cost) + 0.01:
                raise NoPlanError("the plan failed its audit: it costs less than the model allows")
            lower_bound = min(lower_bound, verdict.cost)
        parts = design_of(instance.study, purchases), schedule, verdict, lower_bound, record
        return cls(instance, *parts, _baseline=baseline, _later=later_of(purchases))


def baseline_of(plan: AuditedPlan) -> Baseline:
    return plan._baseline or simple_baseline(plan.instance)


def load_bank(plan: AuditedPlan) -> Iterator[str]:
    """A warning, if the plan is paid for power that it turns into heat or cold and throws away."""
    instance, operation = plan.instance, Operation(plan.instance, plan.purchases, plan.schedule)
    loads, plant = instance.loads, operation.plant
    electric = operation.flows(*instance.study.of_kind(HeatPump), *instance.study.of_kind(Chiller))
    spare_heat_kw = plant.heat_kw + plant.tank_heat_kw - loads.heat_kw
    spare_cold_kw = plant.cold_kw - (0 if loads.cooling_kw is None else loads.cooling_kw)
    wasted_kw = np.minimum(electric.heat_kw, spare_heat_kw) + np.minimum(
        electric.cold_kw, spare_cold_kw
    )
    negative = instance.rates().electricity_per_kwh < 0
    if (kwh := wasted_kw[negative].sum() * loads.step_hours) >= 1:
        yield (
            f"While power has a negative price, the plan makes {kwh:,.0f} kWh of heat or cold only "
            "to throw it away. A real plant needs coolers for that, and they are not priced."
        )


def without_idle_purchases(
    instance: Instance, purchases: Purchases, schedule: Schedule
) -> Schedule:
    """Up to a minimum charge power is free, and a solver may buy it only to dump it."""
    operation = Operation(instance, purchases, schedule)
    grid_kw = (schedule.grid_kw - operation.spare_power_kw.clip(min=0)).clip(min=0)
    tidy = replace(schedule, grid_kw=np.round(grid_kw, DECIMALS) + 0.0)
    verdict, cost = audit(instance, purchases, tidy), operation.cost
    return schedule if verdict.failures or verdict.cost > cost + 1e-8 * abs(cost) else tidy
