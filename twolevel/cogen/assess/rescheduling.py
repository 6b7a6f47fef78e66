"""A plan's saving when one input changes: the same purchases, with the schedules solved again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from twolevel.cogen.assess.inputs import SCALED
from twolevel.cogen.audit import Operation, audit
from twolevel.cogen.finance.baseline import offering, simple_baseline, with_entries
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.model.doing_nothing import solve_baseline
from twolevel.cogen.results.audited import AuditedPlan, baseline_of
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.feasibility import check_cold, check_heat
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchase, Purchases, in_order
from twolevel.errors import InfeasibleError, NoPlanError
from twolevel.method.budget import Budget
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.model.declaration import TwoStageModel
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings
from twolevel.method.solution import Solution, conclude

#: A schedule is usually far closer than its gap, and the proof is what takes the time.
_QUICKLY = Settings.model_validate({"gap": 0.03, "coarse_start": False})
#: So a solve that has a schedule also ends after this much counted work for each row.
_WORK_PER_ROW, _LEAST_WORK = 0.5, 50_000


def slack_of(plan: AuditedPlan) -> float:
    """The share of a quick solve's gap by which it misses the plan's own cost.

    As much is taken off at every change, or the quickness would pass for the change's effect.
    """
    for cost, gap in _cost_with(plan.instance, plan.purchases):
        if gap > 0.01:
            return round(min(max((cost - plan.cost) / gap, 0), 1), 6)
    return 0.0


def saving_at(
    plan: AuditedPlan, name: str, change: float, slack: float
) -> tuple[float | None, bool]:
    """The net present value, and whether the plan needed more boilers or chillers for it."""
    changed, before = SCALED[name](plan.instance, 1 + change), baseline_of(plan)
    costs, baselines = list[float](), list[float]()
    if name != "load":  # the schedules at hand still hold
        costs.append(Operation(changed, plan.purchases, plan.schedule).cost)
        baselines.append(
            replace(before.operation, instance=with_entries(changed, before.assumed)).cost
        )
    if name == "capital":
        return baselines[0] - costs[0], False
    simple = simple_baseline(changed)
    solved = plan._baseline and solve_baseline(changed, _QUICKLY, _solve)
    baselines.append(cost := (solved or simple).operation.cost)
    if solved and solved.lower_bound is not None:
        baselines.append(cost - slack * (cost - solved.lower_bound))
    found = [*_cost_with(changed, plan.purchases)]
    if is_topped_up := not (costs or found):
        more = _beyond(simple.purchases, simple_baseline(plan.instance).purchases)
        found += _cost_with(changed, in_order(changed.study, plan.purchases + more)) if more else ()
    costs += (cost - slack * gap for cost, gap in found)
    if not costs:
        return None, False
    if plan.purchases == before.purchases and not before.assumed:
        return 0.0, is_topped_up
    return min(baselines) - min(costs), is_topped_up


def _beyond(purchases: Purchases, earlier: Purchases) -> Purchases:
    had = {(bought.year, bought.name): bought.units for bought in earlier}
    more = (Purchase(p.year, p.name, p.units - had.get((p.year, p.name), 0)) for p in purchases)
    return tuple(bought for bought in more if bought.units > 0)


def _cost_with(instance: Instance, purchases: Purchases) -> Iterator[tuple[float, float]]:
    """That of an audited schedule, if there is one, and how much less the best could cost."""
    offers = {name: offering(line, purchases) for name, line in instance.timelines.items()}
    finance = instance.study.finance.model_copy(update={"budget": None})
    study = instance.study.model_copy(update={"equipment": offers, "finance": finance})
    fixed = replace(instance, study=study, committed=purchases)
    with suppress(InfeasibleError, NoPlanError):
        check_heat(study, instance.loads)
        check_cold(study, instance.loads)
        solution = _solve(declare(fixed), _QUICKLY)
        verdict = audit(fixed, purchases, Schedule.from_solution(fixed, solution))
        if not verdict.failures:
            gap = 0.0 if solution.bound is None else solution.objective - solution.bound
            yield verdict.cost, gap


def _solve(model: TwoStageModel, _: Settings) -> Solution:
    journal = Journal(problem := compile_model(model))
    enough = max(_WORK_PER_ROW * problem.program.size.rows, _LEAST_WORK)

    def is_done() -> bool:
        return journal.findings.x is not None and journal.findings.effort.work > enough

    run_method(problem, _QUICKLY, Runtime(Budget(stopped=is_done)), journal)
    return conclude(problem, journal.findings, _QUICKLY)
