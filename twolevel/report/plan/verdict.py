"""The first screen: what to buy, what it costs and saves, and how sure that is."""

from collections.abc import Iterator
from dataclasses import dataclass

from twolevel.cogen.audit import Dumped
from twolevel.cogen.horizon import HOURS_PER_YEAR
from twolevel.cogen.results.audited import AuditedPlan, baseline_of, load_bank
from twolevel.cogen.results.labels import project_name
from twolevel.cogen.study.cash_flow import FINES
from twolevel.cogen.study.keys import Study
from twolevel.cogen.study.timeline import capital_of, later_of
from twolevel.method.record import ONE_OF_SEVERAL, Record
from twolevel.method.settings import COARSE_METHODS
from twolevel.method.solution import status_of
from twolevel.readers.options import WARNING
from twolevel.report.assessment import assessment_cautions, expectation
from twolevel.report.page import Table
from twolevel.report.plan.purchases import advice_to_buy, purchases_table
from twolevel.report.words import counted, currency, listed, money, number, percent, span

#: Dumped power gets a caution from this share of the demand on.
_NOTABLE_SHARE = 0.005


@dataclass(frozen=True)
class Tile:
    key: str
    label: str
    value: str
    remark: str

    @classmethod
    def of_gap(cls, gap: float | None) -> "Tile":
        if gap is None:
            return cls("gap", "Best possible plan", "Not proven", "a cheaper plan may exist")
        return cls(
            "gap", "Best possible plan", f"within {percent(gap)}", "of this one's cost, proven"
        )


@dataclass(frozen=True)
class Verdict:
    headline: str
    lead: str
    tiles: tuple[Tile, ...]
    purchases: Table
    proof: str
    cautions: tuple[str, ...]
    expectation: str


def verdict_of(plan: AuditedPlan) -> Verdict:
    headline, lead = _advice(plan)
    purchases = purchases_table(plan.instance.study, plan.purchases)
    cautions = *assessment_cautions(plan.assessment), *cautions_of(plan)
    is_said = plan.assessment or (plan.purchases)
    expected = expectation(plan.assessment) if is_said else ""
    return Verdict(headline, lead, _tiles(plan), purchases, _proof(plan), cautions, expected)


def title_of(study: Study) -> str:
    return f"Energy plan for {project_name(study)}"


def _gave_up(plan: AuditedPlan) -> bool:
    return plan.record.fell_back and plan.status != "within_gap"


def _advice(plan: AuditedPlan) -> tuple[str, str]:
    comparison = plan.comparison
    bought, worth = plan.purchases, comparison.net_present_value
    life = counted(plan.instance.study.finance.lifetime_years, "year")
    cooled = plan.instance.loads.cooling_kw is not None
    against = f"doing nothing ({_means(plan)})"
    if round(worth) == 0:
        lead = f"Over {life}, this plan costs the same as {against}."
    else:
        change = "less" if worth > 0 else "more"
        lead = f"Over {life}, this plan costs {money(abs(worth))} {change} than {against}."
    if round(worth) == 0 and bought == comparison.baseline.purchases:
        lead = f"No {'other ' * bool(bought)}purchase was found that pays for itself within {life}."
    if _gave_up(plan):
        simple = against if round(worth) == 0 else "a simple one, with most of the plant idle"
        return "No verdict yet", f"The search stopped early. Its best plan so far is {simple}."
    if ONE_OF_SEVERAL in plan.record.notes:
        return "One scenario of a plan for several", lead
    if not bought:
        return "Buy nothing", lead
    now, later = comparison.plan.capital, capital_of(plan.instance.study, later_of(bought))
    capital, advice = money(now + later), advice_to_buy(now, later, bought)
    if (again := comparison.repricing) and again.changes_verdict and worth > 0 > again.true:
        lead = (
            f"Over {life}, it costs {money(-again.true)} more than {against}. The figures below "
            "are for the tariff as solved, with some of it waived, and are not to be relied on."
        )
        return f"This plan, with {capital} of equipment, does not pay under the true tariff", lead
    if bought == comparison.baseline.purchases:
        what = "what" if cooled else "the boilers that"
        when = f", from year {bought[0].year} on" * (bought[0].year > 1)
        return f"Buy only {what} the building needs anyway, for {capital}{when}", lead
    duties = {
        "ride through outages": plan.instance.islanded.any(),
        "keep within the limit on import": plan.instance.study.tariff.import_limit_kw is not None,
        "meet the carbon cap": plan.instance.study.emissions.has_hard_cap,
    }
    if round(worth) < 0 and any(duties.values()):
        purpose = " and ".join(duty for duty, asked in duties.items() if asked)
        return f"{advice}, to {purpose}", lead
    if round(worth) < 0:
        return f"This plan, with {capital} of equipment, does not pay", lead
    return advice, lead


