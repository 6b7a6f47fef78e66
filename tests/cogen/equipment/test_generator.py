"""Generators, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

import pytest
from pytest import approx

from tests.cogen.parts import best, boiler, event, generator, refused
from tests.support import tiny
from twolevel import InputError, load_study


def test_a_running_generator_makes_its_minimum():
    plan = best(tiny([2, 1], equipment={"g": generator(min_kw=6)}))
    assert plan.cost == approx(6 * 0.2 + 1)  # 0.6 with no minimum


def test_maintenance_is_paid_on_output():
    assert best(tiny([10], equipment={"g": generator(om_per_kwh=0.3)})).cost == approx(5)  # not 2


def test_starts_and_stops_are_paid_but_not_round_the_horizon():
    plan = best(tiny([10, 0, 10, 0], equipment={"g": generator(min_kw=10, switch_cost=0.5)}))
    assert plan.cost == approx(4 + 3 * 0.5)  # 6 if the last hour switched back to the first


def test_recovered_heat_spares_the_boiler():
    plan = best(tiny([10], [10], {"g": generator(heat_efficiency=0.3), "b": boiler()}))
    assert plan.cost == approx(2 + 4 * 0.125)  # 3.25 with no recovery


def test_fuel_and_heat_lie_on_a_line_between_the_two_loads():
    """It burns 16 at 4 kW and 20 at 10 kW, and recovers 8 and 6. So at 7 kW, 18 and 7."""
    at_min = {"electric_efficiency_at_min": 0.25, "heat_efficiency_at_min": 0.5}
    plant = {"g": generator(min_kw=4, heat_efficiency=0.3, **at_min), "b": boiler()}
    plan = best(tiny([7], [10], plant, site={"dump_power": False}))
    assert plan.cost == approx(1.8 + 3 * 0.125)  # 1.4 + 5.8 * 0.125 at constant efficiencies


def test_a_running_unit_costs_upkeep_whatever_it_makes():
    plan = best(tiny([10, 2], equipment={"g": generator(om_per_hour=3)}))
    assert plan.cost == approx(2 + 3 + 2)  # the second hour is not worth it


@pytest.mark.parametrize("demand", [[0, 10, 0, 0], [0, 0, 0, 10]], ids=["inside", "wrapped"])
def test_a_started_unit_runs_for_its_least_time(demand):
    plan = best(tiny(demand, equipment={"g": generator(min_kw=10, min_up_hours=2.5)}))
    assert plan.cost == approx(3 * 2)  # 2 with no least time


def test_a_stopped_unit_rests_for_its_least_time():
    study = tiny([10, 0, 10, 10], equipment={"g": generator(min_kw=10, min_down_hours=2)})
    assert best(study).cost == approx(4 * 2)  # it runs on; 6 if it could rest for an hour
    rested = {"grid_kw": [0] * 4, "g_units_on": [1, 0, 1, 1], "g_kw": [10, 0, 10, 10]}
    assert refused(study, {"g": 1}, **rested) == {"min_down"}


def test_the_audit_knows_a_short_run():
    study = tiny([0, 0, 0], equipment={"g": generator(min_up_hours=2)})
    assert refused(study, {"g": 1}, grid_kw=[0] * 3, g_units_on=[0, 0, 1], g_kw=[0] * 3) == {
        "min_up"
    }


@pytest.mark.parametrize(("owned", "on_sale"), [(0, 2), (1, 1), (2, 0)])
def test_units_take_their_service_in_turn(owned, on_sale):
    units = generator(owned_units=owned, max_units=on_sale, service=[event(1, 2)])
    study = tiny([20] * 6, equipment={"g": units})
    assert best(study).schedule.units_on["g"].tolist() == [2, 1, 1, 1, 1, 2]
    flat_out = {"grid_kw": [0] * 6, "g_units_on": [2] * 6, "g_kw": [20] * 6}
    assert refused(study, {"g": on_sale}, **flat_out) == {"generator_capacity"}


def test_a_unit_that_was_not_bought_has_no_turn():
    plan = best(
        tiny([10] * 4, equipment={"g": generator(max_units=3, unit_cost=9, service=event(0, 1))})
    )
    assert plan.cost == approx(9 + 10 + 3 * 2)
    assert [stage.design for stage in plan.stages if stage.design] == [{"g": 1}]


def test_a_stop_runs_on_from_the_year_before():
    stop = {"start": "12-31 23:00", "hours": 2}
    assert best(tiny([10, 10], equipment={"g": generator(service=[stop])})).cost == approx(12)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"electric_efficiency_at_min": 0.4, "min_kw": 10}, "need a min_kw above 0 and below"),
        ({"electric_efficiency_at_min": 0.4}, "need a min_kw above 0"),
        ({"heat_efficiency_at_min": 0.6, "min_kw": 5}, "add up to more than 1"),
        ({"electric_efficiency_at_min": 0.2, "min_kw": 5}, "burn more at min_kw"),
        ({"min_up_hours": 200}, "min_up_hours: .* 168"),
        ({"service": [event(0, 1)], "max_units": 101}, "with service the limit is 100"),
        ({"service": [event(0, 1)] * 61}, "service: .* at most 60"),
        ({"service": [{"start": "02-29 00:00", "hours": 1}]}, r"service \(item 1\).start: needs"),
        ({"service": [{"start": "2017-02-03", "hours": 1}]}, "such as"),
    ],
)
def test_contradictions_are_refused_by_name(keys, words):
    with pytest.raises(InputError, match=f"equipment.g.*{words}"):
        load_study("office", {"equipment": {"g": generator(**keys)}})
