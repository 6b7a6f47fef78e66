"""Money after tax, worked out by hand."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import best, generator, refused, solar
from tests.support import changed, random_instance, tiny
from twolevel import InfeasibleError, InputError, load_study
from twolevel.cogen.study.instance import _lasting, grown, read_instance
from twolevel.cogen.study.timeline import at_once

YEAR_END = {"finance.scaling": "year-end", "finance.discount_rate": 0.25}
TAXED = YEAR_END | {"finance.lifetime_years": 10, "finance.tax_rate": 0.4}
FIVE = np.array([0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576])
RETURNS = {"tax_credit": 0.3, "depreciation_years": 5, "bonus_depreciation": 0.5, "grant": 70}
RETURNS |= {"replacement_year": 2, "replacement_cost": 500}


def test_each_year_rises_and_is_discounted_from_its_end():
    changes = YEAR_END | {"finance.lifetime_years": 2.5, "escalation.electricity": 0.1}
    plan = best(changed(tiny([1]), changes | {"finance.tax_rate": 0.4}))
    assert plan.cost == approx(0.6 * 8760 * (0.88 + 0.88**2 + 0.88**3 / 2))
    assert plan.comparison.plan.years[0].total == approx(8760 * 1.1)


def test_growth_still_begins_in_the_second_year():
    changes = YEAR_END | {"finance.lifetime_years": 1, "site.load_growth": 0.1}
    instance = changed(tiny([1]), changes)
    assert grown(instance.study, instance.loads, []).electricity_kw == approx(1)


def test_the_steps_from_the_price_to_the_net_cost(tmp_path):
    engine = generator(unit_cost=900, fixed_cost=100, **RETURNS)
    plan = best(changed(tiny([1], equipment={"g": engine}), TAXED))
    written_off = 850 * (0.5 * 0.8 + 0.5 * FIVE @ 0.8 ** np.arange(1, 7))
    parts = {"capital": 1000, "grants": -70, "tax_credits": -240, "replacement": 300 * 0.64}
    assert plan.audit.costs == approx(
        plan.audit.costs | parts | {"depreciation": -0.4 * written_off}
    )
    saving = 0.6 * 8760 * 0.8
    flow = [-930, saving + 300 + 0.4 * 850 * 0.6, saving + 0.4 * 425 * 0.32 - 300]
    assert plan.comparison.cash_flow[:3] == approx(flow)
    plan.save(tmp_path)
    assert "From the price to the net cost" in (tmp_path / "report.html").read_text()


def replaced_in_year_two(lifetime):
    """Paid, it is worth 500 * 0.6 * 0.8**2 = 192."""
    engine = generator(min_units=1, replacement_year=2, replacement_cost=500)
    return changed(tiny([0], equipment={"g": engine}), TAXED | {"finance.lifetime_years": lifetime})


@pytest.mark.parametrize(("lifetime", "cost"), [(1.5, 0), (2, 0), (2.5, 192), (3, 192)])
def test_nothing_is_replaced_as_the_lifetime_ends(lifetime, cost):
    plan = best(replaced_in_year_two(lifetime))
    assert (plan.cost, plan.lower_bound) == approx((cost, cost), abs=1e-6)
    assert sum(plan.comparison.cash_flow) == approx(-cost / 0.64)


@pytest.mark.parametrize(("lifetime", "paid"), [(1.5, 0), (2, 300), (3, 300)])
def test_the_rule_of_stored_results_pays_in_the_last_year(lifetime, paid):
    money = replace(replaced_in_year_two(lifetime), edition=1).cash_flow
    assert money.payments(at_once({"g": 1}))["replacement"][2] == approx(paid)
    assert money.net_prices("g", 1) == approx((0.64 * paid, 0))


@pytest.mark.parametrize(("credit", "bought"), [(0, 0), (0.3, 1)])
def test_a_credit_tips_the_purchase(credit, bought):
    """A year's saving is 7,008, and worth 5,606. The credit takes 1,680 off the price."""
    instance = tiny([1], equipment={"g": generator(unit_cost=7000, tax_credit=credit)})
    assert best(changed(instance, YEAR_END | {"finance.lifetime_years": 1})).design == {"g": bought}


@pytest.mark.parametrize("years", [3, 12.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_spreadsheets_npv_and_irr_of_the_cash_flow_are_ours(seed, years, tmp_path):
    engine = generator(unit_cost=9000, min_units=1, **RETURNS)
    changes = TAXED | {"finance.lifetime_years": years, "equipment.g": engine}
    plan = best(changed(random_instance(seed, days=1), changes | {"escalation.electricity": 0.03}))
    plan.save(tmp_path, report=False)
    with (tmp_path / "cashflow.csv").open() as file:
        table = np.array([list(map(float, row.values())) for row in csv.DictReader(file)])
    year, *parts, flow, present = table.T
    assert np.sum(parts, axis=0) == approx(flow, abs=0.05)
    worth = approx(plan.comparison.net_present_value, abs=0.1)
    assert flow @ 1.25**-year == worth
    assert present.sum() == worth
    assert flow @ (1 + plan.comparison.internal_rate_of_return) ** -year == approx(0, abs=0.2)


def test_a_budget_is_on_the_price_before_any_grant():
    plant = {"g": generator(max_kw=1, max_units=9, unit_cost=0.3, fixed_cost=0.1, grant=0.2)}
    instance = changed(tiny([9], equipment=plant), {"finance.budget": 1.25})
    assert best(instance).design == {"g": 3}
    assert refused(instance, {"g": 4}, grid_kw=[9], g_kw=[0], g_units_on=[0]) == {"budget"}
    with pytest.raises(InfeasibleError, match=r"the min_units cost .* finance.budget is 5"):
        read_instance(load_study("office", {"finance.budget": 5, "equipment.boil.min_units": 1}))


def test_solar_fades_year_by_year_or_has_its_mean_yield():
    changes = YEAR_END | {"finance.lifetime_years": 2}
    whole, short = (changed(tiny(np.ones(hours)), changes) for hours in (17520, 24))
    assert _lasting(whole.study, whole.loads, 0.1)[[8759, 8760]] == approx([1, 0.9])
    assert _lasting(short.study, short.loads, 0.1) == approx((0.8 + 0.64 * 0.9) / 1.44)


def test_a_studys_yield_has_faded(study_file, write):
    rows = "".join(f"2017-01-02 {hour:02}:00,0.5\n" for hour in range(24))
    array = solar(yield_file=write(f"timestamp,yield\n{rows}", "sun.csv"), degradation_per_year=0.1)
    changes = {"equipment.s": array, "finance": {"lifetime_years": 2, "discount_rate": 0}}
    assert read_instance(load_study(study_file(), changes)).series["s_yield"] == approx(0.475)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"finance.tax_rate": 26}, "for 26%, write 0.26"),
        ({"equipment.boil.depreciation_years": 10}, "0, 5, 7, 15 or 20"),
        ({"equipment.boil.replacement_cost": 5}, "needs replacement_year"),
        ({"equipment.boil.replacement_year": 5}, "needs replacement_cost"),
        ({"equipment.boil.grant": 1e9}, "is above unit_cost"),
    ],
)
def test_contradictions_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_study("office", changes)
