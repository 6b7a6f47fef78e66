"""A receding-horizon controller. It is told one step at a time, so it cannot see ahead.

It plans a day and a half on a forecast, and plans again daily, or when something has gone
otherwise. In each step it meets the true demand with the units that are up, and prices the stores
and the yearly limits as its latest plan does.
"""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from twolevel.cogen.assess.dispatch import COLD, GRID, HEAT, POWER, SUN, dispatch_of
from twolevel.cogen.assess.fleet import Fleet
from twolevel.cogen.assess.forecast import from_the_past, volatility
from twolevel.cogen.assess.window import Numbers, Tables, Window
from twolevel.cogen.audit import Operation
from twolevel.errors import NoPlanError
from twolevel.method.solver.program import Floats, Ints

_WINDOW_HOURS, _PLAN_HOURS, _FEWEST_HOURS = 36, 24, 3
#: It plans again once a store is this share of its capacity from where it was to be.
_DRIFT = 0.25
#: A number of running units is rounded up from these fractions on.
_THRESHOLDS = (0.25, 0.01, 0.55)
#: Then this many tries are made at moving a start or a stop, if the last plan held for its day.
_MOST_SHIFTS = 4
#: By this share, a store's energy or an allowance is worth more if it is short of the plan.
_HOLDING = 0.05
#: A peak is expensive, so it plans on more demand and less sun, by this share of their volatility.
_CAUTION = 0.5
#: The readings of a step are the demands for power, heat and cold, the sun's kW, and then the COPs.
_DEMANDS, _SUN = np.arange(3), 3


@dataclass(frozen=True, eq=False)
class _Outlook:
    """A plan from the step `start` on: its decisions, and the prices that it puts on things."""

    start: int
    cost: float
    x: Floats
    values: Floats  # in each step, of a kWh in each store, and of using more of each allowance
    reduced_costs: Floats  # of the numbers of running units


