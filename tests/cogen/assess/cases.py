"""Assessing in this process."""

from dataclasses import replace

import numpy as np

from tests.cogen.parts import generator
from twolevel.cogen.assess.parts import Request, inquiries, subject_of
from twolevel.cogen.audit import Operation
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.timeline import at_once

FAILING = {"mean_hours_to_failure": 90, "mean_hours_to_repair": 10}


def engine(**keys):
    """It is up nine tenths of the time."""
    return generator(**FAILING | keys)


def assessed(plan, only, samples=2, forecast="past", critical_share=1, seed=0, names=None):
    request = Request(
        only=[only], samples=samples, forecast=forecast, critical_share=critical_share, seed=seed
    )
    asked = inquiries(request, [subject_of("", 1, plan)])
    return {name: answered(own, plan) for name, own in asked.items() if name in (names or asked)}


def answered(inquiry, plan):
    answers, jobs = {}, next(inquiry)
    try:
        while True:
            answers |= {job.key: job(plan) for job in jobs if job.key not in answers}
            jobs = inquiry.send([answers[job.key] for job in jobs])
    except StopIteration as end:
        return end.value


def operation_of(plan):
    return Operation(plan.instance, plan.purchases, plan.schedule)


def by_hand(instance, design, **columns):
    arrays = {name: np.full(instance.loads.steps, own, float) for name, own in columns.items()}
    return Operation(instance, at_once(design), Schedule.from_columns(instance.study, arrays))


def broken(instance, **down):
    """`down` has, as `g_down_1`, the steps in which a unit is down."""
    steps = np.arange(instance.loads.steps)
    series = {key: np.isin(steps, own).astype(float) for key, own in down.items()}
    return replace(instance, series={**instance.series, **series})
