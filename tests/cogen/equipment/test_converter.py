"""Heat pumps, chillers and cold stores, solved by hand. Power costs 1, and boilers' heat 0.125."""

import pytest
from pytest import approx

from tests.cogen.parts import DEAR_FROM_ONE, best, boiler, converter, refused, tank
from tests.support import changed, tiny
from twolevel import InputError, Plan


def test_a_heat_pump_runs_when_its_cop_beats_the_boiler():
    plant = {"p": converter("heat_pump", cop="unused.csv", max_kw=6), "b": boiler()}
    plan = best(tiny([0, 0], [10, 10], plant, series={"p_cop": [4, 12]}))
    assert plan.schedule.output_kw["p"] == approx([0, 6])
    assert plan.cost == approx(14 * 0.125 + 0.5)


def test_a_cop_from_a_file_goes_with_negative_prices():
    plant, series = {"p": converter("heat_pump", cop="unused.csv")}, {"p_cop": [2]}
    study = tiny(
        [3], [4], plant, series=series | {"electricity_prices": [-2]}, electricity_prices="u"
    )
    assert best(study).cost == approx(-(3 + 10 / 2))  # it runs flat out, since heat may be dumped


def test_a_chiller_draws_power():
    study = tiny([1], cooling=[8], equipment={"c": converter("chiller")})
    assert best(study).cost == approx(1 + 2)
    assert refused(study, {"c": 1}, grid_kw=[3], c_kw=[7]) == {"cold_balance"}
    assert refused(study, {"c": 1}, grid_kw=[1], c_kw=[11]) == {"power_balance", "chiller_capacity"}


def test_an_absorption_chiller_adds_to_the_heat_demand():
    plant = {"a": converter("absorption_chiller", cop=0.8, max_kw=4), "c": converter("chiller")}
    plan = best(tiny([0], [1], plant | {"b": boiler()}, cooling=[8]))
    assert plan.cost == approx((1 + 5) * 0.125 + 1)  # 2.125 by the chiller alone


def test_a_cold_store_moves_cooling_and_gives_no_heat(tmp_path):
    plant = {"c": converter("chiller"), "s": tank(holds="cold", capacity_kwh=6), "b": boiler()}
    plan = best(tiny([0, 0], [0, 4], plant, cooling=[0, 8], periods=DEAR_FROM_ONE))
    assert plan.cost == approx(6 / 4 + 3 * 2 / 4 + 0.5)  # 6.5 with no store
    plan.save(tmp_path)
    assert Plan.load(tmp_path).summary() == plan.summary()
    assert "whole_cold" in plan.figures()


@pytest.mark.parametrize(
    ("cop", "words"), [("3.1", "no quotes"), (0, "0.1"), (300, "50"), (True, "number")]
)
def test_a_wrong_cop_is_refused(cop, words):
    with pytest.raises(InputError, match=f"equipment.c.cop: .*{words}"):
        changed(tiny([1]), {"equipment": {"c": converter("chiller", cop=cop)}})
