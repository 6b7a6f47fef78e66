"""Gas and carbon, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import MONTH_END, best, boiler, generator
from tests.support import changed, tiny


def test_gas_has_a_price_for_each_month():
    plan = best(tiny([0, 0], [8, 4], {"b": boiler()}, MONTH_END, gas_per_kwh=[1, 3, *[0] * 10]))
    assert plan.cost == approx(10 + 15)  # 15 at January's price


def test_a_carbon_price_turns_the_plan_to_the_cleaner_source():
    instance = tiny([15], equipment={"g": generator(om_per_kwh=1)})
    factors = {"grid_kg_per_kwh": 1, "gas_kg_per_kwh": 0.2, "price_per_tonne": 1000}
    plan = best(changed(instance, {"emissions": factors}))
    assert plan.cost == approx(10 * (1.2 + 0.4) + 5 * 2)  # 30 from the grid alone
    assert plan.comparison.plan.emissions_tonnes == approx(0.009)
