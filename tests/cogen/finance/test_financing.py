"""Loans, rebates, incentives and the long depreciation tables, worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.cogen.assess.cases import assessed
from tests.cogen.parts import best, boiler, generator, solar
from tests.support import changed, check_path, over_years, plan_here, random_plant, tiny
from twolevel import InputError, Plan
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.cash_flow import MACRS
from twolevel.cogen.study.caveats import caveats
from twolevel.method.compile.compiler import compile_model

YEAR = 8760


def project(equipment, years=3, kw=10, heat=0, **finance):
    """A day that stands for whole years. An engine saves 0.8 on each kWh: 70,080 a year."""
    sun = {"pv_yield": np.full(24, 0.5)}
    terms = {"lifetime_years": years, "discount_rate": 0.25, "scaling": "year-end"} | finance
    return changed(tiny([kw] * 24, [heat] * 24, equipment, series=sun), {"finance": terms})


def test_a_loan_is_an_annuity_whose_interest_is_deducted():
    """Half of 100,000 less 16,000 is 42,000. At 10% for two years, that is 24,200 a year.

    The interest is 4,200 and then 2,200, and saves half as much in tax.
    """
    engine = {"g": generator(unit_cost=100_000, grant=10_000, rebate=6_000, min_units=1)}
    plain = best(project(engine, tax_rate=0.5))
    plan = best(project(engine, tax_rate=0.5, loan={"share": 0.5, "rate": 0.1, "years": 2}))
    loan = plan.comparison.financing
    assert (plan.cost, plain.comparison.financing) == (plain.cost, None)
    assert (loan.debt, loan.payment) == approx((42_000, 24_200))
    assert loan.equity_cash_flow == approx([-42_000, 35_040 - 22_100, 35_040 - 23_100, 35_040])
    assert loan.least_coverage == approx(70_080 / 24_200)
    growth = (1 + loan.equity_rate_of_return) ** np.arange(4)
    assert np.sum(loan.equity_cash_flow / growth) == approx(0, abs=0.01)


def test_what_is_still_owed_is_repaid_at_the_end():
    loan = {"share": 1, "rate": 0, "years": 4}
    found = best(project({"g": generator(unit_cost=80_000)}, 2, loan=loan)).comparison.financing
    assert found.equity_cash_flow == approx([0, 50_080, 50_080 - 40_000])
    assert found.equity_rate_of_return is None
    assert found.least_coverage == approx(70_080 / 20_000)


def test_nothing_borrowed_leaves_the_projects_return():
    loan = {"share": 0, "rate": 0.1, "years": 2}
    gains = best(
        project({"g": generator(unit_cost=9e4)}, scaling="present-value", loan=loan)
    ).comparison
    assert gains.financing.equity_rate_of_return == approx(gains.internal_rate_of_return)
    assert (gains.financing.debt, gains.financing.least_coverage) == (0, None)


def test_a_later_purchase_has_its_own_loan(short_years):
    plant = {"g": generator(unit_cost=1000, purchase_years=[2], min_units=1)}
    loan = {"finance.loan": {"share": 0.6, "rate": 0.1, "years": 1}}
    gains = best(over_years(3, plant, 10, 0, loan)).comparison
    assert np.subtract(gains.financing.equity_cash_flow, gains.cash_flow) == approx(
        [0, 600, -660, 0]
    )
    assert (gains.financing.debt, gains.financing.payment) == (600, 0)


def test_a_rebate_lowers_the_basis_and_a_grant_does_not():
    """The credit is 30% of 800, and the 680 that are then left save 340 in tax."""
    taxed = {"unit_cost": 1000, "tax_credit": 0.3, "bonus_depreciation": 1}

    def parts(**given):
        costs = best(project({"g": generator(**taxed, **given)}, tax_rate=0.5)).audit.costs
        return [costs["grants"], 1.25 * costs["tax_credits"], 1.25 * costs["depreciation"]]

    assert parts(rebate=200) == approx([-200, -240, -340])
    assert parts(grant=200) == approx([-200, -300, -425])


def test_the_rebate_is_reopts_utility_rebate():
    """REopt.jl 0.56.4 takes it off the price in cost_curve.jl, before `effective_cost` sees that.

    So 1,600 a kW with a rebate of 400 must cost what 1,200 does, by that function's steps.
    """
    basis, credit, tax, rate, bonus = 1600 - 400, 0.3, 0.26, 0.0638, 0.6
    written_off = basis * (1 - 0.5 * credit)
    back = tax * written_off * (1 - bonus) * np.array([0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576])
    back[0] += tax * written_off * bonus + basis * credit
    keys = {"unit_cost": 1600, "rebate": 400, "tax_credit": credit, "bonus_depreciation": bonus}
    plant = {"pv": solar(**keys, depreciation_years=5)}
    money = project(plant, 25, tax_rate=tax, discount_rate=rate).cash_flow
    assert money.net_prices("pv", 1)[0] == approx(basis - back @ (1 + rate) ** -np.arange(1.0, 7))


@pytest.mark.parametrize("years", [15, 20])
def test_the_long_tables_are_150_per_cent_declining_balance(years):
    left, shares = 100.0, []
    for year in range(years + 1):
        remaining = years + 0.5 - year
        shares.append(
            left * (0.75 / years if year == 0 else min(max(1.5 / years, 1 / remaining), 1))
        )
        left -= shares[-1]
    assert MACRS[years] == approx(shares, abs=0.011)
    assert sum(MACRS[years]) == approx(100)


def test_depreciation_that_outlasts_the_plant_counts_in_full():
    engine = generator(unit_cost=1000, depreciation_years=20)
    plan = best(project({"g": engine}, tax_rate=0.5, discount_rate=0))
    assert plan.audit.costs["depreciation"] == approx(-500)
    written_off = [-year.at_end["depreciation"] for year in plan.comparison.plan.years]
    assert written_off == approx([18.75, 36.095, 500 - 18.75 - 36.095])


@pytest.mark.parametrize(("entry", "kw"), [({"g": generator}, 10), ({"pv": solar}, 5)])
def test_an_incentive_is_taxed_and_not_escalated_and_ends(entry, kw):
    ((name, kind),) = entry.items()
    instance = project({name: kind(incentive_per_kwh=0.1, incentive_years=2)}, tax_rate=0.5)
    plan = best(changed(instance, {"escalation": {"electricity": 0.2, "maintenance": 0.2}}))
    earned, key = 0.1 * kw * YEAR, f"incentive.{name}"
    bills = [year.bills[key] for year in plan.comparison.plan.years]
    assert bills == approx([-earned, -earned, 0], abs=1e-3)
    assert plan.audit.costs[key] == approx(-0.5 * earned * (0.8 + 0.64))
    compile_model(replace(declare(instance), check_series=True))


def test_an_incentive_decides_how_an_engine_runs_in_each_year(short_years):
    """Its power costs 1.2, against the grid's 1. It counts from the year in which it can be bought."""
    engine = generator(om_per_kwh=1, incentive_per_kwh=0.5, incentive_years=1, purchase_years=[2])
    plan = best(over_years(3, {"g": engine}, 10, 0, {"site.dump_power": False}))
    assert plan.schedule.output_kw["g"][::24] == approx([0, 10, 0])
    assert assessed(plan, "replay", 1, "perfect")["replay"].forecast_loss == approx(0, abs=0.01)
    gas = assessed(plan, "sensitivity", names=["gas"])["gas"]
    assert gas.net_present_value[-1] == approx(
        plan.comparison.net_present_value * 0.24 / 0.3, rel=1e-4
    )


