"""The sheets of the purchases and of their depreciation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from twolevel.cogen.results.audited import AuditedPlan, baseline_of
from twolevel.cogen.results.labels import AFTER, BEFORE
from twolevel.cogen.results.proforma.book import Book, Content, Sheet, fixed
from twolevel.cogen.results.proforma.formulas import Formula, span, total
from twolevel.cogen.study.cash_flow import MACRS, CashFlow
from twolevel.cogen.study.timeline import Purchase
from twolevel.cogen.yearly import in_year

_COLUMNS = {
    "Name": 16,
    "Bought under": 14,
    "Each unit": 33,
    "Start of year": 7,
    "Units": 6,
    "Price of a unit": 11,
    "Fixed cost": 10,
    "Capital": 12,
    "Grant for a unit": 9,
    "Rebate for a unit": 9,
    "Tax credit, share": 9,
    "Tax credit": 11,
    "Depreciation basis": 13,
    "Bonus, share": 9,
    "MACRS, years": 8,
    "Replacing a unit": 10,
    "Life left at the end": 9,
}
YEARS_ON_A_PAGE = 13


@dataclass(frozen=True)
class Bought:
    """A purchase's cells. It is paid for at the end of the year `paid`, where 0 is the start."""

    label: str
    is_plans: bool
    paid: int
    capital: Formula
    grants: Formula
    credit: Formula
    basis: Formula
    bonus: Formula
    table: Formula
    replacements: dict[int, Formula]
    salvage: Formula | None


def purchases_sheet(book: Book, plan: AuditedPlan) -> list[Bought]:
    sheet, baseline = Sheet(book, "Purchases", [*_COLUMNS.values()]), baseline_of(plan)
    sheet.line("Purchases", style="title")
    sheet.paragraph(
        "Prices are those of the year of the purchase. A rebate comes off the basis of the credit "
        "and of depreciation, and so does half of the credit off the latter. A grant does not."
    )
    sheet.header([*_COLUMNS], lines=3, words=3)
    before = (p for p in baseline.purchases if p.name not in baseline.assumed)
    bought = [
        *(_purchase(sheet, plan.instance.cash_flow, own, True) for own in plan.purchases),
        *(_purchase(sheet, baseline.instance.cash_flow, own, False) for own in before),
    ]
    if not bought:
        sheet.line("Nothing is bought.")
    return bought


def _purchase(sheet: Sheet, money: CashFlow, purchase: Purchase, is_plans: bool) -> Bought:
    unit, year, row = money.study.equipment[purchase.name], purchase.year, sheet.row
    columns, whose = iter(range(1, len(_COLUMNS))), AFTER if is_plans else BEFORE

    def put(content: Content, style: str = "money") -> Formula:
        return sheet.put(row, next(columns), content, style)

    sheet.line(purchase.name)
    put(whose, "text"), put(unit.described(), "text"), put(year, "count")
    units, price = put(purchase.units, "count"), put(in_year(unit.unit_cost, year), "money input")
    capital = put(units * price + put(unit.fixed_cost, "money input"), "money total")
    grant, rebate = (put(in_year(own, year), "money input") for own in (unit.grant, unit.rebate))
    share = put(in_year(unit.tax_credit, year), "share input")
    credit = put(share * (capital - units * rebate))
    basis = put(capital - units * rebate - credit / 2)
    bonus = put(unit.bonus_depreciation, "share input")
    table = put(unit.depreciation_years, "count input")
    due = money.replacements(unit, year)
    replacing = units * (put(unit.replacement_cost, "money input") if due else put(None))
    left = put(money.life_left(unit, year) or None, "share")
    return Bought(
        f"{purchase.name}, {whose.lower()}, year {year}",
        *(is_plans, year - 1, capital, units * (grant + rebate), credit, basis, bonus, table),
        replacements=dict.fromkeys(due, replacing),
        salvage=units * price * left if left.value else None,
    )


def depreciation_sheet(book: Book, bought: Sequence[Bought], years: int) -> list[Formula]:
    """From year 1, what the plan writes off beyond doing nothing. It may outlast the lifetime."""
    longest = len(MACRS[max(MACRS)])
    count = max([years, *(own.paid + longest for own in bought)]) if bought else max(years, longest)
    sheet = Sheet(book, "Depreciation", [40, *[11] * count], -(-count // YEARS_ON_A_PAGE))
    sheet.line("Depreciation", style="title")
    sheet.header(["Year", *range(1, count + 1)])
    sheet.heading("MACRS tables, from the year of the purchase")
    corners = []
    for length, shares in MACRS.items():
        padded = [share / 100 for share in shares] + [0] * (longest - len(shares))
        key = sheet.put(sheet.row, 0, length, "count text")
        corners += [
            key,
            *(sheet.put(sheet.row, at, own, "share") for at, own in enumerate(padded, 1)),
        ]
        sheet.row += 1
    sheet.heading("Written off; negative for doing nothing")
    rows = [sheet.line(own.label, _written_off(own, fixed(span(corners)), count)) for own in bought]
    sums = (total([row[year] for row in rows]) for year in range(count))
    return sheet.line("Beyond doing nothing", sums, "total")


def _written_off(own: Bought, tables: Formula, years: int) -> Iterator[Formula | None]:
    basis = own.basis if own.is_plans else -own.basis
    for age in range(1 - own.paid, years + 1 - own.paid):
        if not 1 <= age <= len(MACRS[max(MACRS)]):
            yield None
            continue
        share = (*MACRS[own.table.value][age - 1 :], 0)[0] / 100
        rest = (1 - own.bonus) * Formula(f"VLOOKUP({own.table},{tables},{age + 1},FALSE)", share)
        yield basis * (own.bonus + rest if age == 1 else rest)
