"""Each key of years that differ, worked out by hand. A day stands for a year."""

import csv

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import battery, best, boiler, converter, generator, solar
from tests.support import changed, over_years, plan_here, tiny
from twolevel.cogen.audit import audit
from twolevel.cogen.study.instance import grown
from twolevel.cogen.study.timeline import Purchase

pytestmark = pytest.mark.usefixtures("short_years")
#: Of 1 kW all year: the price from the grid, and what a generator saves of that.
GRID, SAVED = 8760, 7008
#: The worth of a dollar at the ends of years 1, 2 and 3.
D1, D2, D3 = 0.8, 0.64, 0.512


def three_years(plant, kw=1, heat=0, changes=None, **tariff):
    return over_years(3, plant, kw, heat, changes, **tariff)


def bought(plan):
    return [(purchase.year, purchase.name, purchase.units) for purchase in plan.purchases]


def engine(**keys):
    return generator(max_kw=1, **keys)


def test_a_purchase_waits_for_a_lower_price():
    """Now it would cost 12,000 and save 13,680. A year later it costs 1,600 and saves 8,073."""
    plant = {"g": engine(unit_cost=[12000, 2000])}
    assert bought(best(three_years(plant))) == [(1, "g", 1)]
    plan = best(three_years(plant, changes={"finance.purchase_years": [1, 2]}))
    assert bought(plan) == [(2, "g", 1)] and plan.design == {"g": 1}
    assert plan.cost == approx(GRID * D1 + 2000 * D1 + (GRID - SAVED) * (D2 + D3))
    assert plan.comparison.cash_flow == approx([0, -2000, SAVED, SAVED])
    rate = plan.comparison.internal_rate_of_return
    assert SAVED / (1 + rate) + SAVED / (1 + rate) ** 2 == approx(2000)
    assert plan.comparison.payback_years == approx(1 + 2000 / SAVED)


def test_an_entrys_own_years_replace_the_studys():
    plant = {"g": engine(unit_cost=1, purchase_years=[3]), "b": boiler(unit_cost=1)}
    plan = best(three_years(plant, heat=1, changes={"finance.purchase_years": [1, 2]}))
    assert bought(plan) == [(1, "b", 1), (3, "g", 1)]


@pytest.mark.parametrize(
    ("keys", "net"), [({"tax_credit": [0.5, 0]}, 0.6 * 9000), ({"grant": [3000, 0]}, 6000)]
)
def test_an_incentive_that_expires_brings_a_purchase_forward(keys, net):
    """The power is needed from year 2 on. Bought then, a generator costs 7,200 of today's money."""
    later = {"finance.purchase_years": [1, 2]}
    assert bought(best(three_years({"g": engine(unit_cost=9000)}, [0, 1, 1], 0, later)))[0][0] == 2
    plan = best(three_years({"g": engine(unit_cost=9000, **keys)}, [0, 1, 1], 0, later))
    assert bought(plan) == [(1, "g", 1)]
    assert plan.cost == approx(net + (GRID - SAVED) * (D2 + D3))


def test_a_later_purchase_has_the_money_of_a_first_one_a_year_on():
    keys = {"unit_cost": 900, "fixed_cost": 100, "grant": 70, "tax_credit": 0.3, "min_units": 1}
    keys |= {"depreciation_years": 5, "replacement_year": 1, "replacement_cost": 50}
    now, later = (
        best(
            three_years({"g": engine(**keys, purchase_years=year)}, 0, 0, {"finance.tax_rate": 0.4})
        )
        for year in (1, 2)
    )
    assert now.audit.costs["replacement"] == approx(30 * D1)
    assert later.audit.costs == approx({part: D1 * cost for part, cost in now.audit.costs.items()})