def test_an_owned_unit_earns_it_for_doing_nothing_too(tmp_path):
    plan = best(project({"pv": solar(owned_units=1, incentive_per_kwh=0.1, unit_cost=1e9)}))
    assert plan.comparison.baseline.parts["incentive.pv"] == approx(
        plan.audit.costs["incentive.pv"]
    )
    plan.save(tmp_path)
    assert "Incentive on the power of pv" in (tmp_path / "report.html").read_text()
    assert Plan.load(tmp_path).summary() == plan.summary()


def test_cautions_on_an_incentive(short_years):
    plan = best(project({"pv": solar(incentive_per_kwh=0.1)}, kw=4))
    assert any("20.0% of the power that earns" in note for note in plan.comparison.notes)
    staged = over_years(3, {"g": generator(incentive_per_kwh=0.1, purchase_years=[1, 2])}, 10, 0)
    assert any("whenever a unit is bought" in note for note in caveats(staged.study, staged.loads))


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_with_incentives(seed):
    keys = {"incentive_per_kwh": 0.03 * (1 + seed), "incentive_years": 1, "rebate": 200}
    instance = changed(random_plant(seed, 0.3), {f"equipment.chp.{k}": v for k, v in keys.items()})
    exact, refined = plan_here(instance, method="full", gap=1e-4), plan_here(instance, gap=0.01)
    check_path(refined)
    assert refined.lower_bound <= exact.cost + 1e-6 * abs(exact.cost)
    assert exact.lower_bound <= refined.cost + 1e-6 * abs(exact.cost)


def test_the_overall_efficiency_counts_only_the_heat_that_is_used():
    """20 kW of fuel give 10 of power and 8 of heat, of which 5 are wanted."""
    plan = best(project({"g": generator(heat_efficiency=0.4), "b": boiler()}, heat=5))
    assert plan.comparison.generators["g"].overall_efficiency == approx(0.75)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"finance.loan": {"share": 70, "rate": 0.05, "years": 5}}, "share.*write 0.7"),
        ({"finance.loan": {"share": 0.7, "rate": 0.05}}, "finance.loan.years is missing"),
        ({"finance.loan": {"share": 0.7, "rate": 0.05, "years": 0}}, "finance.loan.years"),
        ({"equipment.g.rebate": 60, "equipment.g.grant": 60}, "grant with rebate is for each unit"),
        ({"equipment.g.depreciation_years": 10}, "0, 5, 7, 15 or 20"),
        ({"equipment.b": boiler(incentive_per_kwh=1)}, "incentive_per_kwh is not a known key"),
        ({"finance.currency": "euros and cents"}, "finance.currency"),
        ({"site.name": "two\nlines"}, "site.name.*one line"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        changed(project({"g": generator(unit_cost=100)}), changes)
