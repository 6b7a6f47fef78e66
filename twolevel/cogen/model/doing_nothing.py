"""The baseline of a site that owns more than boilers: a solve of its own plant."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain, product

from twolevel.cogen.equipment.boiler import Boiler
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.finance.baseline import (
    Baseline,
    Waivers,
    held_to,
    simple_baseline,
    solved_baseline,
)
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.designs import purchases_of
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import Purchases, capital_of
from twolevel.cogen.yearly import by_year
from twolevel.errors import InfeasibleError, NoPlanError
from twolevel.method.settings import USUAL_AIM, Settings
from twolevel.method.solution import Solver

#: Beside prices that are so many times higher, running costs do not count.
_DEAR = 1e5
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
    is_limited = instance.study.tariff.import_limit_kw is not None
    present = instance.islanded.any(), is_limited, instance.study.emissions.has_hard_cap
    # The fewest waivers first. Of as many, the cap goes first, and the outages last.
    for waived in sorted(
        product(*((False, True) if some else (False,) for some in present)), key=sum
    ):
        with suppress(InfeasibleError, NoPlanError):
            return _solved(instance, closely, solve, Waivers(*waived))
    return None


def _solved(instance: Instance, settings: Settings, solve: Solver, waived: Waivers) -> Baseline:
    simple = simple_baseline(instance)
    purchases, assumed = _needed(simple, solve, waived)
    alone = held_to(simple, purchases, assumed, waived)
    solution = solve(declare(alone), settings)
    schedule = Schedule.from_solution(alone, solution)
    bound = solution.bound if alone.as_modelled is alone else None
    return solved_baseline(instance, purchases, schedule, waived.outages, bound)


def _needed(simple: Baseline, solve: Solver, waived: Waivers) -> tuple[Purchases, list[str]]:
    """Of what the simple baseline buys and assumes, the least that the owned plant needs."""
    equipment, most = simple.instance.study.equipment, simple.purchases
    helpers = (unit.most() for name, unit in equipment.items() if name in simple.idle)
    if not (most or simple.assumed) or not any(any(vars(flows).values()) for flows in helpers):
        return most, [*simple.assumed]
    trial = held_to(simple, most, simple.assumed, waived)
    last_resort = 1e6 + capital_of(simple.instance.study, most)
    standing_in = {"owned_units": 0, "max_units": 1, "unit_cost": last_resort}

    def when(name: str) -> dict[str, tuple[int, ...]]:
        """The owned plant may let a purchase wait."""
        years = (own.timelines[name].purchase_years for own in (simple.instance, trial))
        return {"purchase_years": tuple(sorted({*chain(*years)}))}

    on_sale = {
        name: _dear(unit.model_copy(update=standing_in if name in simple.assumed else when(name)))
        for name, unit in trial.study.equipment.items()
    }
    study = trial.study.model_copy(update={"equipment": on_sale})
    model = declare(replace(trial, study=study, committed=None))
    bought = purchases_of(solve(model, Settings.model_validate({"gap": _GAP})).design, study)
    assumed = [purchase.name for purchase in bought if purchase.name in simple.assumed]
    return tuple(purchase for purchase in bought if purchase.name not in assumed), assumed


def _dear(unit: Unit) -> Unit:
    """It need not be bought, and its price is all that counts."""
    keys = "unit_cost", "grant", "rebate"
    prices = {key: tuple(_DEAR * by_year(getattr(unit, key))) for key in keys}
    return unit.model_copy(update=prices | {"fixed_cost": _DEAR * unit.fixed_cost, "min_units": 0})
