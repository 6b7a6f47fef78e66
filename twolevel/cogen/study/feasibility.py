"""Refuse a study whose heat demand no allowed plant can meet.

Only heat can fall short: the grid has no limit. Surplus is dumped for free, so nothing serves heat
better than every allowed unit at full output, with the tanks kept as full as they can be. The tanks
are pooled at the least of their losses. That is exact if their losses are equal, and otherwise errs
only towards letting a study through.
"""

import math
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.equipment.store import Store
from twolevel.cogen.horizon import spelled
from twolevel.cogen.study.keys import Study
from twolevel.errors import InfeasibleError
from twolevel.loads import Loads, PerStep

_TOLERANCE_KW = 1e-6


@dataclass(frozen=True, eq=False)
class _PooledTank:
    """Levels are in kW for one step."""

    capacity: float
    kept: float  # the share of the level that is left after a step
    gain_kw: PerStep  # the most that can go in; negative where heat must come out
    least_level: PerStep  # the level that each step needs at its start

    def run(self, level: float) -> tuple[float, tuple[int, float] | None]:
        """The closing level, and the first step that falls short with its shortfall."""
        steps = zip(self.gain_kw.tolist(), self.least_level.tolist(), strict=True)
        for step, (gain, least) in enumerate(steps):
            after = self.kept * level + gain
            if (shortfall := max(-after, least - level)) > _TOLERANCE_KW:
                return after, (step, shortfall)
            level = min(after, self.capacity)
        return level, None

    def first_shortfall(self) -> tuple[int, float] | None:
        """From full, and then from the highest opening level that the horizon can restore."""
        closing, short = self.run(self.capacity)
        if short:
            return short
        # Were there no capacity, an opening level x would close at x - fades · x + gained.
        decay = self.kept ** np.arange(len(self.gain_kw), -1, -1)
        fades, gained = 1 - decay[0], decay[1:] @ self.gain_kw
        if gained < fades * closing - _TOLERANCE_KW:
            closing = max(gained, 0) / fades if fades else 0
        return self.run(closing)[1]


def check_heat(study: Study, loads: Loads) -> None:
    limits = [(unit, unit.most_heat()) for unit in study.equipment.values() if unit.most_installed]
    direct_kw, recovered_kw, capacity_kwh = (
        sum(getattr(most, key) * unit.most_installed for unit, most in limits)
        for key in ("heat_kw", "tank_heat_kw", "stored_heat_kwh")
    )
    beyond_boilers = loads.heat_kw - direct_kw
    if study.site.heat_through_tank:  # boilers then cannot fill a tank
        drawn_kw = np.maximum(beyond_boilers, 0)
        least_level = drawn_kw / loads.step_hours
        gain_kw, lacking_kw = recovered_kw - drawn_kw, beyond_boilers.max()
    else:
        least_level = np.zeros(loads.steps)
        gain_kw, lacking_kw = recovered_kw - beyond_boilers, beyond_boilers.max() - recovered_kw
    if lacking_kw <= _TOLERANCE_KW:
        return
    tanks = [unit for unit, most in limits if isinstance(unit, Store) and most.stored_heat_kwh]
    kept = (1 - min((tank.loss_per_hour for tank in tanks), default=0)) ** loads.step_hours
    if short := _PooledTank(
        capacity_kwh / loads.step_hours, kept, gain_kw, least_level
    ).first_shortfall():
        step, kw = short
        raise InfeasibleError(
            f"the most equipment allowed cannot meet the heat demand: at "
            f"{spelled(loads.timestamps[step])} it is {kw:,.{1 if kw >= 1 else 4}f} kW short of "
            f"{loads.heat_kw[step]:,.1f} kW. {_remedy(study, lacking_kw)}"
        )


def _remedy(study: Study, lacking_kw: float) -> str:
    each_kw = {name: unit.most_heat().heat_kw for name, unit in study.equipment.items()}
    boilers = {name: study.equipment[name] for name, kw in each_kw.items() if kw}
    if not boilers:
        return (
            f"Add a boiler ({math.ceil(lacking_kw):,} kW covers every hour), or raise max_units "
            "of a tank or of a generator that recovers heat."
        )
    name, boiler = max(boilers.items(), key=lambda item: (item[1].max_units > 0, each_kw[item[0]]))
    enough = boiler.max_units + math.ceil(lacking_kw / each_kw[name])
    return f"Raise equipment.{name}.max_units from {boiler.max_units}: {enough} covers every hour."
