"""What the catalogue fills in, and what it leaves to a user or to a stored result."""

import json
import re

import pytest
from pytest import approx

from tests.cogen.parts import best
from tests.support import ROOT, tiny
from twolevel import Plan, load_study
from twolevel.cogen.equipment.catalogue import market
from twolevel.cogen.study.caveats import caveats


def entry(name, **keys):
    return load_study("office", {"equipment": {"g": {"catalogue": name, **keys}}}).equipment["g"]


@pytest.mark.parametrize("name", [n for n, e in market().items() if e["kind"] == "generator"])
def test_generators_stop_for_service_and_do_worse_at_part_load(name):
    unit = entry(name)
    assert sum(stop.hours for stop in unit.service) == (432 if "engine" in name else 264)
    assert 0.7 < unit.electric_efficiency_at_min / unit.electric_efficiency < 1
    assert unit.min_up_hours >= 2


@pytest.mark.parametrize(
    ("name", "per_kw", "electric", "heat", "per_kwh"),
    [
        ("engine-35", 4250, 0.287, 0.52, 0.0275),
        ("engine-250", 3450, 0.345, 0.4445, 0.021),
        ("engine-1000", 2800, 0.385, 0.4015, 0.016),
        ("microturbine-60", 4900, 0.2648, 0.4278, 0.0155),
        ("microturbine-190", 4400, 0.2819, 0.3841, 0.016),
        ("fuel-cell-440", 5000, 0.386, 0.206, 0.038),
    ],
)
def test_generators_have_the_figures_of_reopt_0_56_4(name, per_kw, electric, heat, per_kwh):
    unit = entry(name)
    assert unit.unit_cost == per_kw * unit.max_kw
    assert (unit.electric_efficiency, unit.heat_efficiency) == (electric, heat)
    assert unit.om_per_kwh == per_kwh


@pytest.mark.parametrize(
    ("name", "price", "upkeep"),
    [
        ("battery-25", 25 * 968 + 100 * 253, 0.025 * 49_500),
        ("solar-10", 10 * 1920, 10 * 20),
        ("boiler-100", 293_000 / 2.9307, 2930 / 2.9307),
        ("tank-100", 1.5 * 100 / 0.0477, 0),
        ("cold-store-100", 1.5 * 100 / 0.0294, 0),
        ("heat-pump-100", 2250 * 100 / 3.517, 40 * 100 / 3.517),
        ("electric-boiler-100", 154_902 / 2.9307, 0),
        ("absorber-175", 3066 * 50, 80 * 50),
    ],
)
def test_the_rest_have_its_prices_rounded(name, price, upkeep):
    figures = market()[name]
    assert figures["unit_cost"] == approx(price, abs=50)
    assert figures.get("upkeep_per_year", 0) == approx(upkeep, abs=5)


def test_batteries_pay_their_fixed_cost_once():
    assert [entry("battery-25").capital(units) for units in (0, 1, 2)] == [0, 271_615, 321_115]


@pytest.mark.parametrize(
    ("keys", "notes"),
    [({}, 0), ({"unit_cost": 60_000}, 1), ({"unit_cost": 60_000, "fixed_cost": 5000}, 0)],
)
def test_a_quote_is_told_of_the_fixed_cost_beside_it(keys, notes):
    instance = tiny([1], equipment={"b": {"catalogue": "battery-25", **keys}})
    found = caveats(instance.study, instance.loads)
    assert sum("fixed_cost of 222,115" in note for note in found) == notes


def test_the_manual_has_the_catalogues_prices():
    manual = (ROOT / "docs/reference/study.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([\w-]+)` \|[^|]*\| \$([\d,]*\d)", manual, re.MULTILINE)
    assert dict(rows) == {name: f"{e['unit_cost']:,}" for name, e in market().items()}


@pytest.mark.parametrize("keys", [{"min_kw": 250}, {"min_kw": 0}, {"electric_efficiency": 0.55}])
def test_part_load_follows_a_users_own_figures(keys):
    direct = entry("engine-250", **keys)
    study = load_study("office", {"equipment": {"g": {"catalogue": "engine-250"}}})
    assert (
        load_study(study, {f"equipment.g.{k}": v for k, v in keys.items()}).equipment["g"] == direct
    )
    share = 0.25 / (0.09 + 0.91 * 0.25)
    assert direct.electric_efficiency_at_min == (
        None if "min_kw" in keys else approx(0.55 * share, 1e-3)
    )


def test_a_stored_result_keeps_the_figures_that_it_was_made_with(tmp_path):
    """As the first release wrote it: a catalogue engine with no service or part load."""
    newer = ("service", "min_up_hours", "min_down_hours", "idle")
    engine = {key: value for key, value in market()["engine-250"].items() if key not in newer}
    plan = best(tiny([100], equipment={"g": engine | {"unit_cost": 0}}, start="2017-01-14T00"))
    plan.save(tmp_path, report=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["study"]["equipment"]["g"] = engine | {"unit_cost": 0, "catalogue": "engine-250"}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert plan.schedule.units_on["g"].any()
    assert Plan.load(tmp_path).cost == plan.cost
