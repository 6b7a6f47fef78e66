"""Weights, escalation, growth and the comparison with the baseline."""

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import best, boiler, generator
from tests.support import changed, random_instance, tiny
from twolevel.cogen.finance.economics import compare
from twolevel.cogen.finance.returns import payback_years, rate_of_return
from twolevel.cogen.schedule import Schedule
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import grown, read_instance

Y = 1 - 0.1 / 8760


def over(years, instance, **changes):
    return changed(instance, {"finance.lifetime_years": years, **changes})


def from_grid(instance):
    return compare(instance, (), Schedule(instance.loads.electricity_kw, {}))


@pytest.mark.parametrize(
    ("scaling", "cost"),
    [("present-value", (Y ** np.arange(1, 87601)).sum()), ("paper", 87600 * (Y + Y**2) / 2)],
)
def test_the_horizon_is_scaled_to_the_lifetime(scaling, cost):
    finance = {"finance.discount_rate": 0.1, "finance.scaling": scaling}
    assert best(over(10, tiny([1, 1]), **finance)).cost == approx(cost, rel=1e-9)


@pytest.mark.parametrize("scaling", ["present-value", "paper"])
def test_a_horizon_of_the_whole_lifetime_is_not_scaled(scaling):
    finance = {"finance.discount_rate": 0.1, "finance.scaling": scaling}
    instance = over(2, tiny(np.ones(17520)), **finance)
    expected = Y ** np.arange(1, 17521) * np.repeat([1, 1.2], 8760)
    assert np.allclose(
        changed(instance, {"escalation.gas": 0.2}).cash_flow.weights["gas"], expected
    )


