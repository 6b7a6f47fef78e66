"""Hand-solved tariffs. The horizon begins on Sunday 1 January 2017, in a month of 744 hours."""

from pytest import approx

from tests.cogen.parts import battery, best, boiler, every_day, generator, solar
from tests.support import changed, tiny

MONTH_END = "2017-01-31T23"


def test_the_peak_is_charged_for_the_share_of_the_month():
    assert best(tiny([4, 10], demand_per_kw=744)).cost == approx(14 + 2 * 10)  # 7,454 in full


def test_each_month_has_its_own_peak_and_price():
    plan = best(tiny([4, 10], start=MONTH_END, demand_per_kw=[744, 2 * 672, *[0] * 10]))
    assert plan.cost == approx(14 + 4 + 2 * 10)  # 44 with one peak


def test_periods_follow_hours_weekdays_and_months():
    periods = [
        {"weekend_hours": "22-23", "electricity_per_kwh": 2},
        {"weekday_hours": "23-1", "electricity_per_kwh": 3},
        every_day("1-2", months=2, electricity_per_kwh=100),
    ]
    plan = best(tiny([1, 10, 100, 1000], start="2017-01-01T22", periods=periods))
    assert plan.cost == approx(2 + 10 + 300 + 1000)  # each digit is one hour's price


def test_a_periods_peak_is_taken_within_it():
    periods = [every_day("1-3", demand_per_kw=744)]
    plan = best(tiny([20, 8, 6], equipment={"s": battery(capacity_kwh=4)}, periods=periods))
    assert plan.cost == approx(34 + 3 * 5)  # 34 + 3 * 16 over all hours


def test_a_demand_tier_charges_only_the_excess():
    periods = [every_day("0-24", demand_per_kw=744, demand_above_kw=7)]
    assert best(tiny([10], periods=periods)).cost == approx(10 + 3)  # 20 on the whole peak


def test_a_tier_makes_a_dear_generator_pay_for_the_excess_only():
    tiers = [
        {"above_kwh": 6 * 744, "extra_per_kwh": 2},
        {"months": 2, "above_kwh": 0, "extra_per_kwh": 9},
    ]
    plan = best(tiny([10, 10], equipment={"g": generator(om_per_kwh=1.8, max_kw=3)}, tiers=tiers))
    assert plan.cost == approx(14 + 6 * 2 + 2 * 2)  # 20 with no tier


def test_fixed_charges_are_prorated():
    plan = best(tiny([1, 1], start=MONTH_END, fixed_per_month=744, fixed_per_day=48))
    assert plan.cost == approx(2 + 1 + 744 / 672 + 4)  # 2 without them


def test_hourly_prices_add_to_the_flat_price():
    prices = {"electricity_prices": [0.5, 2]}
    assert best(tiny([10, 1], series=prices, electricity_prices="x.csv")).cost == approx(
        18
    )  # not 7


def test_a_negative_price_is_paid_on_the_demand_only():
    prices = {"electricity_prices": [-3, 0]}
    plan = best(tiny([5, 4], equipment={"s": battery()}, series=prices, electricity_prices="x.csv"))
    assert plan.cost == approx(-2 * 5)  # unbounded if it were paid on all that is bought


def test_gas_has_a_price_for_each_month():
    plan = best(tiny([0, 0], [8, 4], {"b": boiler()}, MONTH_END, gas_per_kwh=[1, 3, *[0] * 10]))
    assert plan.cost == approx(10 + 15)  # 15 at January's price


def test_export_earns_up_to_its_limit():
    plan = best(tiny([2], equipment={"g": generator()}, export_per_kwh=0.5, export_limit_kw=5))
    assert plan.schedule.export_kw == approx([5])
    assert plan.cost == approx(7 * 0.2 - 5 * 0.5)  # -2 with no limit


def test_export_prices_vary_and_export_is_no_purchase():
    instance = tiny(
        [0, 0, 0],
        equipment={"pv": solar()},
        series={"pv_yield": [1, 1, 1], "export_prices": [0.1, 0.1, -1]},
        periods=[every_day("1-2", export_per_kwh=0.5)],
        export_prices="x.csv",
        export_limit_kw=99,
        demand_per_kw=744,
    )
    assert best(instance).cost == approx(-1 - 6)  # 23 if it set the peak, 3 if it had to sell


def test_the_meter_runs_one_way_at_equal_prices():
    plant, sun = {"pv": solar()}, {"pv_yield": [1, 0]}
    plan = best(tiny([4, 9], equipment=plant, series=sun, export_per_kwh=1, export_limit_kw=50))
    assert plan.schedule.grid_kw == approx([0, 9])
    assert plan.schedule.export_kw == approx([6, 0])


def test_a_carbon_price_turns_the_plan_to_the_cleaner_source():
    instance = tiny([15], equipment={"g": generator(om_per_kwh=1)})
    factors = {"grid_kg_per_kwh": 1, "gas_kg_per_kwh": 0.2, "price_per_tonne": 1000}
    plan = best(changed(instance, {"emissions": factors}))
    assert plan.cost == approx(10 * (1.2 + 0.4) + 5 * 2)  # 30 from the grid alone
    assert plan.comparison.plan.emissions_tonnes == approx(0.009)
