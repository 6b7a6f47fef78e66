"""What to buy now, and what later."""

from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import Purchases, capital_of, later_of
from twolevel.report.page import Table
from twolevel.report.words import listed, money, number


def advice_to_buy(now: float, later: float, purchases: Purchases, about: str = "") -> str:
    """`now` and `later` are the capital."""
    if not purchases:
        return "Buy nothing"
    if not later_of(purchases):
        return f"Buy {about}{money(now)} of equipment"
    if (first := purchases[0].year) > 1:
        return f"Buy nothing now, and {about}{money(later)} of equipment from year {first} on"
    return f"Buy {about}{money(now)} of equipment now, and {money(later)} later"


def purchases_table(study: Study, purchases: Purchases, is_priced: bool = True) -> Table:
    equipment, is_staged = study.equipment, bool(later_of(purchases))
    rows = [
        (
            "Now" if bought.year == 1 else f"Year {bought.year}",
            bought.name,
            equipment[bought.name].described(),
            number(bought.units),
            money(capital_of(study, [bought])),
        )
        for bought in purchases
    ]
    if rows and is_priced:
        names = ("Total", "") if is_staged else ("", "Total")
        rows.append((*names, "", "", money(capital_of(study, purchases))))
    owned = [
        f"{unit.owned_units} of {name}"
        + f" until year {unit.owned_until_year}" * bool(unit.owned_until_year)
        for name, unit in equipment.items()
        if unit.owned_units
    ]
    taken = {bought.name for bought in purchases}
    passed = [name for name, unit in equipment.items() if unit.max_units and name not in taken]
    remarks = [
        *([] if rows else ["Nothing."]),
        *(["Later purchases are at the start of their year, and at its prices."] * is_staged),
        *([f"Already owned: {listed(owned)}."] if owned else []),
        *([f"Offered but not bought: {listed(passed)}."] if passed else []),
    ]
    shown = slice(0 if is_staged else 1, 5 if is_priced else 4)
    header = ("When", "Name", "Each unit", "Units", "Cost")[shown]
    cells = [row[shown] for row in rows]
    return Table("What to buy", header, cells, " ".join(remarks), 2 + is_staged, totalled=is_priced)
