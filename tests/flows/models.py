"""A small model that is no building, and that can misbehave on request."""

import os
import signal
import time
from functools import partial
from pathlib import Path

import pyomo.core as pyo

from twolevel import TwoStageModel


def pumps(need=25, before=None):
    """Pumps of 10 cost 100 each, and 1 an hour to run. A need of 25 for 50 hours costs 450."""
    roles = {"design": ["bought"], "on_off": ["on"], "switched": {"flow": "on"}}
    return TwoStageModel(partial(_build, need, before), 50, **roles)


def _build(need, before, periods):
    if before is not None:
        before()
    model = pyo.ConcreteModel()
    model.bought = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.on = pyo.Var(periods, domain=pyo.Integers, bounds=(0, 5))
    model.flow = pyo.Var(periods, domain=pyo.NonNegativeReals)
    model.owned = pyo.Constraint(periods, rule=lambda m, t: m.on[t] <= m.bought)
    model.most = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] <= 10 * m.on[t])
    model.met = pyo.Constraint(periods, rule=lambda m, t: m.flow[t] >= need)
    model.cost = pyo.Objective(expr=100 * model.bought + sum(model.on.values()))
    return model


def crash():
    os.kill(os.getpid(), signal.SIGKILL)


def crash_once(file):
    if not Path(file).exists():
        Path(file).touch()
        crash()


def complain():
    raise ValueError("=no such pump")


def meet(mine, other):
    Path(mine).touch()
    wait_for(other)


def wait_for(file):
    while not Path(file).exists():
        time.sleep(0.02)


def exhaust_memory(*_):
    bytearray(2**62)


def held_scenarios():
    """The identities of the scenarios that this worker has built."""
    from flows.experiments.scenario_host import _HELD

    return [id(held.scenario) for held in _HELD.values()]
