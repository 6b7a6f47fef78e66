"""The sheet with a column for each year: the bills, the tax, the cash flow and the loan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from twolevel.cogen.finance.economics import Comparison, Outcome
from twolevel.cogen.finance.loan import annuity
from twolevel.cogen.results.labels import AFTER, BEFORE, cost_name
from twolevel.cogen.results.proforma.book import Content, Sheet, fixed
from twolevel.cogen.results.proforma.formulas import Formula, added, discounted, span, total
from twolevel.cogen.results.proforma.purchases import Bought
from twolevel.cogen.study.cash_flow import FINES

#: A cell for each year, from 0 for the start.
Row = list[Formula]


@dataclass(frozen=True)
class Assumptions:
    discount_rate: Formula
    tax_rate: Formula
    loan_share: Formula
    loan_rate: Formula
    loan_years: Formula


@dataclass(frozen=True)
class Project:
    saving: Row
    cash_flow: Row
    running_total: Row
    in_the_red: Row


@dataclass(frozen=True)
class Equity:
    borrowed: Row
    payments: Row
    coverage: Row
    cash_flow: Row


class Years:
    def __init__(
        self, sheet: Sheet, given: Assumptions, bought: Sequence[Bought], last: int
    ) -> None:
        self._sheet, self._given, self._bought, self._last = sheet, given, bought, last
        self._numbers = sheet.header(["Year", *range(last + 1)])

    def _row(
        self, label: str, cell: Callable[[int], Content], style: str = "", first: int = 0
    ) -> Row:
        cells = (cell(year) if year >= first else None for year in range(self._last + 1))
        return self._sheet.line(label, cells, style)

    def _total(self, label: str, rows: Sequence[Row], first: int = 0) -> Row:
        return self._row(label, lambda year: total([row[year] for row in rows]), "total", first)

    def _carried(self, label: str, change: Callable[[int], Formula]) -> Row:
        """A balance at each year's end."""
        sheet, cells = self._sheet, list[Formula]()
        sheet.line(label)
        for year in range(self._last + 1):
            cells.append(sheet.put(sheet.row - 1, year + 1, added([*cells[-1:], change(year)])))
        return cells

    def _net(self, amount: Callable[[Bought], Formula | None]) -> Formula:
        """That of the plan's purchases, less that of doing nothing's."""
        plan, before = (
            [due for own in self._bought if own.is_plans == whose and (due := amount(own))]
            for whose in (True, False)
        )
        if plan and before:
            return added(plan) - added(before)
        return -added(before) if before else added(plan)

    def project(self, comparison: Comparison, written_off: Row, last_length: float) -> Project:
        both = comparison.baseline, comparison.plan
        parts = [
            key
            for key in comparison.plan.years[0].bills
            if any(abs(year.bills[key]) > 0.005 for own in both for year in own.years)
        ]
        before, after = (
            self._bills(*own, parts) for own in zip((BEFORE, AFTER), both, strict=True)
        )
        self._sheet.heading("Tax")
        saving = self._row("Saving on the bills", lambda y: before[""][y] - after[""][y], first=1)
        upkeep = self._renewals()
        untaxed = []
        if FINES in parts:
            label = "Less the saving on fines, which is not taxed"
            untaxed = [self._row(label, lambda y: after[FINES][y] - before[FINES][y], first=1)]
        off = self._row("Less depreciation", lambda y: -written_off[y - 1], first=1)
        income = self._total("Taxable", [saving, *upkeep.values(), *untaxed, off], first=1)
        flow = self._cash_flow({"Saving on the bills": saving, **upkeep}, income, written_off)
        so_far = self._carried("Running total", flow.__getitem__)
        rate = self._given.discount_rate

        def worth(y: int) -> Formula:
            return flow[y] / Formula(f"(1+{rate})^{self._numbers[y]}", (1 + rate.value) ** y)

        def in_the_red(y: int) -> Formula:
            owed, length = so_far[y - 1], last_length if y == self._last else 1
            share = min(-owed.value / max(flow[y].value, 0.01), 1)
            within = f"MIN(-{owed}/MAX({flow[y]},0.01),1)" + f"*{length:g}" * (length < 1)
            until = y - 1 + share * length if owed.value < 0 else 0
            return Formula(f"IF({owed}<0,{self._numbers[y - 1]}+{within},0)", until)

        self._row("Present value", worth)
        red = self._row("In the red until year", in_the_red, "years", first=1)
        return Project(saving, flow, so_far, red)

    def _bills(self, whose: str, outcome: Outcome, parts: Sequence[str]) -> dict[str, Row]:
        """By part, and their total under no name."""
        self._sheet.heading(f"The bills: {whose.lower()}")
        rows = {
            key: self._sheet.line(
                cost_name(key), [None, *(round(year.bills[key], 6) for year in outcome.years)]
            )
            for key in parts
        }
        return rows | {"": self._total(f"All bills: {whose.lower()}", [*rows.values()], first=1)}

    def _renewals(self) -> dict[str, Row]:
        rows = {}
        if any(own.replacements for own in self._bought):
            rows["Replacements"] = self._row(
                "Replacements", lambda y: -self._net(lambda own: own.replacements.get(y)), first=1
            )
        if any(own.salvage for own in self._bought):
            label, left = cost_name("salvage"), self._net(lambda own: own.salvage)
            rows[label] = self._row(label, lambda y: left, first=self._last)
        return rows

    def _cash_flow(self, running: dict[str, Row], income: Row, written_off: Row) -> Row:
        self._sheet.heading("The project's cash flow, against doing nothing")
        tax, rate = self._given.tax_rate, self._given.discount_rate

        def paid(label: str, amount: Callable[[Bought], Formula], later: int = 0) -> Row:
            return self._row(
                label,
                lambda y: self._net(lambda own: amount(own) if own.paid + later == y else None),
            )

        rows = [
            paid("Equipment", lambda own: -own.capital),
            paid(cost_name("grants"), lambda own: own.grants),
            *(self._row(label, row.__getitem__, first=1) for label, row in running.items()),
            self._row("Tax", lambda y: -(tax * income[y]), first=1),
            paid(cost_name("tax_credits"), lambda own: own.credit, later=1),
        ]
        if left := written_off[self._last :]:
            label = "Tax saved by later depreciation, at its worth then"
            rows.append(self._row(label, lambda y: tax * discounted(rate, left), first=self._last))
        return self._total("Cash flow", rows)

    def loan(self, project: Project) -> Equity:
        sheet, given, last = self._sheet, self._given, self._last
        rate, years = given.loan_rate, given.loan_years
        sheet.heading("The loan")

        def lent(y: int) -> Formula:
            mine = (own for own in self._bought if own.is_plans and own.paid == y)
            due = [own.capital - own.grants for own in mine]
            return given.loan_share * added(due) if due else added(())

        borrowed = self._row("Borrowed", lent)
        each, numbers = fixed(span(borrowed)), fixed(span(self._numbers))

        def payment(y: int) -> Formula:
            now, debt = self._numbers[y], sum(each.value[max(y - years.value, 0) : y])
            running = f'SUMIFS({each},{numbers},"<"&{now},{numbers},">="&({now}-{years}))'
            return Formula(
                f"-PMT({rate},{years},{running})", debt * annuity(rate.value, years.value)
            )

        payments, interest, owed = self._row("Debt service", payment, first=1), Row(), Row()
        sheet.line("Of which interest"), sheet.line("Owed at the year's end")
        for y in range(last + 1):
            interest.append(sheet.put(sheet.row - 2, y + 1, rate * owed[-1] if y else None))
            left = owed[-1] + borrowed[y] + interest[y] - payments[y] if y else borrowed[0]
            left = Formula(f"IF({left}<0.005,0,{left})", left.value * (left.value >= 0.005))
            owed.append(sheet.put(sheet.row - 1, y + 1, left))

        def covered(y: int) -> Formula:
            saving, due = project.saving[y], payments[y]
            ratio = saving.value / due.value if due.value > 0.005 else ""
            return Formula(f'IF({due}>0.005,{saving}/{due},"")', ratio)

        coverage = self._row("Coverage: the saving, by the debt service", covered, "ratio", first=1)
        sheet.heading("The equity's cash flow")
        rows = [
            self._row("The project's cash flow", project.cash_flow.__getitem__),
            self._row("Borrowed", borrowed.__getitem__),
            self._row("Debt service", lambda y: -payments[y], first=1),
            self._row("Debt that is repaid at the end", lambda y: -owed[y], first=last),
            self._row("Tax saved by the interest", lambda y: given.tax_rate * interest[y], first=1),
        ]
        return Equity(borrowed, payments, coverage, self._total("Equity's cash flow", rows))
