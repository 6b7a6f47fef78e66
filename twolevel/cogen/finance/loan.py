"""What a loan makes of a project's cash flow. It changes neither the cost nor the plan."""

from dataclasses import dataclass

import numpy as np

from twolevel.cogen.finance.returns import return_on
from twolevel.cogen.study.cash_flow import CashFlow
from twolevel.cogen.study.keys import Loan
from twolevel.cogen.study.timeline import Purchases
from twolevel.cogen.yearly import Yearly


@dataclass(frozen=True)
class Financing:
    """`debt` is all that is borrowed, and `payment` that of year 1.

    `least_coverage` is the least ratio of a year's saving before tax to its payment.
    """

    debt: float
    payment: float
    equity_cash_flow: tuple[float, ...]
    equity_rate_of_return: float | None
    least_coverage: float | None


def annuity(rate: float, years: int) -> float:
    """The yearly payment on a debt of 1."""
    return 1 / float(np.sum((1 + rate) ** -np.arange(1.0, years + 1)))


def financing_of(
    loan: Loan,
    money: CashFlow,
    purchases: Purchases,
    cash_flow: Yearly,
    at_end: Yearly,
    savings: Yearly,
) -> Financing:
    """`cash_flow` is the project's, of which `at_end` falls at the years' ends.

    `savings` are those on the bills of each year. What is still owed at the end is repaid then.
    """
    paid, tax = money.payments(purchases), money.study.finance.tax_rate
    borrowed = loan.share * (paid["capital"] + paid["grants"])[: len(cash_flow)]
    each = np.append(0, np.full(loan.years, annuity(loan.rate, loan.years)))
    payments, interest = np.convolve(borrowed, each)[: len(borrowed)], np.zeros(len(borrowed))
    owed = borrowed[0]
    for year in range(1, len(borrowed)):
        interest[year] = loan.rate * owed
        owed += borrowed[year] + interest[year] - payments[year]
    lent = borrowed - payments + tax * interest
    lent[-1] -= owed
    equity, is_due = np.round(cash_flow + lent, 2) + 0.0, payments[1:] > 0.005
    invests = equity[0] or borrowed[1:].any()
    return Financing(
        debt=round(float(borrowed.sum()), 2),
        payment=round(float(payments[1]), 2),
        equity_cash_flow=tuple(equity.tolist()),
        equity_rate_of_return=return_on(equity, at_end + lent[1:], money.discounting)
        if invests
        else None,
        least_coverage=float((savings[is_due] / payments[1:][is_due]).min())
        if is_due.any()
        else None,
    )
