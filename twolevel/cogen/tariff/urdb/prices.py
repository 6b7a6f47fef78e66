"""Each charge of a URDB record, as the keys of a tariff."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.tariff.calendar import ALL_YEAR, MAX_PERIODS
from twolevel.cogen.tariff.keys import Waiver
from twolevel.cogen.tariff.peaks import DemandUnit
from twolevel.readers.formats.urdb_record import RateTier, UrdbRecord

Keys = dict[str, Any]
#: Where each tier after the first begins, by the keys of its edges, and what it adds to the price.
Steps = list[tuple[dict[str, float], float]]

_EDGES = {"kwh": "above_kwh", "kwh daily": "above_kwh_per_day", "kwh/kw": "above_kwh_per_kw"}
_UNITS = {unit.lower(): unit for unit in get_args(DemandUnit)}
_WINDOWS = (5, 10, 15, 20, 30, 60)
WAIVE = 'To price every kWh as the first tier, set tariff.waive = ["tiers"] (bill: --waive tiers).'


class Unreadable(Exception):
    """The message names the record's own field."""


@dataclass
class Prices:
    """`waived`, `remarks` and `all_day` gather what turns up on the way.

    `all_day` has the periods of a coincident charge that hold in every hour of their months.
    """

    record: UrdbRecord
    waive: frozenset[Waiver] = frozenset()
    waived: dict[str, Waiver] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    all_day: list[Keys] = field(default_factory=list)

    def keys(self) -> Keys:
        periods, tiers = self._energy()
        periods += [*self._period_demand("demand"), *self._coincident_demand()]
        lists = {"periods": _merged(periods), "tiers": _merged(tiers)}
        if max(map(len, lists.values())) > MAX_PERIODS:
            raise Unreadable(f"its schedules have more than {MAX_PERIODS} periods or tiers.")
        keys = self._flat_demand() | self._fixed() | self._minimum() | self._window()
        return keys | lists | {"ratchets": self._ratchets()}

    def _waives(self, what: str, waiver: Waiver) -> bool:
        if waiver in self.waive:
            self.waived[what] = waiver
        return waiver in self.waive

    def _energy(self) -> tuple[list[Keys], list[Keys]]:
        periods, tiers, by_month = [], [], defaultdict(list)
        for month, when, rates in self._scheduled("energy"):
            price = rates[0].price + self.record.fueladjustmentsmonthly[month - 1]
            steps = self._steps(rates, "energyratestructure")
            if price < 0 and steps:  # a step's own negative price has rules that a tier lacks
                price, steps = 0, [({"above_kwh": 0}, price), *steps]
            periods.append({"months": month, **when, "electricity_per_kwh": price})
            by_month[month].append((when, steps))
        for month, parts in by_month.items():
            if all(steps == parts[0][1] for _, steps in parts):
                parts = [({}, parts[0][1])]
            elif self._waives("energyratestructure, with tiers that differ by period", "tiers"):
                continue
            for when, steps in parts:
                tiers += [{"months": month, **when, **at, "extra_per_kwh": by} for at, by in steps]
        return periods, tiers

    def _flat_demand(self) -> Keys:
        structure, months = self.record.flatdemandstructure, self.record.flatdemandmonths
        if not structure:
            return {}
        if months is None and len(structure) > 1:
            raise Unreadable("flatdemandmonths is missing.")
        by_month = [self._period("flatdemandstructure", number) for number in months or [0] * 12]
        tiers = [
            {"months": month, "above_kw": edge["above_kw"], "extra_per_kw": extra}
            for month, rates in enumerate(by_month, start=1)
            for edge, extra in self._steps(rates, "flatdemandstructure")
        ]
        return {
            "demand_per_kw": [rates[0].price for rates in by_month],
            "demand_tiers": _merged(tiers),
            "demand_unit": self._unit("flatdemandunit"),
        }

    def _period_demand(self, kind: str) -> Iterator[Keys]:
        for month, when, rates in self._scheduled(kind):
            first = {"above_kw": 0.0}, rates[0].price
            for edge, extra in (first, *self._steps(rates, f"{kind}ratestructure")):
                if extra:
                    charge = {"demand_per_kw": extra, "demand_above_kw": edge["above_kw"]}
                    unit = self._unit(f"{kind}rateunit")
                    yield {"months": month, **when, **charge, "demand_unit": unit}

    def _coincident_demand(self) -> Iterator[Keys]:
        priced = any(tier.price for tiers in self.record.coincidentratestructure for tier in tiers)
        if priced and not self._waives("coincidentratestructure", "coincident-demand"):
            periods = list(self._period_demand("coincident"))
            self.all_day = _merged([p for p in periods if p["weekday_hours"] == "0-24"])
            yield from periods

    def _ratchets(self) -> list[Keys]:
        record, ratchets = self.record, list[Keys]()
        if record.lookbackpercent and not self._waives("lookbackpercent", "ratchet"):
            flagged = [month for month in ALL_YEAR if record.lookbackmonths[month - 1]]
            if record.lookbackrange:
                ratchets += [{"share": record.lookbackpercent, "months_back": record.lookbackrange}]
            elif flagged:
                ratchets += [{"share": record.lookbackpercent, "peak_months": flagged}]
            else:
                self.remarks.append(
                    "lookbackpercent has neither lookbackrange nor lookbackmonths, so it is not "
                    "charged; tariff.ratchets can say which months count."
                )
        shares = record.demandratchetpercentage
        if any(shares) and not self._waives("demandratchetpercentage", "ratchet"):
            self.remarks.append(
                "demandratchetpercentage is read as each month's least billed demand, as a share "
                "of the highest peak in the eleven months before it."
            )
            each = [{"months": m, "share": shares[m - 1], "months_back": 11} for m in ALL_YEAR]
            ratchets += _merged([ratchet for ratchet in each if ratchet["share"]])
        return ratchets

    def _fixed(self) -> Keys:
        if not (amount := self.record.fixedchargefirstmeter):
            return {"fixed_per_month": self.record.fixedmonthlycharge}
        if (span := self._span("fixedchargeunits")) == "day":
            return {"fixed_per_day": amount}
        return {"fixed_per_month": amount / 12 if span == "year" else amount}

    def _minimum(self) -> Keys:
        spans, keys = {"minmonthlycharge": "month", "annualmincharge": "year"}, Keys()
        for name in (*spans, "mincharge"):
            if (amount := getattr(self.record, name)) and not self._waives(name, "minimum-charge"):
                key = f"minimum_per_{spans.get(name) or self._span('minchargeunits')}"
                keys[key] = max(amount, keys.get(key, 0))
        return keys

    def _window(self) -> Keys:
        if (minutes := self.record.demandwindow) in _WINDOWS:
            return {"demand_window_minutes": round(minutes or 0)}
        if minutes:
            self.remarks.append(
                f"Left out (demandwindow): {minutes:g} is no usual span of minutes."
            )
        return {}

    def _span(self, name: str) -> str:
        unit = getattr(self.record, name)
        if (span := unit.lower().rpartition("/")[2].strip()) not in ("day", "month", "year"):
            raise Unreadable(f"{name} is {unit!r:.40}, not $/day, month or year.")
        return span

    def _unit(self, name: str) -> str:
        unit = getattr(self.record, name) or self.record.demandunits
        spelled = " ".join(unit.lower().split())
        if spelled == "kw" or self._waives(f"{name} {unit}", "demand-unit"):
            return "kW"
        if spelled not in _UNITS:
            raise Unreadable(f"{name} is {unit!r:.40}, not one of {', '.join(_UNITS.values())}.")
        return _UNITS[spelled]

    def _scheduled(self, kind: str) -> Iterator[tuple[int, Keys, list[RateTier]]]:
        """Each period of each month: the month from 1, the period's hours, and its tiers."""
        if not getattr(self.record, structure := f"{kind}ratestructure"):
            return
        days = ("", "") if kind == "coincident" else ("weekday", "weekend")
        names = [f"{kind}{day}schedule" for day in days]
        for name in names:
            if getattr(self.record, name) is None:
                raise Unreadable(f"{name} is missing, and {structure} needs it.")
        calendar = np.stack([getattr(self.record, name) for name in names], axis=1)
        for month, week in enumerate(calendar, start=1):
            for number in np.unique(week).tolist():
                weekdays, weekends = map(_spans, week == number)
                when = {"weekday_hours": weekdays, "weekend_hours": weekends}
                yield month, when, self._period(structure, number)

    def _period(self, structure: str, number: int) -> list[RateTier]:
        periods = getattr(self.record, structure)
        if number >= len(periods):
            raise Unreadable(
                f"a schedule names period {number}, and {structure} has only "
                f"periods 0 to {len(periods) - 1}."
            )
        return periods[number]

    def _steps(self, rates: list[RateTier], structure: str) -> Steps:
        """A tier begins beyond the edges of all before it. The last one has no end."""
        if len({tier.price for tier in rates}) == 1:
            return []
        rises = np.round(np.diff([tier.price for tier in rates]), 10).tolist()
        units = {tier.unit for tier in rates if tier.unit.lower() not in ("kwh", "kw")}
        if min(rises) < 0 or units:
            what = "falling tiers" if min(rises) < 0 else f"tiers in {min(units)}"
            if self._waives(f"{structure}, with {what}", "tiers"):
                return []
        steps, edges = Steps(), dict[str, float]()
        for number, (tier, rise) in enumerate(zip(rates, rises, strict=False), start=1):
            key = _edge_key(tier, structure)
            if key == "above_kwh" and list(edges) == ["above_kwh_per_kw"]:
                raise Unreadable(
                    f"{structure} has tiers in kWh within tiers in kWh/kW, which a record cannot "
                    f"say exactly. Write the tariff as keys, with tariff.tiers. {WAIVE}"
                )
            if tier.max is None:
                self.remarks.append(
                    f"Tier {number} of {structure} has no max, so the later ones are never "
                    "reached. Check that against the tariff's own text."
                )
                break
            if tier.max <= edges.get(key, -1):
                self.remarks.append(
                    f"Tier {number} of {structure} ends before it begins, and is never reached. "
                    "Check that against the tariff's own text."
                )
            edges = edges | {key: min(max(tier.max, edges.get(key, 0)), 1e12)}
            steps += [(edges, rise)] if rise else []
        return steps


def _edge_key(tier: RateTier, structure: str) -> str:
    if structure != "energyratestructure":
        return "above_kw"
    if (key := _EDGES.get(" ".join(tier.unit.lower().split()))) is None:
        raise Unreadable(
            f"{structure} has a tier in {tier.unit!r:.40}, not kWh, kWh daily or kWh/kW. {WAIVE}"
        )
    return key


def _spans(hours: NDArray[np.bool_]) -> str:
    edges = np.flatnonzero(np.diff(hours, prepend=False, append=False))
    return ", ".join(f"{start}-{stop}" for start, stop in edges.reshape(-1, 2))


def _merged(entries: list[Keys]) -> list[Keys]:
    """Join the entries that differ only in their month. Twins within a month both stay."""
    months, seen = defaultdict(list), defaultdict[Any, int](int)
    for entry in entries:
        rest = tuple(item for item in entry.items() if item[0] != "months")
        seen[rest, entry["months"]] += 1
        months[rest, seen[rest, entry["months"]]].append(entry["months"])
    return [{"months": numbers, **dict(rest)} for (rest, _), numbers in months.items()]
