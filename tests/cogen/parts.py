"""Equipment with round figures, for models that are solved by hand."""

import numpy as np

from tests.support import plan_here
from twolevel.cogen.audit import audit
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.timeline import at_once

_ONE_FREE = {"max_units": 1, "unit_cost": 0}


def generator(**keys):
    """10 kW, at 0.2 per kWh when gas costs 0.1."""
    figures = {"max_kw": 10, "min_kw": 0, "switch_cost": 0, "om_per_kwh": 0}
    return {"kind": "generator", **_ONE_FREE, **figures, "electric_efficiency": 0.5, **keys}


def boiler(**keys):
    """10 kW, at 0.125 per kWh when gas costs 0.1."""
    return {"kind": "boiler", **_ONE_FREE, "max_kw": 10, "efficiency": 0.8, **keys}


def battery(**keys):
    return {"kind": "battery", **_ONE_FREE, "capacity_kwh": 10, "loss_per_hour": 0, **keys}


def tank(**keys):
    return battery(kind="tank", **keys)


def solar(**keys):
    return {"kind": "solar", **_ONE_FREE, "dc_kw": 10, "yield_file": "unused.csv", **keys}


def converter(kind, **keys):
    return {"kind": kind, **_ONE_FREE, "max_kw": 10, "cop": 4, **keys}


def event(hour, hours, **keys):
    """On the first day of a tiny study."""
    return {"start": f"01-01 {hour:02}:00", "hours": hours, **keys}


def refused(instance, design, **columns):
    """The checks that a schedule fails."""
    arrays = {name: np.array(values, dtype=float) for name, values in columns.items()}
    return set(
        audit(instance, at_once(design), Schedule.from_columns(instance.study, arrays)).failures
    )


def every_day(hours, **keys):
    """A period of a tariff."""
    return {"weekday_hours": hours, "weekend_hours": hours, **keys}


def best(instance):
    """The optimum, on which the model and the audit must agree."""
    plan = plan_here(instance, method="full", gap=0)
    assert plan.gap < 1e-5
    return plan


DEAR_FROM_ONE = [every_day("1-24", electricity_per_kwh=3)]
MONTH_END = "2017-01-31T23"
