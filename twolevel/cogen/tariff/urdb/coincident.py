"""What to say of a coincident demand charge whose record gives it every hour of the day."""

import json
from collections.abc import Sequence

from twolevel.cogen.tariff.calendar import ALL_YEAR
from twolevel.cogen.tariff.urdb.prices import Keys

_USUAL = {"months": list(ALL_YEAR), "demand_above_kw": 0, "demand_unit": "kW"}


def without_hours(periods: Sequence[Keys]) -> str:
    """The fault and its remedy, given the charge as the periods that it was read as."""
    prices = dict.fromkeys(
        f"{period['demand_per_kw']:.10g} per {period['demand_unit']}"
        for period in periods
        if not period["demand_above_kw"]
    )
    amount = f" of {' or '.join(prices)}" if prices else ""
    return (
        f"The record names no particular hours for its coincident demand charge{amount}, so it is "
        "billed on the site's own monthly peak. The utility bills the demand at its system's "
        "peak, so the bill and any saving on it may be far off. To give the utility's hours, set "
        'tariff.waive = ["coincident-demand"] in the study, and add a [[tariff.periods]] with '
        f"those as weekday_hours or weekend_hours, and with "
        f"{'; and another with '.join(map(_as_toml, periods))}."
    )


def _as_toml(period: Keys) -> str:
    keys = [key for key, usual in _USUAL.items() if period[key] != usual]
    rest = (f"{key} = {json.dumps(period[key])}" for key in keys)
    return ", ".join([f"demand_per_kw = {period['demand_per_kw']:.10g}", *rest])
