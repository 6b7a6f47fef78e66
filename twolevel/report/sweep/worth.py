"""What a sweep's report says of money: its first screen, and the rankings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from twolevel.report import drawing
from twolevel.report.page import Chart, Section, Table
from twolevel.report.sweep.portfolio import Portfolio, portfolios_of, project_of
from twolevel.report.sweep.table import SITE, Row, by_currency, in_words, varied
from twolevel.report.words import (
    ABSENT,
    counted,
    in_currency,
    money,
    number,
    percent,
    priced,
    shortened,
)

_MOST_BARS, _MOST_RANKED, _MOST_PORTFOLIOS = 20, 500, 6
_LONGEST_LABEL = 50
_TERMS = (
    "Each plan is compared with doing nothing at its own site, before any loan. Capital is the "
    "price of all that it buys, in any year and before grants, with any boiler that doing nothing "
    "needs too. Payback and return are on the extra spending alone; a dash means that there is "
    "none, or that the figures are means over scenarios. The saving, before tax, and the CO2 are "
    "those of year 1."
)


@dataclass(frozen=True)
class Opening:
    """A tile has a label, a value and a remark."""

    headline: str
    lead: str
    tiles: Sequence[tuple[str, str, str]] = ()
    cautions: Sequence[str] = ()
    sections: Sequence[Section] = ()


def worth_of(rows: Sequence[Row]) -> Opening | None:
    """None for models of one's own, and for a table from before there were such figures."""
    if not (valued := [row for row in rows if row.worth is not None]):
        return None
    if portfolios := portfolios_of(rows):
        return _of_portfolios(portfolios, rows)
    return _of_cases(valued, rows)


def _described(place: dict[str, str]) -> str:
    return _listed([v if k in ("study", SITE) else f"{in_words(k)} {v}" for k, v in place.items()])


def _listed(names: Sequence[str], most: int = 5) -> str:
    """A site's name may hold a comma."""
    names = [*names[:most], f"{len(names) - most:,} more"] if names[most + 1 :] else names
    separator = "; " if any("," in name for name in names) else ", "
    return " and ".join(filter(None, [separator.join(names[:-1]), *names[-1:]]))


def _of_cases(valued: Sequence[Row], rows: Sequence[Row]) -> Opening:
    """One site's experiments exclude each other, so nothing is added up."""
    axes, openings, sections = varied(rows), [], []
    titles, groups = [in_words(axis) for axis in axes], by_currency(valued)
    for at, (currency, own) in enumerate(groups.items()):
        ranked = sorted(own, key=lambda row: -(row.worth or 0))
        names = [_described({axis: row.place[axis] for axis in axes}) or row.site for row in ranked]
        values = [[row.place[axis] for axis in axes] for row in ranked]
        where = f" in {currency}" * (len(groups) > 1)
        with in_currency(currency):
            chart = _bars(at, ranked, names)
            if axes and max(map(len, names)) > _LONGEST_LABEL:
                chart = _bars(at, ranked, [", ".join(own) for own in values], _listed(titles))
            cells = [[*own, *_cells(row)] for own, row in zip(values, ranked, strict=True)]
            header = [*map(_capitalised, titles), *_header()]
            table = Table("", header, cells[:_MOST_RANKED], _TERMS, len(axes))
            sections.append(Section(f"The cases{where}, by net present value", [chart, table]))
            openings.append((*_range_of(ranked, names, where), _tiles(ranked[:1])))
    return Opening(*openings[0], list(_cautions(rows)), sections)


def _range_of(ranked: Sequence[Row], names: Sequence[str], where: str) -> tuple[str, str]:
    """A headline and a lead. The cases may be guesses, so the best alone would mislead."""
    most, least = money(ranked[0].worth), money(ranked[-1].worth)
    worth = f"is {most}" if most == least else f"runs from {least} to {most}"
    lead = f"This is for {names[0]}."
    if len(ranked) > 1:
        gaining = sum(round(row.worth or 0) > 0 for row in ranked)
        lead = (
            f"The plan gains on doing nothing in {gaining:,} of {len(ranked):,} cases. "
            f"The worst has {names[-1]}. The best has {names[0]}, and these are its figures."
        )
    return f"The net present value{where} {worth}", lead


