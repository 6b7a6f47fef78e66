"""The experiments that can be added up: different sites, in one mix and one currency."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from twolevel.report.sweep.funding import Project, fund
from twolevel.report.sweep.table import SITE, Row, varied


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`ranked` has the plans by net present value, and `funded` those to build, best yield first.

    `mix` has its values on the other axes that vary. `unsolved` has the sites with no plan.
    """

    mix: dict[str, str]
    currency: str
    budget: float | None
    ranked: list[Row]
    funded: list[Row]
    unsolved: list[Row]
    is_proven: bool

    def total(self, figure: str = "net_present_value") -> float:
        return sum(row.figures[figure] or 0 for row in self.funded)

    @property
    def sites(self) -> int:
        return len({row.site for row in (*self.ranked, *self.unsolved)})


def project_of(row: Row) -> Project:
    return Project(row.site, row.figures["capital"] or 0, row.worth or 0)


def portfolios_of(rows: Sequence[Row]) -> list[Portfolio]:
    """In the order of the lists. There are none if one site is all there is to choose from."""
    axis = SITE if SITE in rows[0].place else "study"
    others = [name for name in varied(rows) if name != axis]
    groups = defaultdict(list)
    for row in rows:
        groups[row.currency, *(row.place[name] for name in others)].append(row)
    sites = min(len({row.site for row in rows}), len({row.place.get(axis) for row in rows}))
    if sites < 2 and rows[0].budget is None:
        return []
    return [
        _portfolio(dict(zip(others, mix, strict=True)), currency, own)
        for (currency, *mix), own in groups.items()
        if any(row.worth is not None for row in own)
    ]


def _portfolio(mix: dict[str, str], currency: str, rows: Sequence[Row]) -> Portfolio:
    ranked = sorted((r for r in rows if r.worth is not None), key=lambda r: -(r.worth or 0))
    projects, budget = [project_of(row) for row in ranked], rows[0].budget
    chosen, is_proven = fund(projects, budget)
    funded = [
        ranked[at] for at in sorted(chosen, key=lambda at: (-projects[at].value_per_capital, at))
    ]
    unsolved = [row for row in rows if row.figures["cost"] is None]
    return Portfolio(mix, currency, budget, ranked, funded, unsolved, is_proven)
