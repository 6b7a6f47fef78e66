"""Hand-solved plants. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import battery, best, boiler, every_day, generator, solar, tank
from tests.support import tiny

DEAR_FROM_ONE = [every_day("1-24", electricity_per_kwh=3)]


def test_units_are_whole():
    plan = best(tiny([15, 15], equipment={"g": generator(max_units=3, unit_cost=4)}))
    assert plan.design == {"g": 2}
    assert plan.cost == approx(8 + 30 * 0.2)  # 12 with a unit and a half


def test_a_running_generator_makes_its_minimum():
    plan = best(tiny([2, 1], equipment={"g": generator(min_kw=6)}))
    assert plan.cost == approx(6 * 0.2 + 1)  # 0.6 with no minimum


def test_maintenance_is_paid_on_output():
    assert best(tiny([10], equipment={"g": generator(om_per_kwh=0.3)})).cost == approx(5)  # not 2


def test_starts_and_stops_are_paid_but_not_round_the_horizon():
    plan = best(tiny([10, 0, 10, 0], equipment={"g": generator(min_kw=10, switch_cost=0.5)}))
    assert plan.cost == approx(4 + 3 * 0.5)  # 6 if the last hour switched back to the first


def test_a_boiler_burns_more_than_it_delivers():
    plan = best(tiny([0], [16], {"b": boiler(max_units=5, unit_cost=1)}))
    assert plan.cost == approx(2 + 16 / 0.8 * 0.1)  # 3.6 at full efficiency


def test_recovered_heat_spares_the_boiler():
    plan = best(tiny([10], [10], {"g": generator(heat_efficiency=0.3), "b": boiler()}))
    assert plan.cost == approx(2 + 4 * 0.125)  # 3.25 with no recovery


def test_heat_through_a_tank_is_limited_by_its_level():
    plant = {"g": generator(heat_efficiency=0.3), "b": boiler(), "t": tank(capacity_kwh=2)}
    plan = best(tiny([10, 10], [10, 10], plant, site={"heat_through_tank": True}))
    assert plan.cost == approx(4 + 16 * 0.125)  # 5 with direct heat


def test_a_tank_lets_a_small_boiler_meet_a_peak():
    plan = best(tiny([0, 0], [0, 20], {"b": boiler(max_units=2, unit_cost=5), "t": tank()}))
    assert plan.cost == approx(5 + 20 * 0.125)  # 12.5 with a second boiler


def test_a_store_ends_where_it_began():
    assert best(tiny([5, 5], equipment={"s": battery()})).cost == approx(10)  # 0 if it began full


def test_a_store_leaks():
    plan = best(tiny([0, 10], equipment={"s": battery(loss_per_hour=0.2)}, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(10 + 2 * 3)  # 10 with no leak


def test_a_round_trip_loses_power():
    plant = {"s": battery(round_trip_efficiency=0.8)}
    plan = best(tiny([0, 10], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(12.5)  # 10 with no loss, 15.6 with the loss taken twice


def test_power_limits_charging():
    plant = {"s": battery(power_kw=2, max_units=2)}
    plan = best(tiny([0, 4, 4], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(4 + 4 * 3)  # 8 with no limit, 20 if it were not per unit


def test_the_charging_limit_is_on_what_is_drawn():
    plant = {"s": battery(power_kw=4, round_trip_efficiency=0.5)}
    plan = best(tiny([0, 4], equipment=plant, periods=DEAR_FROM_ONE))
    assert plan.cost == approx(4 + 2 * 3)  # 8 if it were on what is stored


def test_power_limits_discharging():
    plan = best(tiny([8, 0, 0], equipment={"s": battery(power_kw=3)}, demand_per_kw=744 / 3))
    assert plan.cost == approx(8 + 5)  # 8 + 2.67 with no limit


def test_solar_follows_its_yield():
    plant = {"pv": solar(max_units=300, dc_kw=0.1, unit_cost=0.03)}
    plan = best(tiny([10, 10], equipment=plant, series={"pv_yield": [0, 0.5]}))
    assert plan.design == {"pv": 200}
    assert plan.cost == approx(10 + 6)  # 3 at full output
    assert plan.schedule.output_kw["pv"] == approx([0, 10])


def test_min_units_are_bought_though_they_do_not_pay():
    plan = best(tiny([10], equipment={"g": generator(min_units=2, max_units=3, unit_cost=50)}))
    assert plan.cost == approx(100 + 2)  # 10 with none


def test_owned_units_of_every_kind_work_and_cost_no_capital():
    owned = {"owned_units": 1, "max_units": 0, "unit_cost": 99}
    plant = {"g": generator(**owned), "b": boiler(**owned), "s": battery(**owned)}
    plant["pv"] = solar(**owned)
    plan = best(tiny([0, 30], [8, 0], plant, series={"pv_yield": [0, 1]}))
    assert not any(plan.design.values())
    assert plan.cost == approx(20 * 0.2 + 1)  # 13 with the battery or the array idle


def test_upkeep_is_paid_on_bought_and_owned_units():
    plant = {"g": generator(owned_units=1, max_units=2, upkeep_per_year=3 * 8760)}
    plan = best(tiny([22], equipment=plant))
    assert plan.design == {"g": 1}  # 2 with no upkeep
    assert plan.cost == approx(2 * 3 + 4 + 2)  # 9 if the owned unit needed none
