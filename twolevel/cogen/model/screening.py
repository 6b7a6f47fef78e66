"""Refuse an outage, a limit on import or a cap that no allowed plant can meet, and say when.

Each test takes some steps' rows alone, with all the equipment bought and every store as full as it
likes. That is a relaxation, so no study that has a plan is refused.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.horizon import CalendarYear, spelled
from twolevel.cogen.study.instance import Instance
from twolevel.cogen.study.timeline import obstacles
from twolevel.errors import InfeasibleError
from twolevel.method.budget import Budget
from twolevel.method.model.naming import Label
from twolevel.method.model.problem import Problem
from twolevel.method.solver.highs import Limits, LinearProgram, branch_and_bound
from twolevel.method.solver.program import Floats, Mask, Program

_SUPPLIERS = ("generator", "battery", "solar")
_BRIEFLY = Limits(nodes=50, quick=True)


def screen(instance: Instance, problem: Problem) -> None:
    edges = np.flatnonzero(np.diff(instance.islanded, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        _check_outage(instance, problem, start, stop)
    if (limit := instance.study.tariff.import_limit_kw) is not None:
        for stage in np.unique(problem.period_stage):
            _check_import(instance, problem, limit, problem.period_stage == stage)
    if instance.study.emissions.has_hard_cap:
        for year, limit in _hardest_years(instance):
            _check_cap(instance, problem, year, limit)


def advice(instance: Instance) -> str:
    """For a study that passes every test, and has no plan all the same."""
    study = instance.study
    suspects = {
        "site.outages": instance.islanded.any(),
        "emissions.cap_tonnes_per_year": study.emissions.has_hard_cap,
        "tariff.import_limit_kw": study.tariff.import_limit_kw is not None,
        "finance.budget": study.finance.budget is not None,
        "site.dump_power": not study.site.dump_power,
        "the negative prices, at which none is dumped": instance.rates().electricity_per_kwh.min()
        < 0,
        "max_hours_per_year": any(
            g.max_hours_per_year is not None for g in study.of_kind(Generator).values()
        ),
        "min_up_hours": any(
            g.min_up_hours and g.max_hours_per_year is not None
            for g in study.of_kind(Generator).values()
        ),
        "the service stops": any(getattr(unit, "service", ()) for unit in study.equipment.values()),
        "purchase_years": any(line.purchase_years != (1,) for line in instance.timelines.values()),
        "life_years": any(unit.life_years for unit in study.equipment.values()),
        "owned_until_year": any(unit.owned_until_year for unit in study.equipment.values()),
    }
    named = ", ".join(name for name, present in suspects.items() if present)
    gaps = (
        f" Units of {name} wear out before year {line.first_gap}, which is not among the "
        f"purchase_years: their heirs must come sooner, within equipment.{name}.max_units."
        for name, line in instance.timelines.items()
        if line.first_gap
    )
    return f". Raise a max_units{f', or look at {named}' if named else ''}.{''.join(gaps)}"


def _alone(problem: Problem, start: int, stop: int, cost: Floats | None = None) -> Program:
    program, design = problem.program, problem.design_columns
    program = replace(program, cost=0 * program.cost if cost is None else cost, offset=0.0)
    rows = np.arange(len(program.row_lower))[problem.rows_of(start, stop)]
    caps = [at for at, label in enumerate(problem.row_families) if label.name == "carbon_cap"]
    part = program.with_rows(rows[~np.isin(problem.row_family[rows], caps)])
    part = part.with_fixed(design, _most_units(problem))
    return part.with_columns(np.unique(part.matrix.indices))


def _most_units(problem: Problem) -> Floats:
    """A unit that cannot be there yet takes no turn at service either."""
    names = [
        problem.row_families[family].name for family in problem.row_family[problem.design_rows]
    ]
    counted = np.flatnonzero(np.isin(names, ["units_counted", "units_in_order"]))
    return problem.design_program.with_rows(counted).tightened(1).upper


def _first_failure(problem: Problem, start: int, stop: int) -> int | None:
    def fails_by(step: int) -> bool:
        part = _alone(problem, start, step + 1)
        return branch_and_bound(part, _BRIEFLY, Budget()).bound == np.inf

    return bisect_left(range(stop), True, start, key=fails_by) if fails_by(stop - 1) else None


def _demands(instance: Instance, step: int) -> str:
    """Heat and cold may need power too."""
    served, heated = instance.served, _limits(instance, "heat_pump")
    others = {"cooling": served.cooling_kw, "heat": served.heat_kw if heated else None}
    more = [
        f"{kw[step]:,.1f} kW of {name}"
        for name, kw in others.items()
        if kw is not None and kw[step]
    ]
    return " and ".join([f"{served.electricity_kw[step]:,.1f} kW of power", *more])


def _remedy(instance: Instance, step: int) -> str:
    cooled = instance.loads.cooling_kw is not None
    kinds = *_SUPPLIERS, *(("absorption_chiller", "tank") if cooled else ())
    limits = _limits(instance, *kinds)
    remedy = f"Raise {limits}" if limits else "Offer a generator or a battery"
    return _obstacles(instance, step, *kinds) + remedy


def _obstacles(instance: Instance, step: int, *kinds: str) -> str:
    names = (name for name, unit in instance.study.equipment.items() if unit.kind in kinds)
    return obstacles(instance.study, names, instance.year[step])


def _when(instance: Instance, step: int) -> str:
    year = f" in year {instance.year[step]}" * bool(instance.study.why_years_differ)
    return spelled(instance.loads.timestamps[step]) + year


def _stops_for_service(instance: Instance, start: int, last: int) -> str:
    """Names the generators that have a unit out at some time in these steps."""
    out = [
        f"equipment.{name}.service"
        for name, g in instance.study.of_kind(Generator).items()
        if g.service
        and not all(
            g.is_in_service(1 + unit, instance.loads)[start : last + 1].all()
            for unit in range(g.most_installed)
        )
    ]
    return f"A unit is out for service then: see {' and '.join(out)}. " * bool(out)


def _check_outage(instance: Instance, problem: Problem, start: int, stop: int) -> None:
    if (step := _first_failure(problem, start, stop)) is None:
        return
    stamps, is_needed = instance.loads.timestamps, instance.served.electricity_kw[step] > 0
    surplus = " With site.dump_power off, a generator's min_kw must also fit the demand."
    raise InfeasibleError(
        f"the most equipment allowed cannot ride through the outage from {spelled(stamps[start])}: "
        f"it fails at {_when(instance, step)}, when {_demands(instance, step)} must be met. "
        + _stops_for_service(instance, start, step)
        + _remedy(instance, step)
        + (", or lower the outage's critical_share." if is_needed else ".")
        + surplus * (not instance.study.site.dump_power)
    )


def _check_import(instance: Instance, problem: Problem, limit: float, stage: Mask) -> None:
    """Only the day up to a stage's highest demand, and the hours after it, are tried."""
    loads, day = instance.loads, 24 * instance.loads.steps_per_hour
    peak = int(np.where(stage, instance.served.electricity_kw, -np.inf).argmax())
    step = _first_failure(problem, max(peak - day, 0), min(peak + day // 2, loads.steps))
    if step is not None:
        raise InfeasibleError(
            f"the most equipment allowed cannot keep to the limit on import: it fails at "
            f"{_when(instance, step)}, when {_demands(instance, step)} must be met. "
            + _stops_for_service(instance, step, step)
            + f"{_remedy(instance, step)}, or raise tariff.import_limit_kw from {limit:,g}."
        )


def _hardest_years(instance: Instance) -> Iterable[tuple[CalendarYear, float]]:
    """Each takes twelve LPs, so one stands for all with the same cap and units on offer."""
    loads, gas_kg = instance.loads, instance.study.emissions.gas_kg_per_kwh
    kg = instance.grid_kg_per_kwh * loads.electricity_kw + gas_kg * loads.heat_kw
    most = [instance.in_each_step(line.most) for line in instance.timelines.values()]
    alike: dict[object, list[tuple[CalendarYear, float]]] = {}
    for year, limit in instance.carbon_limits:
        units = tuple(units[year.steps].mean() for units in most)
        alike.setdefault((units, round(limit / year.share, 6)), []).append((year, limit))
    return (max(some, key=lambda own: kg[own[0].steps].mean()) for some in alike.values())


def _check_cap(instance: Instance, problem: Problem, year: CalendarYear, limit: float) -> None:
    if (least := _least_tonnes(problem, year)) > limit * (1 + 1e-6) + 1e-6:
        part, kinds = (
            f" {year.share:.1%} of" * (year.share < 1),
            ("solar", "heat_pump", "generator"),
        )
        number = year.year - instance.carbon_limits[0][0].year + 1
        which = f" (year {number})" * bool(instance.study.why_years_differ)
        limits = _limits(instance, *kinds)
        raise InfeasibleError(
            f"no allowed plant meets the carbon cap: in{part} {year.year}{which} it emits at least "
            f"{least:,.1f} tonnes, and {limit:,.1f} are allowed. "
            + _obstacles(instance, year.steps.start, *kinds)
            + f"Raise emissions.cap_tonnes_per_year from {limit / year.share:,g} to "
            f"{np.ceil(least / year.share):,g} or more, or "
            f"{f'raise {limits}' if limits else 'offer solar or a heat pump'}."
        )


def _least_tonnes(problem: Problem, year: CalendarYear) -> float:
    tonnes = 0.0
    for month in year.months:
        column = problem.first_loose + problem.loose.index(Label("emitted_tonnes", (month,)))
        cost = (np.arange(len(problem.program.cost)) == column) * problem.units.column
        start, stop = problem.block_edges[month : month + 2]
        lp = LinearProgram(_alone(problem, start, stop, cost), Budget())
        tonnes += lp.objective if lp.solve() else 0  # it is not the cap that is at fault
    return tonnes


def _limits(instance: Instance, *kinds: str) -> str:
    offers = instance.study.equipment.items()
    return " or ".join(
        f"equipment.{name}.max_units from {u.max_units}" for name, u in offers if u.kind in kinds
    )
