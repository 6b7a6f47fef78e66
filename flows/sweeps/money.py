"""What an experiment's plan is worth against doing nothing, as columns of results.csv."""

import json
from collections.abc import Callable
from typing import Any

from twolevel.report.sweep.table import MONEY

#: A mean of rates of return, or of paybacks, is that of no cash flow.
_NO_MEAN = ("internal_rate_of_return", "payback_years")


def money_in(read: Callable[[str], bytes | None]) -> dict[str, float | None]:
    """From a result's files, so that those of an earlier release give the same figures."""
    summary = json.loads(read("summary.json") or b"")
    if "scenarios" not in summary:
        return _of_plan(summary["comparison"]) | {"hours": summary["hours"]}
    each = [
        (own["weight"], json.loads(read(f"scenarios/{name}/summary.json") or b""))
        for name, own in summary["scenarios"].items()
    ]
    figures = [(weight, _of_plan(own["comparison"])) for weight, own in each]
    return {
        key: None if key in _NO_MEAN else _rounded(sum(w * own[key] for w, own in figures))
        for key in MONEY
    } | {"hours": summary["hours"]}


def _of_plan(comparison: dict[str, Any]) -> dict[str, Any]:
    """The capital has the later purchases too, since the net present value counts on them."""
    plan = comparison["plan"]
    before, after = comparison["baseline"]["years"][0], plan["years"][0]
    later = sum(year["at_end"].get("capital", 0) for year in plan["years"])
    return {
        **{key: comparison[key] for key in ("net_present_value", *_NO_MEAN)},
        "capital": _rounded(plan["capital"] + later),
        "first_year_saving": _rounded(before["total"] - after["total"]),
        "co2_avoided_tonnes": _rounded(before["emissions_tonnes"] - after["emissions_tonnes"]),
    }


def _rounded(value: float) -> float:
    return round(value, 2) + 0.0