def test_a_unit_wears_out_and_the_life_that_is_left_comes_back():
    """The second unit serves one of its two years."""
    plant = {"g": engine(unit_cost=1000, life_years=2, purchase_years=[1, 3])}
    plan = best(three_years(plant, changes={"finance.tax_rate": 0.4}))
    assert bought(plan) == [(1, "g", 1), (3, "g", 1)] and plan.design == {"g": 2}
    assert plan.audit.costs["capital"] == approx(1000 + 1000 * D2)
    assert plan.audit.costs["salvage"] == approx(-0.6 * 500 * D3)
    alone = best(three_years({"g": engine(unit_cost=1000, life_years=2)}))
    assert alone.schedule.grid_kw[::24] == approx([0, 0, 1])


def test_a_life_beyond_the_lifetime_needs_no_long_horizon():
    instance = tiny([0], equipment={"g": engine(unit_cost=1000, life_years=8, min_units=1)})
    plan = best(changed(instance, {"finance.lifetime_years": 2}))
    assert plan.cost == approx(1000 - 750) and not plan.instance.study.why_years_differ


def test_what_wears_out_is_replaced_by_the_plan_and_by_the_baseline():
    plant = {"b": boiler(owned_units=1, owned_until_year=2, unit_cost=100, upkeep_per_year=5)}
    plan = best(three_years(plant, 0, 8, {"finance.purchase_years": [1, 2]}))
    assert bought(plan) == [(2, "b", 1)]
    assert plan.audit.costs["upkeep"] == approx(5 * (D1 + 2 * D2 + D3))
    assert plan.comparison.baseline.purchases == plan.purchases
    assert plan.comparison.net_present_value == 0


def test_max_units_counts_those_in_service():
    """Two units would pay in every year. One that lasts two years leaves no room in its second."""
    plant = {"g": engine(unit_cost=10, life_years=2, purchase_years=[1, 2])}
    assert bought(best(three_years(plant, 2))) == [(1, "g", 1)]
    plant = {"g": engine(unit_cost=10, life_years=1, purchase_years=[1, 2, 3])}
    assert best(three_years(plant, 2)).design == {"g": 3}


def test_min_units_are_bought_in_the_first_purchase_year():
    plant = {"g": engine(unit_cost=[1e6, 1e6, 1e5], min_units=1, purchase_years=[2, 3])}
    assert bought(best(three_years(plant))) == [(2, "g", 1)]


@pytest.mark.parametrize(("fixed", "years", "capital"), [(0, [1, 2], 1800), (300, [1], 2300)])
def test_a_fixed_cost_is_paid_in_each_year_of_purchase(fixed, years, capital):
    """Waiting with the second unit saves 200, and costs 0.8 of the fixed cost."""
    plant = {"g": engine(unit_cost=1000, fixed_cost=fixed, max_units=2, purchase_years=[1, 2])}
    plan = best(three_years(plant, [1, 2, 2]))
    assert [purchase.year for purchase in plan.purchases] == years
    assert plan.audit.costs["capital"] == approx(capital)


@pytest.mark.parametrize(
    ("keys", "worth"),
    [({}, D1 + D2), ({"life_years": 2}, D1), ({"purchase_years": 2}, D2)],
)
def test_replacements_count_from_the_purchase_and_not_at_an_end(keys, worth):
    plant = {"g": engine(min_units=1, replacement_year=[1, 2, 3], replacement_cost=100, **keys)}
    assert best(three_years(plant, 0)).cost == approx(100 * worth)


@pytest.mark.parametrize(("budget", "units"), [(2000, 2), (1900, 1)])
def test_the_budget_is_on_all_capital_undiscounted(budget, units):
    plant = {"g": engine(unit_cost=1000, max_units=2, purchase_years=[2, 3])}
    assert best(three_years(plant, 2, 0, {"finance.budget": budget})).design == {"g": units}


def test_the_first_rise_counts_only_at_a_years_end():
    instance = three_years({}, changes={"escalation.electricity": [0.25, 0.1, 0.2]})
    assert best(instance).cost == approx(GRID * 1.25 * (D1 + 1.1 * D2 + 1.32 * D3))
    hourly = changed(instance, {"finance.scaling": "present-value", "finance.discount_rate": 0})
    assert best(hourly).cost == approx(GRID * (1 + 1.1 + 1.32))