def _means(plan: AuditedPlan) -> str:
    """By which the baseline meets the demand."""
    idle, equipment = baseline_of(plan).idle, plan.instance.study.equipment
    running = {unit.kind for n, unit in equipment.items() if unit.owned_units and n not in idle}
    if running - {"boiler", "chiller", "heat_pump"}:
        return "grid power and what the site owns"
    heating = "today's heating" if "heat_pump" in running else "gas boilers"
    chillers = ", chillers" * (plan.instance.loads.cooling_kw is not None)
    return f"grid power{chillers} and {heating} alone"


def _tiles(plan: AuditedPlan) -> tuple[Tile, ...]:
    comparison = plan.comparison
    saving, later = (
        comparison.first_saving,
        capital_of(plan.instance.study, later_of(plan.purchases)),
    )
    taxed = bool(plan.instance.study.finance.tax_rate)
    anyway, rate = comparison.baseline.capital, comparison.internal_rate_of_return
    if not comparison.has_outlay:
        payback, on = "Not needed", "no extra outlay to earn back"
    elif comparison.payback_years is None:
        payback, on = "Never", "not within the plant's life"
    else:
        payback = f"{comparison.payback_years:.1f} years"
        on = "before interest" if rate is None else f"a return of {percent(rate, 1)} a year"
        on += ", after tax" * taxed
    paid = f"doing nothing needs {money(anyway)} of equipment" if anyway else "to buy and install"
    fined = ", and fines" * any(
        own.years[0].bills.get(FINES) for own in (comparison.baseline, comparison.plan)
    )
    return (
        Tile(
            "capital",
            "Up-front cost",
            money(comparison.plan.capital),
            f"and {money(later)} in later years" if later else paid,
        ),
        Tile(
            "saving",
            "Saving in year 1",
            money(saving),
            f"on energy and upkeep{fined}{', before tax' * taxed}",
        ),
        Tile("payback", "Pays back in" if payback[0].isdigit() else "Payback", payback, on),
        Tile(
            "net_present_value",
            "Lifetime saving",
            money(comparison.net_present_value),
            f"after the purchase{' and tax' * taxed}, in today's money",
        ),
        Tile("cost", "Lifetime cost", money(plan.cost), "to buy and run, in today's money"),
        Tile.of_gap(plan.gap),
    )


def _proof(plan: AuditedPlan) -> str:
    if ONE_OF_SEVERAL in plan.record.notes:
        return f"The plan meets the demand in every hour. {ONE_OF_SEVERAL}"
    if plan.instance.as_modelled is not plan.instance:
        return (
            "The plan meets the demand in every hour. The solver had to approximate the tariff's "
            "tiers, so there is no proof of how close the plan is to the best possible."
        )
    if plan.lower_bound is None:
        method = plan.record.settings.method
        remedy = "Allow more time" if method in ("refined", "full") else "Use the method 'refined'"
        return (
            "The plan meets the demand in every hour, but this run has no proof of how close it is "
            f"to the best possible. {remedy} to get one."
        )
    if not (room := round(plan.cost) - round(plan.lower_bound)):
        return "The plan meets the demand in every hour, and no plan for this study costs less."
    saving = plan.comparison.net_present_value
    share = (
        f", which is {percent(room / saving, 1)} of the lifetime saving" if saving > room else ""
    )
    return (
        "The plan meets the demand in every hour. With these loads, prices and equipment, no "
        f"plan can cost less than {money(plan.lower_bound)}, so a better one could save at most "
        f"{money(room)} more{share}."
    )


