"""Write a URDB record out as the keys of a tariff, or refuse by name what those cannot say."""

import difflib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.tariff.keys import Tariff, Waiver
from twolevel.errors import InputError
from twolevel.readers.formats.urdb_record import RateTier, UrdbRecord, read_record
from twolevel.schema import validate

Keys = dict[str, Any]
#: Where each tier after the first begins, and how much it adds to the price.
Steps = tuple[tuple[float, float], ...]

_NOT_MODELLED: dict[str, Waiver] = {
    "demandratchetpercentage": "ratchet",
    "lookbackpercent": "ratchet",
    "mincharge": "minimum-charge",
    "minmonthlycharge": "minimum-charge",
    "annualmincharge": "minimum-charge",
    "coincidentratestructure": "coincident-demand",
}
_IF_WAIVED: dict[Waiver, str] = {
    "ratchet": "each month pays for its own peak",
    "tiers": "the first tier's price holds throughout",
    "minimum-charge": "no minimum is charged",
    "coincident-demand": "that charge is left out",
    "demand-unit": "the price is taken as per kW and month",
}
#: What a bill for hourly kW through one meter cannot depend on.
_NOTED = {
    "demandreactivepowercharge": "the charge for reactive power, which the loads do not give",
    "fixedchargeeaaddl": "the charge for further meters",
    "dgrules": "the rules for selling power; tariff.export_per_kwh prices that",
    "usenetmetering": "net metering; tariff.export_per_kwh prices power sold",
    "energyattrs": "remarks on energy charges, which you should read",
    "demandattrs": "remarks on demand charges, which you should read",
    "fixedattrs": "remarks on fixed charges, which you should read",
}
_ALL_DAY = {"weekday_hours": "0-24", "weekend_hours": "0-24"}


def with_urdb(tariff: Tariff, notes: list[str]) -> Tariff:
    """The same tariff, with the record's prices in place of its path."""
    assert tariff.urdb is not None
    record = read_record(tariff.urdb)
    reading = _Reading(record, str(tariff.urdb))
    keys = tariff.model_dump(exclude={"urdb", "waive"}, exclude_none=True) | reading.prices()
    key, amount = reading.fixed_charge()
    keys[key] += amount

    found = reading.unmodelled | {n: w for n, w in _NOT_MODELLED.items() if record.has(n)}
    if refused := [
        f"{tariff.urdb}: {what} changes the bill and is not modelled. To go on so that "
        f'{_IF_WAIVED[waiver]}, set tariff.waive = ["{waiver}"] (bill: --waive {waiver}).'
        for what, waiver in found.items()
        if waiver not in tariff.waive
    ]:
        raise InputError("\n".join(refused))
    title = ", ".join(filter(None, (record.utility, record.name))) or "a URDB record"
    remarks = [
        f"The tariff is {title}.",
        *(f"Waived: {what}, so {_IF_WAIVED[waiver]}." for what, waiver in found.items()),
        *_left_out(record),
    ]
    notes.extend(f"{tariff.urdb.name}: {remark}" for remark in remarks)
    return validate(Tariff, keys, str(tariff.urdb))


def _left_out(record: UrdbRecord) -> Iterator[str]:
    yield from (f"Left out ({name}): {what}." for name, what in _NOTED.items() if record.has(name))
    if any(tier.sell for tiers in record.energyratestructure for tier in tiers):
        yield "Left out (sell): the prices of power sold; tariff.export_per_kwh sets them."
    if not record.energyratestructure:
        yield "It has no price per kWh."
    if record.servicetype.lower().startswith(("delivery", "energy")) and (
        "standard" not in record.servicetype.lower()
    ):
        yield f"Its service type is {record.servicetype}, so it is only a part of the bill."
    if record.has("enddate"):
        yield "It has an end date, so a newer record may have replaced it."


