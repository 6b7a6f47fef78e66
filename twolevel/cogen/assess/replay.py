"""Sampled years with a real controller and breakdowns, and what they leave of the saving."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from twolevel.cogen.assess.jobs import Inquiry, Job, Subject
from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.finance.baseline import Waivers, held_to, simple_baseline
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.results.assessment import Forecast, Replay
from twolevel.cogen.results.audited import AuditedPlan, baseline_of
from twolevel.cogen.study.instance import Instance, with_breakdowns

#: Keeps a replay's breakdowns apart from any that the plan was solved for.
_STREAM = 1


def years_of(instance: Instance) -> list[slice]:
    """Runs of twelve months. A few more at the end go with the last."""
    starts = [month.start for month in instance.rates().months]
    edges = [*starts[: max(len(starts) - 5, 1) : 12], instance.loads.steps]
    return [slice(*ends) for ends in pairwise(edges)]


def year_shares(instance: Instance) -> tuple[float, ...]:
    weights = instance.cash_flow.weights["electricity"]
    return tuple(float(weights[steps].sum() / weights.sum()) for steps in years_of(instance))


def can_fail(plan: AuditedPlan) -> bool:
    generators = plan.instance.study.of_kind(Generator).items()
    return any(g.reliability and (g.owned_units or plan.design[name]) for name, g in generators)


def replay(
    plan: AuditedPlan, year: int, forecast: Forecast, seed: tuple[int, int] | None
) -> dict[str, Any]:
    """What one year loses of the saving, as if all years did so.

    With no `seed`, nothing fails but what the plan was solved for.
    """
    from twolevel.cogen.assess.simulator import simulate  # a client needs no HiGHS

    steps, before = years_of(plan.instance)[year], baseline_of(plan)

    def run(planned: Operation) -> Any:
        actual = with_breakdowns(planned.instance, (_STREAM, *seed)) if seed else planned.instance
        return simulate(planned, actual, steps, forecast)

    own = run(Operation(plan.instance, plan.purchases, plan.schedule))
    loss = own.billed.cost - plan.cost
    if plan.purchases == before.purchases and not before.assumed:
        loss = 0.0
    elif plan._baseline:  # its own generators and stores are no luckier
        simple, waived = simple_baseline(plan.instance), Waivers(before.goes_dark)
        alone = held_to(simple, before.purchases, before.assumed, waived)
        other = run(replace(before.operation, instance=alone)).billed
        loss -= replace(other, instance=before.instance).cost - before.operation.cost
    unmet, broken = own.shortcomings()
    yearly = HOURS_PER_YEAR / (steps.stop - steps.start) / plan.instance.loads.step_hours
    return {
        "loss": loss / year_shares(plan.instance)[year],
        "unmet_kwh": {name: yearly * kwh for name, kwh in unmet.items()},
        "broken_limits": broken,
        "early_stops": yearly * own.early_stops,
        "failures": yearly * own.failures,
    }


def _future_value(future: str, subjects: Sequence[Subject]) -> float:
    """Its planned saving, without the luck of the breakdowns that the solve drew for it."""
    alike = [subject for subject in subjects if subject.future == future]
    return float(
        np.average([s.net_present_value for s in alike], weights=[s.weight for s in alike])
    )


def replays(
    subjects: Sequence[Subject], samples: int, forecast: Forecast, seed: int
) -> Inquiry[Replay]:
    """The samples are spread over the scenarios and the horizon's years, by their weights.

    They are evenly spaced from a random start, so each has its fair chance.
    """
    places = [(s, year) for s in subjects for year in range(len(s.year_shares))]
    weights = np.cumsum([s.weight * s.year_shares[year] for s, year in places])
    points = (np.arange(samples) + np.random.default_rng(seed).random()) / samples
    drawn = [places[at] for at in np.searchsorted(weights / weights[-1], points)]
    sound = [Job(s.scenario, replay, (year, forecast, None)) for s, year in drawn]
    failing = [
        Job(s.scenario, replay, (year, forecast, (seed, number) if s.can_fail else None))
        for number, (s, year) in enumerate(drawn)
    ]
    answers = yield sound + failing
    by_forecast, losses = np.reshape([answer["loss"] for answer in answers], (2, samples))
    values = np.array([subject.net_present_value for subject, _ in drawn]) - losses
    worth = {future: _future_value(future, subjects) for future in {s.future for s, _ in drawn}}
    losses = np.array([worth[subject.future] for subject, _ in drawn]) - values
    planned, each = sum(s.weight * s.net_present_value for s in subjects), answers[samples:]

    def mean(figures: Any) -> float:
        return round(float(np.mean(list(figures))), 2) + 0.0

    broken = [answer["broken_limits"] for answer in each]
    return Replay(
        net_present_value=tuple((values.round(2) + 0.0).tolist()),
        expected=mean(planned - losses),
        standard_error=mean([losses.std(ddof=1) / np.sqrt(samples)]) if samples > 1 else None,
        percentiles={str(at): mean([np.percentile(values, at)]) for at in (10, 50, 90)},
        forecast_loss=mean(by_forecast),
        failure_loss=mean(losses - by_forecast),
        unmet_kwh={name: mean(a["unmet_kwh"][name] for a in each) for name in each[0]["unmet_kwh"]},
        failures=mean(answer["failures"] for answer in each),
        early_stops=mean(answer["early_stops"] for answer in each),
        broken_limits={n: max(own.get(n, 0) for own in broken) for own in broken for n in own},
        forecast=forecast,
        seed=seed,
        years_left_out=len(places) - len({(s.scenario, year) for s, year in drawn}),
        with_failures=any(subject.can_fail for subject in subjects),
        with_planned_failures=any(subject.plans_failures for subject in subjects),
    )
