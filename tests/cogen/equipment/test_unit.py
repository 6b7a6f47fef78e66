"""Any kind, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

import pytest
from pytest import approx

from tests.cogen.parts import battery, best, boiler, generator, solar
from tests.support import tiny


def test_units_are_whole():
    plan = best(tiny([15, 15], equipment={"g": generator(max_units=3, unit_cost=4)}))
    assert plan.design == {"g": 2}
    assert plan.cost == approx(8 + 30 * 0.2)  # 12 with a unit and a half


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


@pytest.mark.parametrize(("fixed", "cost"), [(5, 5 + 2 + 4), (15, 20)])
def test_a_fixed_cost_is_paid_once_if_any_unit_is_bought(fixed, cost):
    units = generator(max_units=3, unit_cost=1, fixed_cost=fixed)
    assert best(tiny([20], equipment={"g": units})).cost == approx(cost)