@dataclass
class _Reading:
    """`unmodelled` gathers the features that turn up on the way."""

    record: UrdbRecord
    place: str
    unmodelled: dict[str, Waiver] = field(default_factory=dict)

    def prices(self) -> Keys:
        self._check_spelling()
        periods, tiers = self._energy()
        flat, flat_tiers = self._flat_demand()
        periods = [*periods, *flat_tiers, *self._period_demand()]
        return {"demand_per_kw": flat, "periods": _merged(periods), "tiers": _merged(tiers)}

    def fixed_charge(self) -> tuple[str, float]:
        amount, unit = self.record.fixedchargefirstmeter, self.record.fixedchargeunits
        if not amount:
            return "fixed_per_month", self.record.fixedmonthlycharge
        match unit.lower().rpartition("/")[2].strip():
            case "day":
                return "fixed_per_day", amount
            case "month":
                return "fixed_per_month", amount
            case "year":
                return "fixed_per_month", amount / 12
        raise InputError(f"{self.place}: fixedchargeunits is {unit!r}, not $/day, month or year.")

    def _check_spelling(self) -> None:
        """A misspelt field would drop its charge without a word."""
        known = [*UrdbRecord.model_fields, *_NOT_MODELLED]
        for name in (self.record.model_extra or {}).keys() - _NOT_MODELLED:
            for close in difflib.get_close_matches(name[:60], known, n=1, cutoff=0.93):
                raise InputError(f"{self.place}: {name} is no URDB field; did you mean {close}?")

    def _energy(self) -> tuple[list[Keys], list[Keys]]:
        periods, tiers = [], []
        steps_by_month = defaultdict(set)
        for month, when, rates in self._scheduled("energy"):
            price = rates[0].price + self.record.fueladjustmentsmonthly[month - 1]
            periods.append({"months": month, **when, "electricity_per_kwh": price})
            steps_by_month[month].add(self._steps(rates, "energyratestructure"))
        for month, (steps, *others) in steps_by_month.items():
            if others:  # the record does not say how the periods share a month's allowance
                self.unmodelled["energyratestructure, with tiers that differ by period,"] = "tiers"
                continue
            tiers += [{"months": month, "above_kwh": a, "extra_per_kwh": e} for a, e in steps]
        return periods, tiers

    def _flat_demand(self) -> tuple[list[float], list[Keys]]:
        structure, months = self.record.flatdemandstructure, self.record.flatdemandmonths
        if not structure:
            return [0] * 12, []
        self._check_unit("flatdemandunit")
        if months is None and len(structure) > 1:
            raise InputError(f"{self.place}: flatdemandmonths is missing.")
        by_month = [self._period("flatdemandstructure", number) for number in months or [0] * 12]
        tiers = [
            {"months": month, **_ALL_DAY, "demand_per_kw": extra, "demand_above_kw": above}
            for month, rates in enumerate(by_month, start=1)
            for above, extra in self._steps(rates, "flatdemandstructure")
        ]
        return [rates[0].price for rates in by_month], tiers

    def _period_demand(self) -> Iterator[Keys]:
        for month, when, rates in self._scheduled("demand"):
            for above, extra in ((0, rates[0].price), *self._steps(rates, "demandratestructure")):
                if extra:
                    self._check_unit("demandrateunit")
                    charge = {"demand_per_kw": extra, "demand_above_kw": above}
                    yield {"months": month, **when, **charge}

    def _scheduled(self, kind: str) -> Iterator[tuple[int, Keys, list[RateTier]]]:
        """Each period of each month: the month from 1, the period's hours, and its tiers."""
        if not getattr(self.record, structure := f"{kind}ratestructure"):
            return
        names = [f"{kind}weekdayschedule", f"{kind}weekendschedule"]
        for name in names:
            if getattr(self.record, name) is None:
                raise InputError(f"{self.place}: {name} is missing, and {structure} needs it.")
        calendar = np.stack([getattr(self.record, name) for name in names], axis=1)
        for month, week in enumerate(calendar, start=1):
            for number in np.unique(week).tolist():
                when = dict(zip(_ALL_DAY, map(_spans, week == number), strict=True))
                yield month, when, self._period(structure, number)

    def _period(self, structure: str, number: int) -> list[RateTier]:
        periods = getattr(self.record, structure)
        if number >= len(periods):
            raise InputError(
                f"{self.place}: a schedule names period {number}, and {structure} has only "
                f"periods 0 to {len(periods) - 1}."
            )
        return periods[number]

    def _steps(self, rates: list[RateTier], structure: str) -> Steps:
        """Only rising tiers keep the cost convex, and so the model free of further binaries."""
        if len({tier.price for tier in rates}) == 1:
            return ()
        limits = [tier.max or 0 for tier in rates[:-1]]
        if any(low >= high for low, high in pairwise([0, *limits])):
            raise InputError(f"{self.place}: each tier of {structure} needs a rising max.")
        rises = [round(high.price - low.price, 10) for low, high in pairwise(rates)]
        units = {tier.unit for tier in rates if tier.unit.lower() not in ("kwh", "kw")}
        if min(rises) < 0 or units:
            what = "falling tiers" if min(rises) < 0 else f"tiers in {min(units)}"
            self.unmodelled[f"{structure}, with {what},"] = "tiers"
            return ()
        return tuple((limit, rise) for limit, rise in zip(limits, rises, strict=True) if rise)

    def _check_unit(self, name: str) -> None:
        unit = getattr(self.record, name) or self.record.demandunits
        if unit.strip().lower() != "kw":
            self.unmodelled[f"{name} {unit}"] = "demand-unit"


def _spans(hours: NDArray[np.bool_]) -> str:
    edges = np.flatnonzero(np.diff(hours, prepend=False, append=False))
    return ", ".join(f"{start}-{stop}" for start, stop in edges.reshape(-1, 2))


def _merged(entries: list[Keys]) -> list[Keys]:
    """Join the entries that differ only in their month."""
    months = defaultdict(list)
    for entry in entries:
        months[tuple(item for item in entry.items() if item[0] != "months")].append(entry["months"])
    return [{"months": numbers, **dict(rest)} for rest, numbers in months.items()]