def cautions_of(plan: AuditedPlan) -> tuple[str, ...]:
    """What a buyer must not miss. The inputs' section has every note."""
    study, hours, cautions = plan.instance.study, plan.instance.loads.hours, []
    if study.site.building is not None:
        cautions.append("This is a built-in example: its loads are synthetic, its prices assumed.")
    if hours < HOURS_PER_YEAR * min(study.finance.lifetime_years, 1) - 0.5:
        cautions.append(
            f"Only {span(hours)} of demand went into this plan. Yearly figures are scaled up from "
            "that, and miss the seasons: solve a whole year before buying."
        )
    if _gave_up(plan):
        cautions.append(
            "This is not a recommendation: the search stopped before it had found anything cheaper "
            "than grid power and boilers. Allow more time."
        )
    else:
        cautions += shortfall(plan.gap, plan.record)
    if again := plan.comparison.repricing:
        cautions.insert(0 if again.changes_verdict else len(cautions), again.in_words(currency()))
    cautions += [note.replace(WARNING, "") for note in plan.instance.notes if WARNING in note]
    cautions += [*load_bank(plan), *_fragility(plan), *_waste(plan.audit.dumped)]
    equipment, bought, lines = study.equipment, plan.comparison.plan.design, plan.instance.timelines
    most = {name: lines[name].in_service(plan.purchases).max() for name in bought}
    if capped := [n for n in most if equipment[n].min_units < most[n] == equipment[n].max_units]:
        cautions.append(
            f"The plan buys all that the study allows of {listed(capped)}. More might save more."
        )
    if forced := [name for name, units in bought.items() if units == equipment[name].min_units]:
        cautions.append(f"The study requires the purchase of {listed(forced)}.")
    if later_of(plan.purchases):
        cautions.append(
            "Later purchases rest on today's view of prices and limits. Solve again before each."
        )
    if plan._baseline:
        cautions += plan._baseline.doubt(plan.comparison.net_present_value)
    if idle := list(baseline_of(plan).idle):
        cautions.append(f"The savings include what the owned {listed(idle)} would earn anyway.")
    return tuple(cautions)


def shortfall(gap: float | None, record: Record) -> Iterator[str]:
    """A caution, if a gap was proven and is wider than was asked."""
    if gap is not None and status_of(gap, record.settings.gap) != "within_gap":
        asked = percent(record.settings.gap)
        yield (
            f"The {asked} that was asked for is not proven. The method 'refined' is made for that."
            if record.settings.method in COARSE_METHODS
            else f"The search stopped before it had proven the {asked} that was asked for."
        )


def _fragility(plan: AuditedPlan) -> Iterator[str]:
    reliance, saving = plan.comparison.reliance, plan.comparison.net_present_value
    if reliance and reliance.at_risk > saving / 2 > 0:
        yield (
            f"Most of the saving rests on one unit of {reliance.name} never failing. If it were "
            f"out at each month's peak, {money(reliance.at_risk)} of demand charges would return, "
            f"against a lifetime saving of {money(saving)}."
        )
    if (stops := plan.comparison.service_demand_charges) > max(abs(saving) / 10, 1):
        yield (
            f"The stops for service add about {money(stops)} of demand charges, which the figures "
            "include. Ask the vendor whether they can fall at times of low demand."
        )
    if baseline_of(plan).goes_dark:
        yield "Doing nothing goes dark in an outage, at no cost. Staying lit is given no value."


def _waste(dumped: Dumped) -> Iterator[str]:
    if dumped.power_kwh >= 1 and (dumped.power_share or 1) >= _NOTABLE_SHARE:
        share = f", {percent(dumped.power_share, 1)} of the demand" if dumped.power_share else ""
        yield (
            f"The plan dumps {number(dumped.power_kwh)} kWh of power{share}. A real plant needs a "
            "load bank or an export agreement for that."
        )
    if dumped.cold_kwh >= 1 and (dumped.cold_share or 1) >= 10 * _NOTABLE_SHARE:
        yield (
            f"The plan makes {number(dumped.cold_kwh)} kWh of cold that nobody needs. Its chillers "
            "then serve as a load bank, to keep a generator running."
        )
    if dumped.power_kwh_at_negative_prices >= 1:
        yield (
            f"It dumps {number(dumped.power_kwh_at_negative_prices)} kWh in hours when it is paid "
            "for taking power from the grid."
        )
