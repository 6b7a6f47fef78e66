"""Formulas that know their own values, so that a workbook shows figures before it is calculated."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

_SUM, _PRODUCT, _ATOM = range(3)
Operand: TypeAlias = "Formula | float"


@dataclass(frozen=True)
class Formula:
    """`binding` says how tightly its text holds together, for the brackets."""

    text: str
    value: Any
    binding: int = _ATOM

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: Operand) -> "Formula":
        return _joined(self, "+", other, operator.add, _SUM)

    def __sub__(self, other: Operand) -> "Formula":
        return _joined(self, "-", other, operator.sub, _SUM)

    def __rsub__(self, other: float) -> "Formula":
        return _formula(other) - self

    def __mul__(self, other: Operand) -> "Formula":
        return _joined(self, "*", other, operator.mul, _PRODUCT)

    def __truediv__(self, other: Operand) -> "Formula":
        return _joined(self, "/", other, operator.truediv, _PRODUCT)

    def __neg__(self) -> "Formula":
        return Formula(f"-{self._within(_PRODUCT)}", -self.value, _SUM)

    def _within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def _formula(operand: Operand) -> Formula:
    return operand if isinstance(operand, Formula) else Formula(f"{operand:.15g}", operand)


def _joined(
    left: Formula, sign: str, right: Operand, apply: Callable[[Any, Any], Any], binding: int
) -> Formula:
    right = _formula(right)
    text = f"{left._within(binding)}{sign}{right._within(binding + 1)}"
    return Formula(text, apply(left.value, right.value), binding)


def added(terms: Iterable[Formula]) -> Formula:
    return reduce(operator.add, some) if (some := list(terms)) else _formula(0)


def span(cells: Sequence[Formula]) -> Formula:
    """The range of these neighbouring cells. Its value is the list of theirs."""
    return Formula(f"{cells[0]}:{cells[-1].text.rpartition('!')[2]}", [c.value for c in cells])


def total(cells: Sequence[Formula]) -> Formula:
    return Formula(f"SUM({span(cells)})", sum(span(cells).value)) if cells else _formula(0)


def discounted(rate: Formula, cells: Sequence[Formula]) -> Formula:
    """The worth of these amounts, a year before the first."""
    worth = sum(cell.value / (1 + rate.value) ** year for year, cell in enumerate(cells, 1))
    return Formula(f"NPV({rate},{span(cells)})", worth)