class Controller:
    """It takes over in the step `start`, from the plan's state.

    With an `oracle` of every step's readings, its forecast is perfect.
    """

    def __init__(self, planned: Operation, start: int, oracle: Floats | None = None) -> None:
        instance, self._oracle = planned.instance, oracle
        self._dispatch = dispatch = dispatch_of(planned)
        self.tables = tables = Tables(dispatch)
        self._first = self._now = start
        self._per_hour, self._steps = instance.loads.steps_per_hour, instance.loads.steps
        calendar = instance.rates().calendar
        self._month = calendar.held(np.arange(len(calendar.months), dtype=float))
        self._year_starts = {year.steps.start for year in calendar.years}
        self._shares = instance.critical_share
        self._fleets = Fleet.all_of(planned, tables, start)
        self.converters = [name for *_, name in dispatch.converting]
        self.stores = [name for kind, name in dispatch.columns if kind == "level"]
        self._levels = self._columns([("level", name) for name in self.stores])
        self._store_rows = np.array([tables.row["store", n] for n in self.stores], dtype=np.intp)
        self._allowed = self._columns([allowance.key for allowance in dispatch.allowances])
        self._on = self._columns([("on", fleet.name) for fleet in self._fleets])
        self._troubles = self._columns(
            [k for k in dispatch.columns if k[0] in ("surplus", "unmet")]
        )
        self._balances = [tables.row[key] for key in (POWER, HEAT, COLD)]
        kinds = ("switching", "min_up", "min_down")
        timing = [at for key, at in tables.row.items() if key[0] in kinds]
        ahead, allowed = _WINDOW_HOURS * self._per_hour, [*self._allowed]
        self._relaxed = Window(dispatch, tables, ahead, allowed)
        self._window = Window(dispatch, tables, ahead, allowed, without=timing)
        self._valued = np.append(self._levels, self._allowed)
        self._step = Window(dispatch, tables, 1, [*self._valued], without=timing)
        self._varying = (
            np.array([values for *_, values in dispatch.varying]).reshape(-1, self._steps).T
        )
        self._peak_prices = np.array([p.price for p in dispatch.peaks]).reshape(-1, self._steps).T
        self._past = np.zeros((tables.back, len(tables.column)))
        self._past[-1, self._levels] = [planned.runs[n].columns["kwh"][start] for n in self.stores]
        self._seen = np.zeros((self._steps - start, 4 + len(self.converters)))
        self._peaks = np.zeros(len(dispatch.peaks))
        is_new = start in self._year_starts
        self._used = np.array(
            [0 if is_new else a.due[start - 1] for a in dispatch.allowances], float
        )
        self._outlook: _Outlook | None = None
        self.early_stops = 0

    def _columns(self, keys: list[tuple[str, str]]) -> Ints:
        return np.array([self.tables.column[key] for key in keys], dtype=np.intp)

    def decide(self, readings: Floats, down: dict[str, frozenset[int]]) -> Floats:
        """The next step's decisions. `down` has, by entry, the units that have broken down."""
        now = self._now
        self._seen[now - self._first] = readings
        if self._month[now] != self._month[now - 1]:
            self._peaks[:] = 0
        if now in self._year_starts:
            self._used[:] = 0
        news = [fleet.learn(down.get(fleet.name, frozenset()), now) for fleet in self._fleets]
        if self._outlook is None or any(news) or self._is_stale(self._outlook):
            self._outlook = self._plan()
        x = self._react(readings, self._outlook)
        for fleet, on in zip(self._fleets, x[self._on].tolist(), strict=True):
            self.early_stops += fleet.advance(round(on), now)
        within = np.isfinite(self.tables.row_most[now, self.tables.peak_rows])
        self._peaks = np.maximum(self._peaks, within * x[self.tables.column[GRID]])
        self._past[:-1], self._past[-1] = self._past[1:], x
        self._used += x[self._allowed]
        self._now += 1
        return x

    def _is_stale(self, outlook: _Outlook) -> bool:
        age = self._now - outlook.start
        if age >= _PLAN_HOURS * self._per_hour or age < _FEWEST_HOURS * self._per_hour:
            return age >= _PLAN_HOURS * self._per_hour
        drift = np.abs(self._past[-1, self._levels] - outlook.x[age - 1, self._levels])
        return bool((drift > _DRIFT * self.tables.most[self._now, self._levels] + 1e-6).any())

    def _numbers(self, window: Window, readings: Floats) -> Numbers:
        """For the window from now on. The horizon goes round, as in the plan."""
        t, steps = self.tables, (self._now + np.arange(window.steps)) % self._steps
        past, most = window.of_past(self._past), t.most[steps]
        row_least, row_most = t.row_least[steps] - past, t.row_most[steps] - past
        row_least[:, self._balances] = readings[:, _DEMANDS]
        row_least[:, self._balances[0]] *= self._shares[steps]
        row_most[:, self._balances[0]] = row_least[:, self._balances[0]]
        most[:, t.column[SUN]] = readings[:, _SUN]
        so_far = np.outer(self._month[steps] == self._month[self._now], self._peaks)
        row_most[:, t.peak_rows] = np.maximum(row_most[:, t.peak_rows], so_far)
        cops = np.maximum(readings[:, _SUN + 1 :], 0.1)
        varying, least = np.hstack([self._varying[steps], -1 / cops]), np.zeros(most.shape)
        return Numbers(t.cost[steps], least, most, row_least, row_most, varying, *[np.zeros(0)] * 3)

    def _plan(self) -> _Outlook:
        window, now, allowances = self._window, self._now, self._dispatch.allowances
        if self._oracle is None:
            seen = self._seen[: now + 1 - self._first]
            readings = from_the_past(seen, _DEMANDS, window.steps, 24 * self._per_hour)
            margins = _CAUTION * volatility(seen, 24 * self._per_hour)
            readings[1:, [0, _SUN]] *= 1 + margins[[0, _SUN]] * [1, -1]
        else:
            readings = self._oracle.take(now + np.arange(window.steps), axis=0, mode="wrap")
        for fleet in self._fleets:
            fleet.recall(self._past)
        n, last = self._numbers(window, readings), now + window.steps - 1
        for fleet, on in zip(self._fleets, self._on, strict=True):
            n.most[:, on] = fleet.available(now, window.steps)
            fleet.ease(n.row_least, n.row_most, n.most[:, on])
        n.own_most = np.array([self._due(a.due, last) for a in allowances]) - self._used
        n.own_least, dear = np.full(len(allowances), -np.inf), [a.price[now] for a in allowances]
        n.own_cost = np.concatenate([self._peak_prices[now], dear, np.zeros(len(dear))])
        self._relaxed.load(n)
        relaxed = self._relaxed.solve(n.least, n.most)
        window.load(n)
        wanted = np.tile(self._past[-1, self._on], (window.steps, 1))
        return self._rounded(n, wanted if relaxed is None else relaxed[1][:, self._on])

    def _due(self, due: Floats, last: int) -> float:
        """What may have been used by this step. A new year brings its own on top."""
        ends = [start for start in (*self._year_starts, self._steps) if self._now < start <= last]
        return float(due[last % self._steps] + (due[min(ends) - 1] if ends else 0))

    def _rounded(self, n: Numbers, wanted: Floats) -> _Outlook:
        """The cheapest of a few ways to make the numbers of running units whole, improved."""
        tried: dict[bytes, _Outlook] = {}

        def with_counts(counts: Floats) -> _Outlook:
            switching = 0.0
            for at, fleet in enumerate(self._fleets):
                counts[:, at] = fleet.nearest(counts[:, at], self._now)
                switching += fleet.switching(counts[:, at], self._now)
            if (key := counts.tobytes()) not in tried:
                n.least[:, self._on] = n.most[:, self._on] = counts
                cost, x, _ = _solved(self._window.solve(n.least, n.most))
                duals, own, reduced = self._window.duals()
                values = np.hstack([-duals[1:, self._store_rows], np.tile(own, (len(x) - 1, 1))])
                prices = values, reduced[:, self._on]
                tried[key] = _Outlook(self._now, cost + switching, x, *prices)
            return tried[key]

        roundings = {(up := np.floor(wanted + 1 - t)).tobytes(): up for t in _THRESHOLDS}
        best = min(map(with_counts, roundings.values()), key=attrgetter("cost"))
        failed = set[tuple[int, int, int]]()
        last, day = self._outlook, _PLAN_HOURS * self._per_hour
        for _ in range(_MOST_SHIFTS if last is None or self._now - last.start >= day else 0):
            counts = best.x[:, self._on].round()
            moves = (m for m in self._shifts(counts, best.reduced_costs) if m not in failed)
            if (move := next(moves, None)) is None:
                break
            step, at, change = move
            counts[step, at] += change
            if (other := with_counts(counts)).cost < best.cost - 1e-9:
                best = other
            else:
                failed.add(move)
        return best

    def _shifts(self, counts: Floats, reduced_costs: Floats) -> list[tuple[int, int, int]]:
        """Each moves a start or a stop by a step: (step, entry, change), the most hopeful first."""
        padded = np.vstack([self._past[-1, self._on], counts])[: _PLAN_HOURS * self._per_hour + 2]
        moves = []
        for step, at in np.argwhere(changes := np.sign(np.diff(padded, axis=0))).tolist():
            change = int(changes[step, at])
            moves += [(step, at, -change), (step - 1, at, change)][: 1 + (step > 0)]
        gains = {move: -move[2] * reduced_costs[move[:2]] for move in moves}
        return sorted((move for move in moves if gains[move] > 1e-6), key=lambda m: -gains[m])

    def _react(self, readings: Floats, outlook: _Outlook) -> Floats:
        n, now, age = (
            self._numbers(self._step, readings[None]),
            self._now,
            self._now - outlook.start,
        )
        values, n.own_least = outlook.values[age], outlook.x[age, self._valued]
        holding, n.own_most = _HOLDING * np.abs(values) + 1e-4, n.own_least
        n.own_cost = np.concatenate([self._peak_prices[now], holding - values, holding + values])
        self._step.load(n)
        ranges = [fleet.range(now) for fleet in self._fleets]
        planned = zip(outlook.x[age, self._on].tolist(), ranges, strict=True)
        counts = tuple(min(max(round(on), least), most) for on, (least, most) in planned)
        best = self._at(n, counts)
        if best.is_troubled:
            best = self._searched(n, best, ranges)
        if best.surplus_kw:  # units trip, rather than dump what may not be dumped
            best = self._searched(n, best, [(0, most) for _, most in ranges])
        return best.x

    def _at(self, n: Numbers, counts: tuple[int, ...]) -> "_Trial":
        n.least[0, self._on] = n.most[0, self._on] = counts
        cost, (x,), own = _solved(self._step.solve(n.least, n.most))
        pairs = zip(self._fleets, counts, strict=True)
        cost += sum(fleet.switching(np.array([on]), self._now) for fleet, on in pairs)
        excess = x[self._troubles].sum() + own[: len(self._peaks)].sum()
        return _Trial(round(x[self._troubles[0]], 6), cost, counts, x, excess > 1e-6)

    def _searched(self, n: Numbers, best: "_Trial", ranges: list[tuple[int, int]]) -> "_Trial":
        """Start or stop one unit at a time, for as long as that helps."""
        tried = {best.counts: best}
        while True:
            for at, (least, most) in enumerate(ranges):
                for on in (best.counts[at] - 1, best.counts[at] + 1):
                    counts = (*best.counts[:at], on, *best.counts[at + 1 :])
                    if least <= on <= most and counts not in tried:
                        tried[counts] = self._at(n, counts)
            better = min(tried.values(), key=attrgetter("surplus_kw", "cost"))
            if better is best or not better.is_troubled:
                return better
            best = better


@dataclass(frozen=True, eq=False)
class _Trial:
    """One step with these numbers of units. It is troubled by a new peak, a surplus or a lack."""

    surplus_kw: float
    cost: float
    counts: tuple[int, ...]
    x: Floats
    is_troubled: bool


def _solved(found: tuple[float, Floats, Floats] | None) -> tuple[float, Floats, Floats]:
    if found is None:
        raise NoPlanError("HiGHS failed on a step of the replay: look for extreme figures")
    return found