@pytest.mark.parametrize("scaling", ["present-value", "paper", "year-end"])
@pytest.mark.parametrize(("lifetime", "hours"), [(7.5, 100), (3, 20000), (0.5, 9000)])
def test_the_weights_are_the_lifetime_added_up_hour_by_hour(scaling, lifetime, hours):
    finance = {"finance.discount_rate": 0.1, "finance.scaling": scaling, "escalation.gas": 0.2}
    instance = over(lifetime, tiny(np.ones(hours)), **finance)
    hour, life = np.arange(100_000), slice(round(8760 * lifetime))
    price, discount = 1.2 ** (hour // 8760), Y ** (hour + 1)
    if scaling == "year-end":
        price, discount = 1.2 * price, 1.1 ** -(hour // 8760 + 1.0)
    counted = price if scaling == "paper" else price * discount
    expected = (price * discount)[:hours] * counted[life].sum() / counted[:hours].sum()
    assert np.allclose(instance.cash_flow.weights["gas"], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("key", "rising"),
    [
        ("electricity", {"electricity", "demand", "fixed", "export"}),
        ("demand", {"demand"}),
        ("export", {"export"}),
        ("gas", {"gas"}),
        ("maintenance", {"maintenance", "switching", "upkeep"}),
        ("carbon", {"carbon"}),
    ],
)
def test_each_price_escalates_beyond_the_horizon(key, rising):
    plant = {"g": generator(min_kw=10, om_per_kwh=0.1, switch_cost=0.01, upkeep_per_year=5)}
    prices = {"demand_per_kw": 5, "fixed_per_day": 1, "export_per_kwh": 0.5, "export_limit_kw": 2}
    flat = over(
        2.5, tiny([12, 8, 0], equipment=plant, **prices), **{"emissions.price_per_tonne": 9}
    )
    before = best(flat).audit.costs
    after = best(changed(flat, {f"escalation.{key}": 0.1})).audit.costs
    mean = (1 + 1.1 + 1.21 / 2) / 2.5  # 1 if only the horizon escalated
    assert all(before[name] for name in rising)
    assert after == approx(
        {name: c * (mean if name in rising else 1) for name, c in before.items()}
    )


def test_loads_grow_at_each_anniversary():
    instance = over(2, tiny(np.ones(17520), np.ones(17520)), **{"site.load_growth": 0.1})
    loads = grown(instance.study, instance.loads, notes := [])
    assert loads.electricity_kw[[0, 8759, 8760]] == approx([1, 1, 1.1])
    assert loads.heat_kw[-1] == approx(1.1)
    assert not notes


def test_a_short_horizon_stands_for_the_lifetimes_mean_load(study_file):
    changes = {"finance.lifetime_years": 3, "finance.discount_rate": 0, "site.load_growth": 0.1}
    instance = read_instance(load_study(study_file(), changes))
    assert instance.loads.heat_kw == approx(5 * (1 + 1.1 + 1.21) / 3)  # 5 if growth were lost
    assert any("site.years = 3" in note for note in instance.notes)


def test_the_comparison_by_hand():
    plant = {"g": generator(max_kw=1, unit_cost=14016), "b": boiler(unit_cost=500)}
    comparison = best(over(3, tiny([1], [8], plant))).comparison
    assert comparison.baseline.design == {"b": 1}
    assert comparison.baseline.years[0].bills["electricity"] == approx(8760)
    assert comparison.plan.years[2].bills["gas"] == approx(8760 * 1.2)
    assert comparison.cash_flow == approx([-14016, 7008, 7008, 7008])
    assert comparison.net_present_value == approx(7008)
    assert comparison.payback_years == approx(2)
    assert comparison.baseline.emissions_tonnes == approx(3 * 8.76 * (0.37 + 10 * 0.181))
    assert [vars(peak) for peak in comparison.monthly_peaks] == [
        {"month": "2017-01", "baseline_kw": 1, "plan_kw": 0}
    ]


def test_the_rate_of_return_is_the_discount_rate_that_leaves_no_value():
    plant = {"g": generator(max_kw=1, min_units=1, unit_cost=30000)}
    instance = over(7.5, tiny([1], equipment=plant), **{"escalation.electricity": 0.05})
    rate = best(instance).comparison.internal_rate_of_return
    at_that_rate = best(changed(instance, {"finance.discount_rate": rate}))
    assert at_that_rate.comparison.net_present_value == approx(0, abs=2)


@pytest.mark.parametrize(
    ("cash_flow", "payback", "sign"),
    [
        ([-10, 4, 4], None, -1),
        ([-10, 30, -25], None, None),
        ([5, 1, 1], 0, None),
        ([-10, 30, -5], 1 / 3, 1),
        ([-2, 4, 4], 0.5, 1),
    ],
)
def test_payback_and_return_of_awkward_cash_flows(cash_flow, payback, sign):
    flows, lengths = np.array(cash_flow, dtype=float), np.ones(2)
    assert payback_years(flows, lengths) == approx(payback)
    rate = rate_of_return(-flows[0], lambda rate: flows[1:] @ (1 + rate) ** -np.arange(1.0, 3))
    assert (rate and np.sign(rate)) == sign


@pytest.mark.parametrize("seed", [0, 1])
def test_the_years_add_up_to_the_cost(seed):
    plan = best(over(6.5, random_instance(seed, days=1, chance=1)))
    outcome = plan.comparison.plan
    assert outcome.capital + sum(year.present_value for year in outcome.years) == approx(plan.cost)
    # The sum holds by construction; that each year is its own discounted bill does not.
    for year in outcome.years[:-1]:
        assert year.present_value == approx(year.total * np.exp(-0.05 * (year.year - 0.5)), 1e-3)


def test_years_in_the_horizon_keep_their_own_bills():
    instance = over(3, tiny(np.repeat([1, 3], 8760)), **{"escalation.electricity": 0.1})
    totals = [year.total / 8760 for year in from_grid(instance).plan.years]
    assert totals == approx([1, 3 * 1.1, 2 * 1.21])


def test_a_month_across_the_anniversary_is_split_between_the_years():
    instance = over(2, tiny(np.ones(17520), start="2017-01-16T00", demand_per_kw=1))
    assert [year.bills["demand"] for year in from_grid(instance).plan.years] == approx([12, 12])


def test_buying_nothing_is_worth_nothing():
    plant = {"g": generator(unit_cost=1e6), "b": boiler(owned_units=1, unit_cost=1)}
    comparison = best(over(5, tiny([3], [8], plant))).comparison
    assert comparison.plan.design == comparison.baseline.design == {}
    assert (comparison.net_present_value, comparison.internal_rate_of_return) == (0, None)


def test_the_baseline_tops_up_owned_boilers_at_least_cost():
    plant = {
        "old": boiler(owned_units=1, max_units=0, efficiency=0.5),
        "big": boiler(max_kw=100, max_units=9, unit_cost=50),
        "small": boiler(max_units=99, unit_cost=10),
    }
    baseline = best(tiny([0], [115], plant)).comparison.baseline
    assert baseline.design == {"big": 1, "small": 1}
    assert baseline.cost == approx(60 + 110 * 0.125 + 5 * 0.2)


def test_with_no_boiler_the_baseline_assumes_one_and_says_so():
    comparison = best(tiny([0], [4], {"g": generator(heat_efficiency=0.4)})).comparison
    assert comparison.baseline.cost == approx(4 / 0.8 * 0.1)
    assert "no boiler" in comparison.notes[0]


def test_the_baseline_says_when_it_breaks_a_limit():
    plant = {"g": generator(heat_efficiency=0.4), "b": boiler()}
    comparison = best(tiny([0], [15], plant)).comparison
    assert comparison.baseline.design == {"b": 2}
    assert "more than max_units" in comparison.notes[0]


@pytest.mark.parametrize("hours", [8760, 8784, 12000])
def test_every_hour_of_a_short_horizon_pays_the_mean_of_a_list_of_carbon_prices(hours):
    emissions = {"price_per_tonne": [0, 100], "grid_kg_per_kwh": [1, 1, 0.5]}
    instance = over(4, tiny(np.ones(hours)), emissions=emissions)
    assert np.ptp(instance.cash_flow.weights["carbon"]) == approx(0)
    assert from_grid(instance).plan.parts["carbon"] == approx(876 * (1 + 0.5 + 0.5))
