"""Refuse a study whose heat demand no allowed plant can meet.

Only heat can fall short: the grid has no limit. Surplus is dumped for free, so nothing serves heat
better than every allowed unit at full output, with the tanks kept as full as they can be. The tanks
are pooled at the least of their losses. That is exact if their losses are equal, and otherwise errs
only towards letting a study through.
"""

import math
from dataclasses import dataclass

import numpy as np

from twolevel.cogen.equipment import Boiler, Generator, Tank
from twolevel.cogen.horizon import spelled
from twolevel.cogen.loads import Hourly, Loads
from twolevel.cogen.study import Study
from twolevel.errors import InfeasibleError

_TOLERANCE_KW = 1e-6


@dataclass(frozen=True, eq=False)
class _PooledTank:
    capacity_kwh: float
    kept: float  # the share of the level that is left after an hour
    gain_kw: Hourly  # the most that can go in; negative where heat must come out
    least_kwh: Hourly  # the level that each hour needs at its start

    def run(self, level: float) -> tuple[float, tuple[int, float] | None]:
        """The closing level, and the first hour that falls short with its shortfall."""
        hours = zip(self.gain_kw.tolist(), self.least_kwh.tolist(), strict=True)
        for hour, (gain, least) in enumerate(hours):
            after = self.kept * level + gain
            if (shortfall := max(-after, least - level)) > _TOLERANCE_KW:
                return after, (hour, shortfall)
            level = min(after, self.capacity_kwh)
        return level, None

    def first_shortfall(self) -> tuple[int, float] | None:
        """From full, and then from the highest opening level that the horizon can restore."""
        closing, short = self.run(self.capacity_kwh)
        if short:
            return short
        # Were there no capacity, an opening level x would close at x - fades · x + gained.
        decay = self.kept ** np.arange(len(self.gain_kw), -1, -1)
        fades, gained = 1 - decay[0], decay[1:] @ self.gain_kw
        if gained < fades * closing - _TOLERANCE_KW:
            closing = max(gained, 0) / fades if fades else 0
        return self.run(closing)[1]


def check_heat(study: Study, loads: Loads) -> None:
    boiler_kw = sum(b.max_kw * b.most_installed for b in study.of_kind(Boiler).values())
    recovered_kw = sum(
        g.max_kw * g.heat_per_kwh * g.most_installed for g in study.of_kind(Generator).values()
    )
    beyond_boilers = loads.heat_kw - boiler_kw
    if study.site.heat_through_tank:  # boilers then cannot fill a tank
        least_kwh = np.maximum(beyond_boilers, 0)
        gain_kw, lacking_kw = recovered_kw - least_kwh, beyond_boilers.max()
    else:
        least_kwh = np.zeros(loads.hours)
        gain_kw, lacking_kw = recovered_kw - beyond_boilers, beyond_boilers.max() - recovered_kw
    if lacking_kw <= _TOLERANCE_KW:
        return
    tanks = [tank for tank in study.of_kind(Tank).values() if tank.most_installed]
    capacity_kwh = sum(tank.capacity_kwh * tank.most_installed for tank in tanks)
    kept = 1 - min((tank.loss_per_hour for tank in tanks), default=0)
    if short := _PooledTank(capacity_kwh, kept, gain_kw, least_kwh).first_shortfall():
        hour, kw = short
        raise InfeasibleError(
            f"the most equipment allowed cannot meet the heat demand: at "
            f"{spelled(loads.timestamps[hour])} it is {kw:,.{1 if kw >= 1 else 4}f} kW short of "
            f"{loads.heat_kw[hour]:,.1f} kW. {_remedy(study, lacking_kw)}"
        )


def _remedy(study: Study, lacking_kw: float) -> str:
    boilers = study.of_kind(Boiler)
    if not boilers:
        return (
            f"Add a boiler ({math.ceil(lacking_kw):,} kW covers every hour), or raise max_units "
            "of a tank or of a generator that recovers heat."
        )
    name, boiler = max(boilers.items(), key=lambda item: (item[1].max_units > 0, item[1].max_kw))
    enough = boiler.max_units + math.ceil(lacking_kw / boiler.max_kw)
    return f"Raise equipment.{name}.max_units from {boiler.max_units}: {enough} covers every hour."
