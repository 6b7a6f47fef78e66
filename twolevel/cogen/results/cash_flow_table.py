"""cashflow.csv: the plan against the baseline, by year. Money that comes in is positive."""

from collections.abc import Iterator

from twolevel.cogen.finance.economics import Comparison, Outcome

_COLUMNS = (
    *("capital", "grants", "saving_before_tax", "tax", "tax_credits", "depreciation"),
    *("replacement", "salvage", "cash_flow", "present_value"),
)


def cash_flow_table(comparison: Comparison) -> bytes:
    columns = [key for key in _COLUMNS if key != "salvage" or key in comparison.plan.parts]
    lines = [",".join(["year", *columns])]
    years = zip(_paid(comparison.baseline), _paid(comparison.plan), strict=True)
    for year, (before, after) in enumerate(years):
        saved = (round(before.get(key, 0) - after.get(key, 0), 2) + 0.0 for key in columns)
        lines.append(",".join([str(year), *(f"{amount:.2f}" for amount in saved)]))
    return "\n".join([*lines, ""]).encode()


def _paid(outcome: Outcome) -> Iterator[dict[str, float]]:
    start = {"capital": outcome.capital, "grants": outcome.outlay - outcome.capital}
    yield start | {"cash_flow": outcome.outlay, "present_value": outcome.outlay}
    for year in outcome.years:
        running = {"saving_before_tax": year.total, "tax": year.tax, **year.at_end}
        yield running | {"cash_flow": year.after_tax, "present_value": year.present_value}