def _capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def _of_portfolios(portfolios: Sequence[Portfolio], rows: Sequence[Row]) -> Opening:
    currencies = list(dict.fromkeys(p.currency for p in portfolios))
    ordered = [
        sorted((p for p in portfolios if p.currency == currency), key=lambda p: -p.total())
        for currency in currencies
    ]
    verdicts, leads, sections = [], [], list[Section]()
    for own in ordered:
        best, where = own[0], f" in {own[0].currency}" * (len(currencies) > 1)
        with in_currency(best.currency):
            verdicts.append(_verdict(best))
            leads.append(_lead(own, where))
            for at, portfolio in enumerate(own[:_MOST_PORTFOLIOS]):
                title = f"The sites{where}" + f", with {_described(portfolio.mix)}" * (len(own) > 1)
                count = sum(len(section.parts) > 1 for section in sections)
                sections.append(Section(title, list(_parts(count, portfolio))))
                if len(own) > 1 and not at:
                    sections.append(Section(f"The portfolio{where} in each case", [_mixes(own)]))
    cautions = [*_cautions(rows), *_portfolio_cautions(portfolios)]
    if len(currencies) > 1:
        headline = f"{counted(len({row.site for row in rows}), 'site')} in {_listed(currencies)}"
        lead = " ".join(f"{v}. {lead}" for v, lead in zip(verdicts, leads, strict=True))
        return Opening(headline, lead, (), cautions, sections)
    with in_currency(currencies[0]):
        best = ordered[0][0]
        return Opening(verdicts[0], leads[0], _tiles(best.funded, best.budget), cautions, sections)


def _verdict(portfolio: Portfolio) -> str:
    if portfolio.funded:
        return (
            f"Fund {len(portfolio.funded):,} of {counted(portfolio.sites, 'site')}, "
            f"for a net present value of {money(portfolio.total())}"
        )
    if round(portfolio.ranked[0].worth or 0) > 0:
        return f"No plan that gains fits the budget of {money(portfolio.budget)}"
    return "No site gains on doing nothing"


def _lead(portfolios: Sequence[Portfolio], where: str) -> str:
    best, top = portfolios[0], portfolios[0].ranked[0]
    lead = f"{top.site} has the highest net present value{where}, {money(top.worth)}."
    if best.funded:
        names = _listed([row.site for row in best.funded])
        within = "The gain is at"
        if best.budget is not None:
            within = f"The best use of a budget of {money(best.budget)} is to fund"
        lead = f"{within} {names}. {lead}"
    if len(portfolios) > 1:
        worst = portfolios[-1]
        lead += (
            f" This is with {_described(best.mix)}, the best of {len(portfolios):,} cases. "
            f"The worst gives {money(worst.total())}, with {_described(worst.mix)}."
        )
    return lead


def _tiles(rows: Sequence[Row], budget: float | None = None) -> list[tuple[str, str, str]]:
    if not rows:
        return []
    value, capital, saving, tonnes = _totals(rows)
    spent = "all purchases, in any year" if budget is None else f"of a budget of {money(budget)}"
    return [
        ("Net present value", money(value), "against doing nothing"),
        ("Capital", money(capital), spent),
        ("Saving in year 1", money(saving), "on the bills, before tax"),
        (f"CO2 {'added' if tonnes < 0 else 'avoided'}", f"{number(abs(tonnes))} t", "in year 1"),
    ]


def _totals(rows: Sequence[Row]) -> list[float]:
    keys = "net_present_value", "capital", "first_year_saving", "co2_avoided_tonnes"
    return [sum(row.figures[key] or 0 for row in rows) for key in keys]


def _cautions(rows: Sequence[Row]) -> Iterator[str]:
    if unsolved := sum(row.figures["cost"] is None for row in rows):
        names = _listed(list(dict.fromkeys(r.site for r in rows if r.figures["cost"] is None)))
        yield f"The figures leave out {counted(unsolved, 'experiment')} with no plan, at {names}."
    if unproven := sum(row.worth is not None and row.status != "within_gap" for row in rows):
        yield f"For {counted(unproven, 'plan')} there is no proof, so a better one may exist."
    if any(row.worth is not None and row.hours and row.hours < 8760 for row in rows):
        yield "Yearly figures are scaled up from less than a year of demand, and miss the seasons."
    if estimated := list(dict.fromkeys(row.site for row in rows if row.is_estimated)):
        yield f"The hours are estimated from bills, at {_listed(estimated)}."
    if len(currencies := by_currency([row for row in rows if row.worth is not None])) > 1:
        yield f"Amounts in {_listed(list(currencies))} are neither compared nor added up."


def _portfolio_cautions(portfolios: Sequence[Portfolio]) -> Iterator[str]:
    if shared := list(dict.fromkeys(name for p in portfolios for name in _shared_names(p))):
        yield (
            f"There are several studies for {_listed(shared)}, and at most one for each site is "
            "funded. Studies are for one site if they share a site.name, or have no name and the "
            "same loads."
        )
    if not all(portfolio.is_proven for portfolio in portfolios):
        yield "So many selections are nearly as good that this one is not proven to be the best."


def _shared_names(portfolio: Portfolio) -> list[str]:
    return [name for name, n in Counter(row.site for row in portfolio.ranked).items() if n > 1]


