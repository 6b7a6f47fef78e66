"""Join a URDB record's prices with a study's own keys, less what the study waives."""

import difflib
import json
import re
from collections.abc import Iterator

from twolevel.cogen.tariff.keys import Tariff, Waiver
from twolevel.cogen.tariff.urdb.coincident import without_hours
from twolevel.cogen.tariff.urdb.prices import WAIVE, Prices, Unreadable
from twolevel.errors import InputError
from twolevel.readers.formats.urdb_record import UrdbRecord, read_record
from twolevel.readers.options import WARNING
from twolevel.schema import validate

_IF_WAIVED: dict[Waiver, str] = {
    "ratchet": "each month pays for its own peak",
    "tiers": "the first tier's price holds throughout",
    "minimum-charge": "no minimum is charged",
    "coincident-demand": "that charge is left out",
    "demand-unit": "the price is taken as per kW and month",
}
#: What a bill for kW through one meter cannot depend on.
_NOTED = {
    "demandreactivepowercharge": "the charge for reactive power, which the loads do not give",
    "fixedchargeeaaddl": "the charge for further meters",
    "dgrules": "the rules for selling power; tariff.net_metering or export_per_kwh sets them",
    "usenetmetering": "net metering; tariff.net_metering turns it on",
    "energyattrs": "remarks on energy charges, which you should read",
    "demandattrs": "remarks on demand charges, which you should read",
    "fixedattrs": "remarks on fixed charges, which you should read",
}
_REMARKS = re.compile(r"comments$|attrs$|^description$")
_A_RATCHET = re.compile(
    r"ratchet|(demand|kw|kva|peak)[^.]{0,120}(preceding|previous|prior|past|last)\W[^.]{0,30}months",
    re.IGNORECASE,
)


def with_urdb(tariff: Tariff, notes: list[str]) -> tuple[Tariff, Tariff | None]:
    """The tariff with the record's prices in place of its path; and that with nothing waived.

    A coincident charge that the study's own periods replace stays replaced in both.
    """
    assert tariff.urdb is not None
    return with_record(tariff, read_record(tariff.urdb), notes)


def with_record(
    tariff: Tariff, record: UrdbRecord, notes: list[str]
) -> tuple[Tariff, Tariff | None]:
    assert tariff.urdb is not None
    prices, unwaived = Prices(record, frozenset(tariff.waive)), None
    try:
        _check_spelling(record)
        written = _joined(tariff, prices)
    except Unreadable as fault:
        raise InputError(f"{tariff.urdb}: {fault}") from None
    title = ", ".join(filter(None, (record.utility, record.name))) or "a URDB record"
    remarks = [
        f"The tariff is {title}.",
        *_waivers(tariff, prices),
        *prices.remarks,
        *_left_out(record, tariff),
    ]
    whole = Prices(record, frozenset(["coincident-demand"] if tariff.has_period_demand else []))
    try:
        unwaived = _joined(tariff, whole) if set(prices.waived.values()) - whole.waive else None
    except Unreadable as fault:
        remarks.append(
            f"It cannot be priced with nothing waived: {fault}".removesuffix(f" {WAIVE}")
        )
    if prices.all_day:
        notes.append(f"{WARNING}{tariff.urdb.name}: {without_hours(prices.all_day)}")
    elif unwaived is not None and whole.all_day:
        remarks.append(
            f"The figure with nothing waived is doubtful. {without_hours(whole.all_day)}"
        )
    notes.extend(f"{tariff.urdb.name}: {remark}" for remark in dict.fromkeys(remarks))
    return written, unwaived


def _waivers(tariff: Tariff, prices: Prices) -> Iterator[str]:
    replaces = "coincident-demand" if tariff.has_period_demand else None
    for what, waiver in prices.waived.items():
        if waiver == replaces:
            yield f"The demand_per_kw of tariff.periods takes the place of {what}."
        else:
            yield f"Waived: {what}, so {_IF_WAIVED[waiver]}."
    for waiver in (waiver for waiver in tariff.waive if waiver not in prices.waived.values()):
        if waiver == replaces:
            yield "It has no coincident charge, so that of tariff.periods is an extra one."
        else:
            yield f'There is nothing for "{waiver}" to leave out, so that waiver has no effect.'


def _joined(tariff: Tariff, prices: Prices) -> Tariff:
    keys = tariff.model_dump(exclude={"urdb", "waive"}, exclude_none=True)
    for key, value in prices.keys().items():
        if key in ("periods", "ratchets"):
            value = [*keys[key], *value]
        elif key.startswith("fixed_"):
            value += keys[key]
        elif key.startswith("minimum_"):
            value = max(value, keys[key])
        elif key == "demand_window_minutes":
            value = keys.get(key, value)
        keys[key] = value
    keys["least_billed_kw"] /= tariff.kw_in(keys["demand_unit"])  # the study gave it in kW
    return validate(Tariff, keys, str(tariff.urdb))


def _check_spelling(record: UrdbRecord) -> None:
    """A misspelt field would drop its charge without a word."""
    for name in record.model_extra or ():
        for close in difflib.get_close_matches(name[:60], UrdbRecord.model_fields, 1, cutoff=0.93):
            raise Unreadable(f"{name} is no URDB field; did you mean {close}?")


def _left_out(record: UrdbRecord, tariff: Tariff) -> Iterator[str]:
    yield from (f"Left out ({name}): {what}." for name, what in _NOTED.items() if record.has(name))
    if not (record.lookbackpercent or any(record.demandratchetpercentage) or tariff.ratchets):
        for name, text in (record.model_extra or {}).items():
            if _REMARKS.search(name) and _A_RATCHET.search(json.dumps(text)[:20_000]):
                yield (
                    f"{name} seems to describe a ratchet, which the record gives no figures for. "
                    "It is not charged: read it, and write it under tariff.ratchets."
                )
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
