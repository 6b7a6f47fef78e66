"""The columns and rows of one step's LP, with their numbers for every step of the horizon."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from twolevel.loads import PerStep
from twolevel.method.solver.program import Mask

#: A column's or a row's kind, and the entry that it belongs to.
Key = tuple[str, str]
GRID, SOLD, SUN = ("grid", ""), ("sold", ""), ("sun", "")
POWER, HEAT, COLD = ("power", ""), ("heat", ""), ("cold", "")


@dataclass(frozen=True, eq=False)
class Peak:
    """A monthly peak that is charged for: its steps, its price, and the height to aim at."""

    within: Mask
    price: PerStep
    target_kw: PerStep


@dataclass(frozen=True, eq=False)
class Allowance:
    """A limit on the total of the column `key` in a period, such as an engine's hours in a year.

    The periods begin with the steps `starts`. `due` is what may have been used in its period by the
    end of each step. Running ahead of that has a `price`.
    """

    key: Key
    starts: frozenset[int]
    due: PerStep
    price: PerStep


@dataclass(eq=False)
class Dispatch:
    """A term is (row, column, coefficient, steps back). Only an allowance may be negative.

    The coefficients of the `varying` terms change from step to step, and are known in advance.
    Those of the `converting` ones are the inverse of the named entry's COP, which is not.
    """

    steps: int
    columns: dict[Key, tuple[PerStep, PerStep]] = field(default_factory=dict)  # cost, most
    rows: dict[Key, tuple[PerStep, PerStep]] = field(default_factory=dict)  # least, most
    terms: list[tuple[Key, Key, float, int]] = field(default_factory=list)
    varying: list[tuple[Key, Key, PerStep]] = field(default_factory=list)
    converting: list[tuple[Key, Key, str]] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    allowances: list[Allowance] = field(default_factory=list)
    #: Which of the `varying` terms are zero in an outage.
    waived: list[int] = field(default_factory=list)
    #: The price of a kW from the grid for a step, beyond all allowances.
    dearest: PerStep = field(default_factory=lambda: np.zeros(1))
    #: By how much a sale earns more than a purchase costs. The costs of the columns leave it out.
    resale: PerStep = field(default_factory=lambda: np.zeros(1))

    def column(self, key: Key, cost: ArrayLike = 0, most: ArrayLike = np.inf) -> Key:
        self.columns[key] = self._each(cost), self._each(most)
        return key

    def row(self, key: Key, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> Key:
        self.rows[key] = self._each(least), self._each(most)
        return key

    def add(self, row: Key, *terms: tuple[Key, float], back: int = 0) -> None:
        self.terms += [(row, column, value, back) for column, value in terms if value]

    def _each(self, values: ArrayLike) -> PerStep:
        return np.broadcast_to(np.asarray(values, dtype=float), self.steps)
