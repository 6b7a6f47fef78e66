"""An entry's generators as the controller knows them: service dates, breakdowns and recent runs."""

import numpy as np

from twolevel.cogen.assess.commitment import Commitment
from twolevel.cogen.assess.window import Tables
from twolevel.cogen.audit import Operation
from twolevel.cogen.equipment.generator import Generator
from twolevel.cogen.equipment.up_down_times import steps_in
from twolevel.method.solver.program import Floats


class Fleet:
    @classmethod
    def all_of(cls, planned: Operation, tables: Tables, start: int) -> list["Fleet"]:
        generators = planned.instance.study.of_kind(Generator).items()
        return [
            cls(n, g, planned, tables, start) for n, g in generators if ("on", n) in tables.column
        ]

    def __init__(
        self, name: str, g: Generator, planned: Operation, tables: Tables, start: int
    ) -> None:
        instance, run = planned.instance, planned.runs[name]
        loads, self.name, self._tables = instance.loads, name, tables
        self._installed = run.installed.astype(float)
        units = range(1, run.installed.max() + 1)
        self._ready = np.array([g.is_in_service(i, loads) & (i <= run.installed) for i in units])
        self._islanded, self._is_for_emergencies = instance.islanded, g.max_hours_per_year == 0
        self._all_ready, self._down = self._ready.sum(axis=0), frozenset[int]()
        self._repair_steps = steps_in(g.mean_hours_to_repair or 0, loads.step_hours)
        self._switch_cost = tables.cost[:, tables.column["starts", name]]
        up, down = (steps_in(h, loads.step_hours) for h in (g.min_up_hours, g.min_down_hours))
        before = run.columns["units_on"].take(
            np.arange(start - tables.back - 1, start), mode="wrap"
        )
        changes = np.diff(before.round().astype(int))
        history = changes.clip(min=0).tolist(), (-changes).clip(min=0).tolist()
        self._commitment = Commitment(up, down, round(before[-1]), *history)
        self._counted = loads.step_hours * ~instance.islanded * bool(g.max_hours_per_year)
        #: By the first step of a calendar year, its hours; and those that are left of this year's.
        self._hours: dict[int, float] = {}
        self._left = np.inf
        for year in instance.rates().calendar.years if g.max_hours_per_year else ():
            hours = (g.max_hours_per_year or 0) * year.share * run.installed[year.steps].mean()
            self._hours[year.steps.start] = hours
            if year.steps.start <= start:
                past = slice(year.steps.start, start)
                self._left = hours - self._counted[past] @ run.columns["units_on"][past]

    def learn(self, down: frozenset[int], now: int) -> bool:
        """Whether any unit, counted from 0, has failed or been repaired."""
        is_news, self._down, self._left = down != self._down, down, self._hours.get(now, self._left)
        return is_news

    def available(self, now: int, steps: int) -> Floats:
        """A unit that is down is expected back after the mean time of a repair."""
        ahead = (now + np.arange(steps)) % len(self._installed)
        units = self._all_ready[ahead].astype(float)
        for unit in self._down:
            units[: self._repair_steps] -= self._ready[unit, ahead[: self._repair_steps]]
        if self._is_for_emergencies:
            units *= np.logical_and.accumulate(self._islanded[ahead])
        if self._counted[now]:
            units = np.minimum(units, max(self._left + 1e-9, 0) // self._counted[now])
        return units

    def range(self, now: int) -> tuple[int, int]:
        available = self.available(now, max(self._commitment.up_steps, 1)).tolist()
        return self._commitment.range(available, self._installed[now])

    def nearest(self, wanted: Floats, now: int) -> Floats:
        installed = self._installed.take(now + np.arange(len(wanted)), mode="wrap")
        return self._commitment.nearest(wanted, self.available(now, len(wanted)), installed)

    def switching(self, counts: Floats, now: int) -> float:
        """The cost of the starts and the stops that these numbers of units need."""
        changes = abs(counts[0] - self._commitment.on) + np.abs(counts[1:] - counts[:-1]).sum()
        return float(changes * self._switch_cost[now])

    def recall(self, past: Floats) -> None:
        """Write its last steps into a table of decisions."""
        own, column = self._commitment, self._tables.column
        past[-1, column["on", self.name]] = own.on
        past[:, column["starts", self.name]] = own.starts
        past[:, column["stops", self.name]] = own.stops

    def ease(self, row_least: Floats, row_most: Floats, available: Floats) -> None:
        """A minimum time gives way to a breakdown, or to the end of a unit's life."""
        if (down := self._tables.row.get(("min_down", self.name))) is not None:
            row_most[:, down] = row_most[:, down].clip(min=0)
            available = np.minimum(available, row_most[:, down])
        if (up := self._tables.row.get(("min_up", self.name))) is not None:
            row_least[:, up] = np.minimum(row_least[:, up], np.minimum.accumulate(available))

    def advance(self, on: int, now: int) -> int:
        """Returns the units that stop before their minimum up time, though none is down."""
        self._left -= on * self._counted[now]
        return self._commitment.advance(on) * (not self._down)