def test_the_last_rise_holds_on_beyond_a_short_horizon():
    changes = {"finance.lifetime_years": 4, "escalation.electricity": [0.3, 0.1, 0.2]}
    assert best(changed(tiny([1]), changes)).cost == approx(GRID * (1 + 1.1 + 1.32 + 1.584))


def test_loads_grow_by_year():
    instance = three_years({}, changes={"site.load_growth": [0.3, 0.1, -0.2]})
    assert grown(instance.study, instance.loads, []).electricity_kw[::24] == approx([1, 1.1, 0.88])


def test_a_carbon_price_may_begin_later():
    emissions = {"grid_kg_per_kwh": [1, 1, 0.5], "price_per_tonne": [0, 100, 300]}
    plan = best(three_years({}, changes={"emissions": emissions, "finance.purchase_years": 2}))
    assert plan.audit.costs["carbon"] == approx(876 * D2 + 1314 * D3)
    assert [year.bills["carbon"] for year in plan.comparison.plan.years] == approx(
        [0, 876, 1314], abs=1e-6
    )
    short = changed(tiny([1]), {"emissions": emissions, "finance.lifetime_years": 3})
    assert best(short).audit.costs["carbon"] == approx(876 + 1314)


def under_a_cap(**emissions):
    """The grid emits 8.76 tonnes a year. Each array takes a tenth of that off, for 2,000."""
    plant = {"s": solar(dc_kw=0.1, max_units=10, unit_cost=2000, purchase_years=[1, 2])}
    keys = {"emissions": {"grid_kg_per_kwh": 1, "cap_tonnes_per_year": [9, 4.38], **emissions}}
    keys |= {"finance.tax_rate": 0.5, "escalation.carbon": 0.2}
    return over_years(2, plant, 1, 0, keys, electricity_per_kwh=0)


def test_a_cap_that_falls_is_met_just_in_time():
    plan = best(under_a_cap())
    assert bought(plan) == [(2, "s", 5)] and plan.cost == approx(10000 * D1)
    assert "not held to the carbon cap" in " ".join(plan.comparison.notes)


@pytest.mark.parametrize(("penalty", "units", "cost"), [(1000, 0, 4380 * D2), (3000, 5, 8000)])
def test_a_fine_is_paid_where_it_costs_less_and_by_the_baseline_too(penalty, units, cost):
    """It is neither escalated nor deducted. An array costs 1,600, and spares 0.876 tonnes."""
    plan = best(under_a_cap(penalty_per_tonne=penalty))
    assert plan.design == {"s": units} and plan.cost == approx(cost)
    before = plan.comparison.baseline
    assert before.cost == before.parts["fines"] == approx(4.38 * penalty * D2)
    assert [year.after_tax for year in before.years] == approx([0, 4.38 * penalty])
    assert [365 * year.baseline_fine for year in plan.comparison.carbon_years] == approx(
        [0, 4.38 * penalty]
    )


def test_service_turns_follow_the_units_that_are_there():
    """Alone in year 1, the owned unit is out at 02:00. Then its heir takes the first turn."""
    stop = [{"start": day, "hours": 1} for day in ("12-31 02:00", "01-01 02:00")]
    keys = {"owned_units": 1, "owned_until_year": 1, "purchase_years": [2], "unit_cost": 1}
    plan = best(over_years(2, {"g": engine(service=stop, **keys)}, 1, 0))
    assert np.flatnonzero(plan.schedule.grid_kw).tolist() == [2, 26]


@pytest.mark.parametrize("hours", [1, 3, 25])
def test_a_unit_has_had_its_rest_when_it_retires(hours):
    plan = best(three_years({"g": engine(min_kw=1, life_years=2, min_down_hours=hours)}))
    assert plan.schedule.output_kw["g"].sum() == approx(48 - hours)


@pytest.mark.parametrize("per_unit", [False, True])
def test_a_later_unit_rests_before_the_horizon_goes_round(per_unit):
    plant = {"g": engine(min_kw=1, purchase_years=2, min_down_hours=1)}
    plant["none"] = engine(max_units=0, min_up_hours=9)
    plan = plan_here(three_years(plant), per_unit, method="full", gap=0)
    assert plan.schedule.output_kw["g"].sum() == approx(47)


