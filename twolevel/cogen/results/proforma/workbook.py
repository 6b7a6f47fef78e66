"""The whole workbook: its first sheet has the results and the assumptions."""

from collections.abc import Iterator, Mapping

import numpy as np

from twolevel.cogen.finance.returns import return_on
from twolevel.cogen.results.audited import AuditedPlan
from twolevel.cogen.results.labels import project_name
from twolevel.cogen.results.proforma.book import Book, Content, Sheet
from twolevel.cogen.results.proforma.formulas import Formula, added, discounted, span, total
from twolevel.cogen.results.proforma.purchases import (
    YEARS_ON_A_PAGE,
    Bought,
    depreciation_sheet,
    purchases_sheet,
)
from twolevel.cogen.results.proforma.years import Assumptions, Equity, Project, Row, Years
from twolevel.cogen.study.discounting import Discounting
from twolevel.cogen.study.keys import Loan, Study
from twolevel.cogen.yearly import MAX_LIFETIME, listed
from twolevel.readers.options import WARNING

#: The first rows of the first sheet are filled last, since they refer to all the others.
_RESULTS_ROW, _ASSUMPTIONS_ROW = 2, 18
_PRICES = {"electricity": "power", "demand": "demand charges", "export": "power sold"}


def proforma(plan: AuditedPlan) -> bytes:
    study, book = plan.instance.study, Book()
    first, last = _first_sheet(book, study, [46, 16, 66]), study.finance.years
    first.row = _ASSUMPTIONS_ROW
    given = _assumptions(book, first, study)
    _fixed(first, plan)
    pages = -(-(last + 1) // YEARS_ON_A_PAGE)
    sheet = Sheet(book, "Cash flow", [46, *[11.5] * (last + 1)], pages, is_one_page_tall=True)
    sheet.line("Cash flow", style="title")
    sheet.paragraph("In each year's own money. Year 0 is the start.", columns=2)
    bought = purchases_sheet(book, plan)
    years, written_off = Years(sheet, given, bought, last), depreciation_sheet(book, bought, last)
    lengths = plan.instance.cash_flow.discounting.lengths
    project = years.project(plan.comparison, written_off, float(lengths[-1]))
    equity, first.row = years.loan(project, float(lengths[-1])), _RESULTS_ROW
    _results(first, plan, given, bought, project)
    _financed(first, plan, equity)
    return book.content()


def scenarios_proforma(study: Study, worth: Mapping[str, tuple[float, float, float]]) -> bytes:
    """`worth` has each scenario's weight, cost and net present value."""
    book = Book()
    sheet = _first_sheet(book, study, [46, 12, 20, 20])
    sheet.paragraph("Each scenario has a whole pro forma, in its own folder under scenarios.")
    if study.site.bills:
        sheet.paragraph(f"The hours of {' and '.join(study.site.bills)} are estimated from bills.")
    sheet.header(["Scenario", "Weight", "Lifetime cost", "Net present value"])
    rows = [sheet.line(name, (None, *figures[1:])) for name, figures in worth.items()]
    weights = [
        sheet.put(at, 1, figures[0], "share input")
        for at, figures in enumerate(worth.values(), sheet.row - len(rows))
    ]
    means = (
        Formula(f"SUMPRODUCT({span(weights)},{own})", np.dot(span(weights).value, own.value))
        / total(weights)
        for own in (span([row[at] for row in rows]) for at in (1, 2))
    )
    sheet.line("On average", (None, *means), "total")
    return book.content()


def _first_sheet(book: Book, study: Study, widths: list[float]) -> Sheet:
    sheet, currency = Sheet(book, "Summary", widths, 1, not study.scenarios), study.finance.currency
    sheet.line(f"Pro forma for {project_name(study)}", style="title")
    money = f"is in {currency}" if currency else "is in the currency of the study's prices"
    sheet.paragraph(f"All money {money}. The blue cells may be changed, and the rest follows.")
    return sheet


def _figure(sheet: Sheet, label: str, content: Content, style: str, remark: str = "") -> Formula:
    (cell,) = sheet.line(label, [content], style)
    sheet.put(sheet.row - 1, 2, remark or None, "text remark")
    return cell


def _assumptions(book: Book, sheet: Sheet, study: Study) -> Assumptions:
    finance = study.finance
    loan = finance.loan or Loan(share=0, rate=finance.discount_rate, years=min(finance.years, 10))
    trial = "The study has no loan. Enter a share to try one." * (not finance.loan)
    sheet.heading("Assumptions that can be changed")

    def given(name: str, label: str, value: float, remark: str = "") -> Formula:
        is_whole = name == "loan_years"
        cell = _figure(sheet, label, value, f"{'count' if is_whole else 'share'} input", remark)
        sheet.allow(cell, *((1, MAX_LIFETIME) if is_whole else (0, 1)), is_whole)
        return book.named(name, cell)

    return Assumptions(
        given("discount_rate", "Discount rate", finance.discount_rate, "From each year's end"),
        given(
            "tax_rate", "Tax rate", finance.tax_rate, "Credits and losses are used as they arise"
        ),
        given("loan_share", "Share borrowed", loan.share, trial or "After grants and rebates"),
        given("loan_rate", "Interest on the loan", loan.rate),
        given("loan_years", "Years of the loan", loan.years, "It is repaid as an annuity"),
    )


def _fixed(sheet: Sheet, plan: AuditedPlan) -> None:
    study = plan.instance.study
    sheet.heading("Assumptions that are in the bills")
    _figure(sheet, "Lifetime, in years", study.finance.lifetime_years, "years")
    for label, rises in _rises(study):
        by_year = ", ".join(f"{100 * rise:g}%" for rise in rises)
        _figure(sheet, label, rises[-1], "share", f"By year: {by_year}" * (len(rises) > 1))
    for name, line in plan.instance.timelines.items():
        if years := line.incentive_years:
            rate, when = plan.instance.cash_flow.incentives[name], f"{years[0]} to {years[-1]}"
            _figure(sheet, f"Incentive on a kWh of {name}", rate, "price", f"In years {when}")
    sheet.row += 1
    sheet.paragraph(
        "The bills come from running the plant in every step. To change a tariff, an escalation or "
        "the equipment, solve the study again, since the best plan changes too. They take perfect "
        "foresight: report.html says how much of the saving to expect."
    )
    synthetic = ["The loads are synthetic."] * bool(study.site.building and not study.site.bills)
    warnings = (note for note in plan.instance.notes if note.startswith(WARNING))
    for note in (*synthetic, *warnings, *plan.comparison.notes):
        sheet.paragraph(note)


def _rises(study: Study) -> Iterator[tuple[str, tuple[float, ...]]]:
    for key, rises in study.escalation.by_cost().items():
        if key in ("electricity", "gas") or getattr(study.escalation, key, None):
            yield f"Yearly rise in the price of {_PRICES.get(key, key)}", listed(rises)
    if any(growth := listed(study.site.load_growth)):
        yield "Yearly growth of the demands", growth


def _results(
    sheet: Sheet, plan: AuditedPlan, given: Assumptions, bought: list[Bought], project: Project
) -> None:
    flow, end, red = project.cash_flow, project.running_total[-1], span(project.in_the_red[1:])
    sheet.heading("The project, against doing nothing")
    worth = flow[0] + discounted(given.discount_rate, flow[1:])
    worth = _figure(sheet, "Net present value", worth, "total", "After tax, and without the loan")
    _figure(
        sheet,
        "Internal rate of return",
        _return_on(flow),
        "share",
        _as_reported(plan, plan.comparison.internal_rate_of_return),
    )
    payback = "never" if end.value < 0 else max(red.value)
    _figure(
        sheet, "Payback, in years", Formula(f'IF({end}<0,"never",MAX({red}))', payback), "years"
    )
    capital = added(own.capital for own in bought if own.is_plans and not own.paid)
    _figure(sheet, "Up-front cost", capital, "", "Before grants, and with what doing nothing needs")
    _figure(sheet, "Saving in year 1", project.saving[1], "", "Before tax")
    scaling, reported = plan.instance.study.finance.scaling, plan.comparison.net_present_value
    why = {
        "year-end": "Zero, until an assumption is changed",
        "paper": "The report discounts only within the horizon, and this sheet by years",
    }.get(scaling, "The report discounts hour by hour, and this sheet from each year's end")
    stated = _figure(sheet, "The report's lifetime saving", reported, "", "As solved")
    apart = Formula(f"ROUND({worth - stated},0)", round(worth.value - reported))
    _figure(sheet, "Difference from the report", apart, "", why)


def _financed(sheet: Sheet, plan: AuditedPlan, equity: Equity) -> None:
    sheet.heading("With the loan")
    _figure(sheet, "Debt", total(equity.borrowed), "")
    _figure(sheet, "Payment in year 1", equity.payments[1], "")
    loan = plan.comparison.financing
    reported = _as_reported(plan, loan.equity_rate_of_return if loan else None)
    _figure(sheet, "Equity's rate of return", _return_on(equity.cash_flow), "share", reported)
    ratios, due = span(equity.coverage[1:]), span(equity.payments[1:]).value
    least = min(
        (r for r, own in zip(ratios.value, due, strict=True) if own > 0.005), default="none"
    )
    covered = Formula(f'IF(COUNT({ratios}),MIN({ratios}),"none")', least)
    _figure(sheet, "Least coverage", covered, "ratio", "A year's saving before tax, by its payment")


def _as_reported(plan: AuditedPlan, rate: float | None) -> str:
    is_same = rate is None or plan.instance.cash_flow.discounting.is_year_end
    return "" if is_same else f"The report has {rate:.1%}, since it counts savings as they come"


def _return_on(flow: Row) -> Formula:
    """There is none unless the first money that moves is an outlay.

    Its sign outweighs all later ones in the sum below. A spreadsheet's IRR goes astray if it starts
    far from the answer, so it gets several starts.
    """
    cells, rate = span(flow), None
    amounts = np.round(cells.value, 2)
    if next(iter(amounts[amounts != 0]), 0) < 0:
        rate = return_on(amounts, amounts[1:], Discounting(len(flow) - 1, 0, "year-end"))
    text = '"none"'
    for start in (10, 1, -0.3, 0.1):
        text = f"IF(IFERROR(IRR({cells},{start}),-1)>-1,IRR({cells},{start}),{text})"
    opening = f"SUMPRODUCT(SIGN(ROUND({cells},2))*0.4^COLUMN({cells}))"
    return Formula(f'IF({opening}<0,{text},"none")', "none" if rate is None else rate)
