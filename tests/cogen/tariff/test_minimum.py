"""Minimum charges, net metering, holidays and the limit on import, solved by hand."""

import pytest
from pytest import approx

from tests.cogen.parts import MONTH_END, best, every_day, generator, refused, solar
from tests.support import tiny
from twolevel import InfeasibleError, InputError, load_study


@pytest.mark.parametrize(
    "keys",
    [{"minimum_per_month": 6 * 744}, {"minimum_per_day": 144}, {"minimum_per_year": 6 * 8760}],
)
def test_power_up_to_the_minimum_is_free(keys):
    """Of the 12 that are due anyway, 2 are the fixed charge. The other 10 kWh are made for 0.2."""
    plan = best(tiny([10, 10], equipment={"g": generator()}, fixed_per_day=24, **keys))
    assert plan.cost == approx(12 + 10 * 0.2)


def test_a_month_cannot_lend_to_the_next_but_a_year_can():
    assert best(tiny([10, 0], start=MONTH_END, minimum_per_day=96)).audit.costs[
        "minimum"
    ] == approx(4)
    assert best(tiny([10, 0], start=MONTH_END, minimum_per_year=4 * 8760)).cost == approx(10)


def test_the_minimum_is_set_against_the_tiers_too():
    tiers = [{"above_kwh": 744, "extra_per_kwh": -0.9}]
    assert best(tiny([10], tiers=tiers, minimum_per_day=72)).audit.costs["minimum"] == approx(1.1)


def test_net_metering_earns_the_hours_price_on_no_more_than_is_bought():
    sun, dear = {"series": {"s_yield": [0, 1]}}, [every_day("1-24", electricity_per_kwh=3)]
    keys = {
        "net_metering": True,
        "export_limit_kw": 9,
        "periods": dear,
        "site": {"dump_power": False},
    }
    instance = tiny([4, 0], equipment={"s": solar()}, **sun, **keys)
    assert best(instance).cost == approx(4 - 4 * 3)  # -23 if all 9 were sold
    columns = {"grid_kw": [4, 0], "export_kw": [0, 9], "s_kw": [0, 10]}
    assert refused(instance, {"s": 1}, **columns) == {"net_metering"}


def test_under_falling_tiers_it_earns_the_cheapest():
    tiers = [{"above_kwh": 10, "extra_per_kwh": -0.5}, {"above_kwh": 20, "extra_per_kwh": 0.2}]
    instance = tiny([4], net_metering=True, export_limit_kw=9, tiers=tiers)
    assert instance.rates().export_per_kwh == approx(0.5)


@pytest.mark.parametrize(
    ("holidays", "cost"), [("01-02", 1), (["2017-01-02"], 1), (["2018-01-02"], 3)]
)
def test_a_holiday_is_priced_as_a_weekend(holidays, cost):
    periods = [{"weekday_hours": "0-24", "electricity_per_kwh": 3}]
    assert best(tiny([1], start="2017-01-02T00", periods=periods, holidays=holidays)).cost == cost


def test_a_limit_on_import_forces_a_dear_generator():
    instance = tiny(
        [10, 5], equipment={"g": generator(om_per_kwh=1.8, max_kw=4)}, import_limit_kw=7
    )
    plan = best(instance)
    assert plan.cost == approx(12 + 3 * 2)
    assert "The baseline is not held to the limit on import." in plan.comparison.notes
    idle = {"grid_kw": [10, 5], "g_kw": [0, 0], "g_units_on": [0, 0]}
    assert refused(instance, {"g": 0}, **idle) == {"import_limit"}
    with pytest.raises(InfeasibleError, match=r"00:00, when 10.0 kW.*import_limit_kw from 7"):
        best(tiny([10, 5], import_limit_kw=7))


def test_a_generator_may_have_its_own_price_of_gas():
    plant = {"g": generator(gas_per_kwh=0.05, max_kw=4), "h": generator()}
    assert best(tiny([10], equipment=plant)).cost == approx(4 * 0.1 + 6 * 0.2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tariff.net_metering": True}, "net_metering needs export_limit_kw"),
        ({"tariff.net_metering": True, "tariff.export_per_kwh": 0.1}, "remove the export prices"),
        ({"tariff.holidays": ["25.12."]}, r"holidays \(item 1\): needs a month and a day"),
        ({"tariff.ratchets": [{"share": 80}]}, "for 80%, write 0.8"),
        ({"tariff.tiers": [{"extra_per_kwh": 1}]}, "above_kwh is missing"),
    ],
)
def test_contradictions_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_study("office", changes)


def test_power_is_not_bought_only_to_reach_the_minimum():
    plan = best(tiny([1, 1], minimum_per_day=120))
    assert (plan.schedule.grid_kw.tolist(), plan.audit.costs["minimum"]) == ([1, 1], approx(8))


def test_with_free_dumping_net_metering_pays_for_buying_more_than_is_used():
    keys = {"net_metering": True, "export_limit_kw": 9, "series": {"s_yield": [0, 1]}}
    dear = [every_day("1-24", electricity_per_kwh=3)]
    assert best(tiny([4, 0], equipment={"s": solar()}, periods=dear, **keys)).cost == approx(9 - 27)
