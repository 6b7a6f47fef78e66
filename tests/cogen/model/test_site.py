"""No dumping, outages and carbon, solved by hand. Power costs 1, and a generator's 0.2."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.cogen.parts import battery, best, boiler, converter, event, generator, refused, solar
from tests.support import changed, plan_here, tiny
from twolevel import InfeasibleError, InputError
from twolevel.cogen.model.declaration import declare
from twolevel.method.compile.compiler import compile_model
from twolevel.method.refine.blocks import Partition

NO_DUMPING = {"dump_power": False}


def test_a_generator_stays_off_below_its_least_load():
    study = tiny([4, 8], equipment={"g": generator(min_kw=6)}, site=NO_DUMPING)
    assert best(study).cost == approx(4 + 1.6)  # 2.8 with dumping
    assert refused(study, {"g": 1}, grid_kw=[0, 0], g_units_on=[1, 1], g_kw=[6, 8]) == {
        "dump_power"
    }


def test_solar_may_still_be_curtailed():
    plan = best(tiny([4], equipment={"s": solar()}, site=NO_DUMPING, series={"s_yield": [1]}))
    assert (plan.cost, plan.audit.dumped.curtailed_solar_kwh) == approx((0, 6))


def test_a_batterys_loss_may_take_a_surplus_and_counts_as_dumped():
    plant = {"g": generator(min_kw=6), "b": battery(round_trip_efficiency=0.5, power_kw=4)}
    plan = best(tiny([4], equipment=plant, site=NO_DUMPING))
    assert (plan.cost, plan.audit.dumped.power_kwh) == approx((1.2, 2))


def test_a_surplus_may_be_given_away_to_the_grid():
    plant, free = {"g": generator(min_kw=6)}, {"export_limit_kw": 5, "export_per_kwh": 0}
    assert best(tiny([4], equipment=plant, site=NO_DUMPING, **free)).schedule.export_kw == approx(
        [2]
    )


def test_an_outage_is_ridden_through_and_the_baseline_goes_dark(tmp_path):
    site = {"outages": [event(1, 1, critical_share=0.5)]}
    selling = {"export_limit_kw": 9, "export_per_kwh": 0.9}
    study = tiny([8, 8], equipment={"g": generator(unit_cost=30)}, site=site, **selling)
    plan = best(study)
    assert plan.cost == approx(30 + 2 - 1.8 + 0.8)  # nothing is sold in the second hour
    assert plan.comparison.baseline.cost == approx(8)
    idle = {"export_kw": [0, 0], "g_units_on": [0, 0], "g_kw": [0, 0]}
    assert refused(study, {"g": 0}, grid_kw=[8, 4], **idle) == {"outage"}
    plan.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "to ride through outages" in page
    assert "goes dark" in page


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        ({}, "fails at 2017-01-01 01:00, when 4.0 kW.*Offer a generator"),
        (
            {"b": battery()},
            "from 2017-01-01 01:00: it fails at 2017-01-01 03:00.*b.max_units from 1",
        ),
        ({"g": generator(service=event(2, 1))}, "fails at 2017-01-01 02:00.*g.max_units from 1"),
        ({"g": generator(min_kw=6)}, "fails at 2017-01-01 01:00.*min_kw must also fit"),
    ],
)
def test_an_outage_beyond_the_equipment_is_named(plant, words):
    with pytest.raises(InfeasibleError, match=words):
        plan_here(tiny([4] * 6, equipment=plant, site=NO_DUMPING | {"outages": [event(1, 4)]}))


def test_what_only_the_solver_finds_impossible_names_the_suspects():
    """The battery would last, but the other hour is too short to fill it."""
    study = tiny([4] * 3, equipment={"b": battery(power_kw=4)}, site={"outages": [event(1, 2)]})
    with pytest.raises(InfeasibleError, match=r"Raise a max_units, or look at site\.outages"):
        plan_here(study)


def test_outages_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="site: outages 1 and 2 overlap"):
        changed(tiny([1]), {"site.outages": [event(1, 3), event(2, 1, critical_share=0.5)]})


def capped(tonnes, heat, **keys):
    """A boiler's heat emits 0.25 kg a kWh and costs 0.125; a heat pump's, 0.05 and 0.25."""
    study = tiny([0] * len(heat), heat, {"b": boiler(), "p": converter("heat_pump")}, **keys)
    factors = {"grid_kg_per_kwh": 0.2, "gas_kg_per_kwh": 0.2}
    return changed(study, {"emissions": factors | {"cap_tonnes_per_year": tonnes}})


def test_the_cap_is_for_the_share_of_each_calendar_year():
    """1.5 kg an hour: half of the heat in the first hour, and none in the second year's."""
    study = capped(1.5 * 8.76, [10, 2], start="2017-12-31T23")
    assert best(study).schedule.output_kw["p"] == approx([5, 0])  # [0, 0] if years were pooled


def test_a_cap_is_shared_among_months_that_stay_apart():
    study = capped(1.5 * 8.76, [10] * 24 + [4] * 24, start="2017-01-31T00")
    assert len(Partition.of(compile_model(declare(study))).blocks) == 2
    plan = plan_here(study, gap=1e-4)
    assert plan.cost == approx(336 * 0.125 + 60 * 0.125, rel=2e-4)  # 12 kg too many, at 0.2 a kWh
    assert "full" not in [stage.name for stage in plan.stages]
    assert not plan.audit.failures


def test_a_cap_beyond_the_equipment_is_named():
    with pytest.raises(
        InfeasibleError, match=r"of 2017 it.*per_year from 4 to 5 .*p.max_units from 1"
    ):
        plan_here(capped(4, [10, 10]))


def test_the_grid_may_emit_by_the_hour():
    study = changed(
        tiny([1, 3]), {"emissions": {"grid_file": "unused.csv", "price_per_tonne": 1000}}
    )
    study = replace(study, series={"grid_kg_per_kwh": np.array([0.1, 0.5])})
    assert best(study).audit.costs["carbon"] == approx(0.1 + 1.5)


def test_the_grid_may_emit_by_the_year():
    emissions = {"grid_kg_per_kwh": [0.4, 0.1], "price_per_tonne": 1000}
    plan = best(changed(tiny([1]), {"emissions": emissions, "finance.lifetime_years": 3}))
    assert [y.emissions_tonnes for y in plan.comparison.plan.years] == approx([3.504, 0.876, 0.876])
    assert plan.audit.costs["carbon"] == approx(8760 * 0.6)
