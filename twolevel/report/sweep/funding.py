"""Which projects a budget should fund: a multiple-choice knapsack, by dynamic programming.

The method is that of Nemhauser and Ullmann, which keeps only the selections that no other beats in
both capital and value. Dantzig's bound drops those that cannot overtake the best so far.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

#: Only many projects of nearly one yield come near this. It bounds the time and the memory.
_MOST_SELECTIONS = 5_000_000


class Project(NamedTuple):
    """Of those at one `site`, at most one can be built."""

    site: str
    capital: float
    value: float

    @property
    def value_per_capital(self) -> float:
        return self.value / self.capital if self.capital > 0 else math.inf


class Funding(NamedTuple):
    """`chosen` has positions in the list of projects."""

    chosen: frozenset[int]
    is_proven: bool = True


def fund(projects: Sequence[Project], budget: float | None) -> Funding:
    """The greatest total value within the budget. What gains nothing is never funded."""
    limit = math.inf if budget is None else round(100 * budget)
    cents = np.array([round(100 * project.capital) for project in projects], dtype=float)
    values = np.array([project.value for project in projects])
    order = [at for at, p in enumerate(projects) if round(p.value) > 0 and cents[at] <= limit]
    order.sort(key=lambda at: -projects[at].value_per_capital)
    sites = defaultdict(list)
    for at in order:
        sites[projects[at].site].append(at)
    best = [max(own, key=lambda at: values[at]) for own in sites.values()]
    if cents[best].sum() <= limit:
        return Funding(frozenset(best))

    spent, gained, left = np.zeros(1), np.zeros(1), np.array(order)
    floor = values[best][np.cumsum(cents[best]) <= limit].sum()
    steps, is_proven, most = [], True, _MOST_SELECTIONS // len(sites)
    for own in sites.values():
        count, left = len(spent), left[~np.isin(left, own)]
        spent = np.add.outer([0, *cents[own]], spent).ravel()
        gained = np.add.outer([0, *values[own]], gained).ravel()
        kept = np.lexsort((-gained, spent))
        kept = kept[spent[kept] <= limit]
        kept = kept[np.diff(np.maximum.accumulate(gained[kept]), prepend=-1) > 0]
        costs, gains = (np.append(0, np.cumsum(each[left])) for each in (cents, values))
        bounds = gained[kept] + np.interp(limit - spent[kept] + 0.5, costs, gains)
        floor = max(floor, gained[kept[-1]])
        hopeful = bounds >= min(floor, bounds.max()) - 0.005
        kept, bounds = kept[hopeful], bounds[hopeful]
        if len(kept) > most:
            kept, is_proven = kept[np.argsort(-bounds)[:most]], False
        spent, gained = spent[kept], gained[kept]
        steps.append((own, count, kept))

    chosen, state = set(), int(gained.argmax())
    for own, count, kept in reversed(steps):
        choice, state = divmod(int(kept[state]), count)
        chosen |= {own[choice - 1]} if choice else set()
    return Funding(frozenset(chosen), is_proven)
