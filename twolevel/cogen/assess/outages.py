"""Start a grid outage in every step of the first year, and see how long the plant lasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.assess.jobs import Inquiry, Job, Subject
from twolevel.cogen.audit import Operation
from twolevel.cogen.breakdowns import Reliability
from twolevel.cogen.equipment.battery import Battery
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.solar import Solar
from twolevel.cogen.results.assessment import Outages
from twolevel.cogen.results.audited import AuditedPlan

MOST_HOURS = 168
#: With failures, about this many outages are drawn in all, in this many jobs.
_DRAWS, _BATCHES = 200_000, 4
Steps = NDArray[np.intp]


class _Fortunes:
    """One unit in many outages. It serves in a step only if it is up all through it."""

    def __init__(
        self, own: Reliability, count: int, random: np.random.Generator, repairs: bool
    ) -> None:
        self._means = np.array([own.hours_to_repair if repairs else 1e12, own.hours_to_failure])
        self._random, self._is_up = random, random.random(count) < own.availability
        self._change = random.exponential(self._means[self._is_up.astype(int)])

    def serves(self, which: Steps, until: float) -> NDArray[np.bool_]:
        """To be asked for each step in turn."""
        serves, due = self._is_up[which] & (self._change[which] >= until), which
        while len(due := due[self._change[due] < until]):
            self._is_up[due] ^= True
            self._change[due] += self._random.exponential(self._means[self._is_up[due].astype(int)])
        return serves


def hours_survived(
    planned: Operation,
    starts: Steps,
    share: float,
    random: np.random.Generator,
    repairs: bool = True,
) -> NDArray[np.float64]:
    """For an outage from each of these steps, up to `MOST_HOURS`."""
    instance, runs = planned.instance, planned.runs
    study, loads, hours = instance.study, instance.loads, instance.loads.step_hours
    spare_kw, failing = -share * loads.electricity_kw, []
    for name in study.of_kind(Solar):
        spare_kw = spare_kw + runs[name].installed * instance.solar_kw(name)
    for name, g in study.of_kind(Generator).items():
        for unit in range(1, runs[name].installed.max() + 1):
            kw = g.max_kw * (g.is_in_service(unit, loads) & (unit <= runs[name].installed))
            if g.reliability:
                failing.append((kw, _Fortunes(g.reliability, len(starts), random, repairs)))
            else:
                spare_kw = spare_kw + kw
    batteries = {n: b for n, b in study.of_kind(Battery).items() if runs[n].installed.any()}
    levels = {name: runs[name].columns["kwh"][starts] for name in batteries}
    alive, lasted = np.arange(len(starts)), np.zeros(len(starts))
    for step in range(MOST_HOURS * loads.steps_per_hour):
        now, until = (starts[alive] + step) % loads.steps, (step + 1) * hours
        kwh = hours * sum(
            (kw[now] * own.serves(alive, until) for kw, own in failing), spare_kw[now]
        )
        for name, battery in batteries.items():
            units, kept = runs[name].installed[now], battery.round_trip_efficiency
            full, most = units * battery.capacity_kwh, units * (battery.power_kw or 1e12) * hours
            level = np.minimum(levels[name][alive], full) * (1 - battery.loss_per_hour) ** hours
            taken = kwh.clip(-np.minimum(level, most), np.minimum((full - level) / kept, most))
            levels[name][alive], kwh = level + np.where(taken > 0, kept, 1) * taken, kwh - taken
        alive = alive[kwh > -1e-5]
        lasted[alive] = until
    return lasted


def outages(plan: AuditedPlan, share: float, seed: int, batch: int, draws: int) -> dict[str, Any]:
    first = np.flatnonzero(plan.instance.year == 1)
    starts = np.tile(first, -(-draws // len(first)))
    planned = Operation(plan.instance, plan.purchases, plan.schedule)
    lasted = hours_survived(planned, starts, share, np.random.default_rng([2, seed, batch]))
    calendar = plan.instance.rates().calendar
    cell = (24 * calendar.month + calendar.hour)[starts]
    return {
        "survived": [float((lasted >= hours).mean()) for hours in range(1, MOST_HOURS + 1)],
        "hours": (np.bincount(cell, lasted, 12 * 24) / len(starts)).tolist(),
        "starts": (np.bincount(cell, minlength=12 * 24) / len(starts)).tolist(),
    }


def survival(subjects: Sequence[Subject], share: float, seed: int) -> Inquiry[Outages]:
    jobs, weights = list[Job](), list[float]()
    for subject in subjects:
        batches, draws = (
            (_BATCHES, _DRAWS // _BATCHES // len(subjects)) if subject.can_fail else (1, 1)
        )
        for _ in range(batches):
            jobs.append(Job(subject.scenario, outages, (share, seed, len(jobs), draws)))
            weights.append(subject.weight / batches)
    answers = yield jobs
    survived, hours, starts = (
        np.dot(weights, [answer[key] for answer in answers])
        for key in ("survived", "hours", "starts")
    )
    means = [
        round(own / count, 2) if count else None for own, count in zip(hours, starts, strict=True)
    ]
    return Outages(
        tuple(range(1, MOST_HOURS + 1)),
        tuple(survived.round(6).tolist()),
        tuple(tuple(means[24 * month : 24 * month + 24]) for month in range(12)),
        share,
        any(subject.can_fail for subject in subjects),
    )
