"""Solar arrays, solved by hand. Power costs 1 per kWh and gas 0.1, unless a test says otherwise."""

from pytest import approx

from tests.cogen.parts import best, solar
from tests.support import tiny


def test_solar_follows_its_yield():
    plant = {"pv": solar(max_units=300, dc_kw=0.1, unit_cost=0.03)}
    plan = best(tiny([10, 10], equipment=plant, series={"pv_yield": [0, 0.5]}))
    assert plan.design == {"pv": 200}
    assert plan.cost == approx(10 + 6)  # 3 at full output
    assert plan.schedule.output_kw["pv"] == approx([0, 10])
