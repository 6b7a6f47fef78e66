"""Export, solved by hand. January 2017 has 744 hours, and begins on a Sunday."""

from pytest import approx

from tests.cogen.parts import best, every_day, generator, solar
from tests.support import tiny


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