def _header() -> list[str]:
    money_columns = map(priced, ("Net present value", "Capital", "Saving in year 1"))
    return [*money_columns, "CO2 avoided, t", "Payback, years", "Rate of return"]


def _cells(row: Row) -> list[str]:
    payback, rate = row.figures["payback_years"], row.figures["internal_rate_of_return"]
    return [*map(number, _totals([row])), number(payback or None, 1), percent(rate, 1)]


def _bars(
    at: int,
    ranked: Sequence[Row],
    labels: Sequence[str],
    axis: str = "",
    funded: Sequence[Row] | None = None,
) -> Chart:
    shown, chosen = ranked[:_MOST_BARS], set(map(id, ranked if funded is None else funded))
    values = [row.worth or 0 for row in shown]
    colours = [
        drawing.VERMILION if value < 0 else drawing.BLUE if id(row) in chosen else drawing.GREY
        for row, value in zip(shown, values, strict=True)
    ]
    names = [shortened(label, _LONGEST_LABEL) for label in labels[: len(shown)]]
    plot = drawing.ranking(priced("Net present value"), names, values, colours)
    caption = f"Each bar is named by its {axis}. " * bool(axis)
    caption += "Grey gains, but is not funded. " * any(
        colour == drawing.GREY and round(value)
        for colour, value in zip(colours, values, strict=True)
    )
    caption += f"These are the best {len(shown)} of {len(ranked):,}." * (len(ranked) > len(shown))
    return Chart(f"ranking{f'_{at + 1}' * bool(at)}", "", plot, caption.strip())


def _parts(at: int, portfolio: Portfolio) -> Iterator[Chart | Table]:
    ranked, funded, shared = portfolio.ranked, portfolio.funded, _shared_names(portfolio)
    chosen = set(map(id, funded))

    def name(row: Row) -> str:
        return f"{row.site} ({row.place['study']})" if row.site in shared else row.site

    def advice(row: Row) -> str:
        if id(row) in chosen:
            return "Fund"
        if round(row.worth or 0) <= 0:
            return "Loses" if round(row.worth or 0) else "No gain"
        return "Other variant" if any(row.site == own.site for own in funded) else "Not funded"

    yield _bars(at, ranked, [name(row) for row in ranked], funded=funded)
    lines = [[name(row), advice(row), *_cells(row)] for row in ranked[:_MOST_RANKED]]
    lines += [[row.site, "No plan", *[ABSENT] * 6] for row in portfolio.unsolved[:_MOST_RANKED]]
    if not shared and len(funded) < len(ranked):
        lines.append(["All with a plan", "", *map(number, _totals(ranked)), "", ""])
    lines.append(["Total to fund", "", *map(number, _totals(funded)), "", ""])
    caption = _TERMS + f" results.csv has all {len(ranked):,}." * (len(ranked) > _MOST_RANKED)
    header = ["Site", "Advice", *_header()]
    yield Table("By net present value", header, lines, caption, labels=2, totalled=True)
    if funded:
        yield _order(portfolio, [name(row) for row in funded])


def _order(portfolio: Portfolio, names: Sequence[str]) -> Table:
    projects = [project_of(row) for row in portfolio.funded]
    sums = accumulate(p.capital for p in projects), accumulate(p.value for p in projects)
    lines = [
        [
            f"{at}. {name}",
            number(p.value_per_capital if p.capital else None, 2),
            *map(number, (p.capital, p.value, capital, value)),
        ]
        for at, (name, p, capital, value) in enumerate(zip(names, projects, *sums, strict=True), 1)
    ]
    caption = "The order is by net present value for each unit of capital."
    if portfolio.budget is not None:
        caption += f" {money(portfolio.budget - portfolio.total('capital'))} of the budget is left."
        caption += (
            " No other selection of these plans within it is worth more." * portfolio.is_proven
        )
    columns = "Capital", "Net present value", "Capital so far", "Value so far"
    header = ["Site", "Value per unit of capital", *map(priced, columns)]
    return Table("What to fund first", header, lines[:_MOST_RANKED], caption)


def _mixes(portfolios: Sequence[Portfolio]) -> Table:
    axes = list(portfolios[0].mix)
    lines = [
        [*p.mix.values(), f"{len(p.funded):,} of {p.sites:,}", *map(number, _totals(p.funded))]
        for p in portfolios[:_MOST_RANKED]
    ]
    header = [*(_capitalised(in_words(axis)) for axis in axes), "Sites to fund", *_header()[:4]]
    caption = "Each row is a portfolio of the same sites, so the rows must not be added up."
    caption += f" The best {_MOST_PORTFOLIOS} are shown in full." * (len(lines) > _MOST_PORTFOLIOS)
    return Table("", header, lines, caption, len(axes))
