"""The baseline of a site that owns more than boilers: a solve of its own plant."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.finance.baseline import (
    Baseline,
    Waivers,
    held_to,
    simple_baseline,
    solved_baseline,
)
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.instance import Instance
from twolevel.errors import InfeasibleError, NoPlanError
from twolevel.method.settings import USUAL_AIM, Settings
from twolevel.method.solution import Solver

#: Over so small a share of the lifetime, capital is all that counts.
_MOMENT = 1e-5
_GAP = 0.01


def solve_baseline(instance: Instance, settings: Settings, solve: Solver) -> Baseline | None:
    """None if no solve is needed, or if none gave a plan, which the simple baseline then notes."""
    units = instance.study.equipment.values()
    if not any(unit.max_units for unit in units):
        return None
    if all(isinstance(unit, Boiler) or not unit.owned_units for unit in units):
        return None
    # What the baseline overpays counts as a saving, so it is solved closely even in a rough run.
    gap = min(settings.gap, _GAP)
    aim = min(gap, USUAL_AIM, USUAL_AIM if settings.aim is None else settings.aim)
    closely = Settings.model_validate({"gap": gap, "aim": aim, "seed": settings.seed})
    study = instance.study
    limits = study.tariff.import_limit_kw, study.emissions.cap_tonnes_per_year
    present = instance.islanded.any(), *(limit is not None for limit in limits)
    # The fewest waivers first. Of as many, the cap goes first, and the outages last.
    for waived in sorted(
        product(*((False, True) if some else (False,) for some in present)), key=sum
    ):
        with suppress(InfeasibleError, NoPlanError):
            return _solved(instance, closely, solve, Waivers(*waived))
    return None


def _solved(instance: Instance, settings: Settings, solve: Solver, waived: Waivers) -> Baseline:
    simple = simple_baseline(instance)
    needed = _needed(simple, solve, waived)
    assumed = [name for name in simple.assumed if needed[name]]
    design = {name: needed[name] for name in instance.study.equipment} | dict.fromkeys(assumed, 0)
    alone = held_to(simple, design, waived)
    solution = solve(declare(alone), settings)
    schedule = Schedule.from_solution(alone, solution)
    bound = solution.bound if alone.as_modelled is alone else None
    return solved_baseline(instance, design, schedule, waived.outages, bound)


def _needed(simple: Baseline, solve: Solver, waived: Waivers) -> dict[str, int]:
    """Of what the simple baseline buys or assumes, the least that the owned plant needs."""
    equipment = simple.instance.study.equipment
    most = {name: 1 if name in simple.assumed else simple.design[name] for name in equipment}
    helpers = (unit.most() for name, unit in equipment.items() if name in simple.idle)
    if not any(most.values()) or not any(any(vars(flows).values()) for flows in helpers):
        return most
    trial = held_to(simple, simple.design, waived)
    last_resort = 1e6 + sum(unit.capital(most[name]) for name, unit in equipment.items())
    on_sale = {
        name: unit.model_copy(
            update={"min_units": 0, "max_units": most[name]}
            | ({"owned_units": 0, "unit_cost": last_resort} if name in simple.assumed else {})
        )
        for name, unit in equipment.items()
    }
    finance = trial.study.finance
    finance = finance.model_copy(update={"lifetime_years": _MOMENT * finance.lifetime_years})
    study = trial.study.model_copy(update={"equipment": on_sale, "finance": finance})
    solution = solve(declare(replace(trial, study=study)), Settings.model_validate({"gap": _GAP}))
    return {name: round(solution.value("units", name)) for name in equipment}
