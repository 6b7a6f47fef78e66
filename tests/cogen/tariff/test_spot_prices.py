"""Negative prices, a feed-in price above the purchase price, and a supplier's adder."""

import pytest
from pytest import approx

from flows.terminal.tables import plan_table
from tests.cogen.parts import battery, best, boiler, converter, generator, refused, solar
from tests.support import tiny
from twolevel.report.plan.verdict import verdict_of


def spot(prices, demand, heat=None, equipment=None, sun=None, **tariff):
    series = {"electricity_prices": prices} | ({"pv_yield": sun} if sun else {})
    keys = {"electricity_per_kwh": 0, "electricity_prices": "unused.csv"} | tariff
    return tiny(demand, heat, equipment, series=series, **keys)


def test_a_negative_price_is_paid_on_charging():
    plan = best(spot([-1, 1], [2, 10], equipment={"b": battery()}))
    assert plan.cost == approx(-12)  # -2 if only the building's demand were paid for


def test_a_negative_price_is_paid_on_electric_heat():
    plan = best(spot([-1], [2], [10], {"p": converter("heat_pump"), "b": boiler()}))
    assert plan.cost == approx(-2 - 2.5)


@pytest.mark.parametrize(("heat_kw", "warns"), [(4, True), (10, False)])
def test_heat_that_is_made_only_to_be_paid_gets_a_warning(heat_kw, warns):
    plan = best(spot([-1], [2], [heat_kw], {"p": converter("heat_pump")}))
    for text in (plan_table(plan), " ".join(verdict_of(plan).cautions)):
        assert ("6 kWh of heat or cold only to throw it away" in text) == warns


def test_the_supply_price_is_added_in_every_step():
    assert best(spot([-1, 1], [2, 6], supply_per_kwh=0.5)).cost == approx(-1 + 9)


FEED_IN = {"export_per_kwh": 0.5, "export_limit_kw": 100}


def test_a_feed_in_price_above_the_spot_price_is_paid_on_the_surplus_only():
    instance = spot([0.1, 0.1], [4, 4], None, {"pv": solar()}, [1, 0.2], **FEED_IN)
    plan = best(instance)
    assert plan.cost == approx(-6 * 0.5 + 2 * 0.1)  # -5.2 if all were sold and the demand bought
    both = {"grid_kw": [4, 4], "export_kw": [10, 2], "pv_kw": [10, 2]}
    assert refused(instance, {"pv": 1}, **both) == {"one_way_meter"}


@pytest.mark.parametrize(("demand", "cost"), [(2, 2 - 8 * 0.5), (9, 0.9)])
def test_a_generator_must_cover_the_demand_before_it_sells(demand, cost):
    """Its power costs 0.2, between the two prices."""
    assert best(spot([0.1], [demand], None, {"g": generator()}, **FEED_IN)).cost == approx(cost)


@pytest.mark.parametrize(("price", "cost"), [(-0.1, -3), (-1, -4)])
def test_at_a_negative_price_the_site_sells_or_is_paid_but_not_both(price, cost):
    assert best(spot([price], [4], None, {"pv": solar()}, [1], **FEED_IN)).cost == approx(cost)
