"""What a purchase brings back, or costs again: grants, credits, depreciation and replacement."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.study.keys import Finance, Study

#: The MACRS half-year tables (IRS Publication 946, table A-1), in per cent from year 1.
MACRS = {
    0: (),
    5: (20, 32, 19.2, 11.52, 11.52, 5.76),
    7: (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
}
#: The parts of the cost that follow from the purchase, besides its price.
PARTS = ("grants", "tax_credits", "depreciation", "replacement")


def net_prices(unit: Unit, finance: Finance, in_last_year: bool = False) -> tuple[float, float]:
    """For the model: what each unit costs in today's money, and what the first costs besides.

    A replacement that falls due just as the lifetime ends is paid only with `in_last_year`, which
    is for results that were stored under that rule.
    """
    hourly = 1 - finance.discount_rate / HOURS_PER_YEAR
    year = (
        1 / (1 + finance.discount_rate) if finance.scaling == "year-end" else hourly**HOURS_PER_YEAR
    )
    table = sum(share / 100 * year**n for n, share in enumerate(MACRS[unit.depreciation_years], 1))
    written_off = unit.bonus_depreciation * year + (1 - unit.bonus_depreciation) * table
    kept = 1 - unit.tax_credit * year - finance.tax_rate * (1 - unit.tax_credit / 2) * written_off
    again, years_left = 0.0, finance.lifetime_years - (unit.replacement_year or 0)
    if unit.replacement_year and (years_left > 0 or (in_last_year and years_left == 0)):
        again = (unit.replacement_cost or 0) * (1 - finance.tax_rate) * year**unit.replacement_year
    return unit.unit_cost * kept - unit.grant + again, unit.fixed_cost * kept


def later_payments(
    study: Study, design: Mapping[str, float], in_last_year: bool = False
) -> dict[str, NDArray[np.float64]]:
    """For the audit: by part, what is paid at the start and at each year's end.

    `in_last_year` is as in `net_prices`.
    """
    tax, lifetime = study.finance.tax_rate, study.finance.lifetime_years
    paid = {part: np.zeros(max(int(np.ceil(lifetime)), len(MACRS[7])) + 1) for part in PARTS}
    for name, unit in study.equipment.items():
        capital = unit.capital(bought := design[name])
        paid["grants"][0] -= unit.grant * bought
        paid["tax_credits"][1] -= (credit := unit.tax_credit * capital)
        basis = capital - credit / 2
        paid["depreciation"][1] -= tax * (bonus := unit.bonus_depreciation * basis)
        for year, share in enumerate(MACRS[unit.depreciation_years], start=1):
            paid["depreciation"][year] -= tax * (basis - bonus) * share / 100
        due = unit.replacement_year
        if due is not None and (due <= lifetime if in_last_year else due < lifetime):
            paid["replacement"][due] += (unit.replacement_cost or 0) * bought * (1 - tax)
    return paid


def year_end_discounts(finance: Finance, years: int) -> NDArray[np.float64]:
    """Today's value of a dollar at the start, and at the end of each of these years."""
    if finance.scaling == "year-end":
        return (1 + finance.discount_rate) ** -np.arange(years + 1.0)
    return (1 - finance.discount_rate / 8760) ** (8760 * np.arange(years + 1.0))