def test_running_hours_are_those_of_the_units_in_each_year():
    plant = {"g": engine(max_hours_per_year=365 * 6, purchase_years=[2], unit_cost=1)}
    assert best(over_years(2, plant, 1, 0)).schedule.output_kw["g"].sum() == approx(6)


def test_a_store_holds_nothing_before_it_is_bought():
    plant = {"s": battery(purchase_years=[2], power_kw=1, unit_cost=1)}
    dear = [{"weekday_hours": "12-13", "weekend_hours": "12-13", "electricity_per_kwh": 3}]
    plan = best(over_years(2, plant, 1, 0, periods=dear))
    assert plan.schedule.grid_kw[[12, 36]] == approx([1, 0])


@pytest.mark.parametrize(
    "purchases",
    [[(2, 1)], [(1, 2)], [(1, 1), (3, 2)], []],
    ids=["the wrong year", "too many", "too many later", "too few"],
)
def test_the_audit_holds_purchases_to_their_years_and_limits(purchases):
    plant = {"g": engine(min_units=1, life_years=2, purchase_years=[1, 3])}
    plan = best(three_years(plant, 0))
    other = tuple(Purchase(year, "g", units) for year, units in purchases)
    assert set(audit(plan.instance, other, plan.schedule).failures) == {"units"}


def test_the_audit_sees_a_unit_that_runs_after_its_life():
    plan = best(three_years({"g": engine(life_years=2, purchase_years=[1, 3], unit_cost=1)}))
    failures = audit(plan.instance, plan.purchases[:1], plan.schedule).failures
    assert set(failures) == {"generator_capacity"}


def test_a_spreadsheet_finds_our_net_present_value(tmp_path):
    keys = {"grant": 50, "tax_credit": 0.2, "depreciation_years": 5, "life_years": 2}
    plant = {"g": engine(unit_cost=[1000, 800], purchase_years=[1, 3], **keys)}
    plan = best(three_years(plant, changes={"finance.tax_rate": 0.3}))
    plan.save(tmp_path, report=False)
    with (tmp_path / "cashflow.csv").open() as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert [row["capital"] for row in rows] == [-1000, 0, -800, 0]
    assert rows[3]["salvage"] == approx(0.7 * 400)
    year, *parts, flow, present = np.array([[*row.values()] for row in rows]).T
    assert np.sum(parts, axis=0) == approx(flow, abs=0.05)
    assert [flow @ 0.8**year, present.sum()] == approx(
        [plan.comparison.net_present_value] * 2, 1e-5
    )


def test_the_baseline_replaces_a_boiler_as_often_as_it_wears_out():
    plant = {
        "b": boiler(life_years=1, purchase_years=[1, 2], unit_cost=10, max_units=2),
        "p": converter("heat_pump", unit_cost=1e6, max_units=2),
    }
    comparison = best(three_years(plant, 0, [8, 15, 8])).comparison
    assert [(p.year, p.units) for p in comparison.baseline.purchases] == [(1, 1), (2, 2), (3, 1)]
    assert "outside purchase_years" in comparison.notes[0]


def test_the_baseline_runs_what_it_owns_for_as_long_as_that_lasts():
    """The owned generator's heat spares a boiler in year 1, but not after."""
    plant = {
        "g": generator(heat_efficiency=0.5, owned_units=1, owned_until_year=1, max_units=0),
        "b": boiler(unit_cost=100, purchase_years=[1, 2]),
        "new": generator(unit_cost=1, purchase_years=[3]),
    }
    plan = plan_here(three_years(plant, 8, 8), method="full", gap=0)
    before = plan.comparison.baseline
    assert plan._baseline is not None
    assert [year.bills["electricity"] for year in before.years] == approx([0, 8 * GRID, 8 * GRID])
    assert before.purchases == (Purchase(2, "b", 1),)
    assert plan.comparison.net_present_value == approx(8 * SAVED * D3 - D2)
