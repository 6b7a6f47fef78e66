"""Refuse a study whose demand for heat or cold no allowed plant can meet.

A surplus of either is dumped for free, so nothing serves them better than every allowed unit at
full output, with the tanks kept as full as they can be. The tanks are pooled at the least of their
losses. That errs only towards letting a study through, as does leaving out service stops, outages
and the heat that absorption chillers take.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from twolevel.cogen.equipment.store import Store
from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.horizon import spelled, year_of_each_hour
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import obstacles, timelines_of
from twolevel.errors import InfeasibleError
from twolevel.loads import Loads, PerStep

_TOLERANCE_KW = 1e-6


@dataclass(frozen=True, eq=False)
class _PooledTank:
    """Levels are in kW for one step."""

    capacity: PerStep
    kept: float  # the share of the level that is left after a step
    gain_kw: PerStep  # the most that can go in; negative where heat must come out
    least_level: PerStep  # the level that each step needs at its start

    def run(self, level: float) -> tuple[float, tuple[int, float] | None]:
        """The closing level, and the first step that falls short with its shortfall."""
        series = self.gain_kw, self.least_level, np.roll(self.capacity, -1)
        steps = zip(*(values.tolist() for values in series), strict=True)
        for step, (gain, least, room) in enumerate(steps):
            after = self.kept * level + gain
            if (shortfall := max(-after, least - level)) > _TOLERANCE_KW:
                return after, (step, shortfall)
            level = min(after, room)
        return level, None

    def first_shortfall(self) -> tuple[int, float] | None:
        """From full, and then from the highest opening level that the horizon can restore."""
        closing, short = self.run(self.capacity[0])
        if short:
            return short
        # Were there no capacity, an opening level x would close at x - fades · x + gained.
        decay = self.kept ** np.arange(len(self.gain_kw), -1, -1)
        fades, gained = 1 - decay[0], decay[1:] @ self.gain_kw
        if gained < fades * closing - _TOLERANCE_KW:
            closing = max(gained, 0) / fades if fades else 0
        return self.run(closing)[1]


def check_heat(study: Study, loads: Loads) -> None:
    beyond_boilers = loads.heat_kw - _most(study, loads, "heat_kw")
    recovered_kw = _most(study, loads, "tank_heat_kw")
    if study.site.heat_through_tank:  # boilers then cannot fill a tank
        drawn_kw = np.maximum(beyond_boilers, 0)
        least_level = drawn_kw / loads.step_hours
        gain_kw, lacking_kw = recovered_kw - drawn_kw, beyond_boilers.max()
    else:
        least_level = np.zeros(loads.steps)
        gain_kw, lacking_kw = recovered_kw - beyond_boilers, (beyond_boilers - recovered_kw).max()
    if lacking_kw > _TOLERANCE_KW:
        otherwise = "a tank or of a generator that recovers heat"
        remedy = partial(_remedy, study, "heat_kw", lacking_kw, "boiler", otherwise)
        tank = _pooled(study, loads, "stored_heat_kwh", gain_kw, least_level)
        _check(study, tank, loads, "heat", remedy)


def check_cold(study: Study, loads: Loads) -> None:
    if loads.cooling_kw is None:
        return
    gain_kw = _most(study, loads, "cold_kw") - loads.cooling_kw
    if (lacking_kw := -gain_kw.min()) > _TOLERANCE_KW:
        remedy = partial(_remedy, study, "cold_kw", lacking_kw, "chiller", "a cold store")
        tank = _pooled(study, loads, "stored_cold_kwh", gain_kw, 0 * gain_kw)
        _check(study, tank, loads, "cooling", remedy)


def _most(study: Study, loads: Loads, flow: str) -> PerStep:
    each = (getattr(line.unit.most(), flow) * line.most for line in timelines_of(study).values())
    by_year = sum(each, np.zeros(study.finance.years))
    return loads.by_step(by_year.take(year_of_each_hour(loads), mode="clip"))


def _pooled(
    study: Study, loads: Loads, stored: str, gain_kw: PerStep, least: PerStep
) -> _PooledTank:
    tanks = [u for u in study.equipment.values() if getattr(u.most(), stored) * u.most_installed]
    loss = min((tank.loss_per_hour for tank in tanks if isinstance(tank, Store)), default=0)
    capacity = _most(study, loads, stored) / loads.step_hours
    return _PooledTank(capacity, (1 - loss) ** loads.step_hours, gain_kw, least)


def _check(
    study: Study, tank: _PooledTank, loads: Loads, what: str, remedy: Callable[[int], str]
) -> None:
    if short := tank.first_shortfall():
        step, kw = short
        year = 1 + int(year_of_each_hour(loads)[step // loads.steps_per_hour])
        when = f" in year {year}" * bool(study.why_years_differ or year > 1)
        raise InfeasibleError(
            f"the most equipment allowed cannot meet the {what} demand{when}: at "
            f"{spelled(loads.timestamps[step])} it is {kw:,.{1 if kw >= 1 else 4}f} kW short of "
            f"{loads.demands()[f'{what}_kw'][step]:,.1f} kW. {remedy(year)}"
        )


def _remedy(
    study: Study, flow: str, lacking_kw: float, kind: str, otherwise: str, year: int
) -> str:
    each_kw = {name: getattr(unit.most(), flow) for name, unit in study.equipment.items()}
    helpers = [name for name, unit in study.equipment.items() if _serves(unit, flow)]
    if fewer := obstacles(study, helpers, year):
        return f"{fewer}Change that, or offer more units that can serve then."
    makers = {name: study.equipment[name] for name, kw in each_kw.items() if kw}
    if not makers:
        return (
            f"Add a {kind} ({math.ceil(lacking_kw):,} kW covers every hour), or raise max_units "
            f"of {otherwise}."
        )
    name, unit = max(makers.items(), key=lambda item: (item[1].max_units > 0, each_kw[item[0]]))
    enough = unit.max_units + math.ceil(lacking_kw / each_kw[name])
    return f"Raise equipment.{name}.max_units from {unit.max_units}: {enough} covers every hour."


def _serves(unit: Unit, flow: str) -> bool:
    what = flow.removesuffix("_kw")
    return any(amount for key, amount in vars(unit.most()).items() if what in key)


def check_budget(study: Study) -> None:
    lines = timelines_of(study).values()
    required = sum(line.unit.capital(line.unit.min_units, line.purchase_years[0]) for line in lines)
    if (budget := study.finance.budget) is not None and required > budget:
        raise InfeasibleError(
            f"the min_units cost {required:,.0f}, and finance.budget is {budget:,.0f}: "
            "raise the budget, or lower a min_units"
        )
