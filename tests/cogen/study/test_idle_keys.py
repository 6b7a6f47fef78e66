"""Each case is a pair: a study in which a key does nothing, and the change that puts it to use."""

from pathlib import Path

import pytest
from pytest import approx

from tests.cogen.parts import battery, best, boiler, converter, event, every_day, generator, tank
from tests.cogen.parts import solar as array
from twolevel import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.keys import Study

ROOT = Path(__file__).parents[3]
OWNED = {"max_units": 0, "owned_units": 1}
ENGINE = {"equipment.g": generator()}
CHP = {"equipment.g": generator(heat_efficiency=0.3)}
SALE = {"tariff.export_limit_kw": 5, "tariff.export_per_kwh": 0.1}
TAXED = {"finance.tax_rate": 0.3}
THROUGH_TANK = {"site.heat_through_tank": True}
DEMAND = {"tariff.demand_per_kw": 5}
ONE_YEAR, TWO_YEARS = {"finance.lifetime_years": 1}, {"finance.lifetime_years": 2}
HEAT, COLD = {"site.loads": "heated.csv"}, {"site.cooling_loads": "cooling.csv"}
WEEKDAYS = {"tariff.periods": [every_day("8-18", weekend_hours="8-9", electricity_per_kwh=2)]}
REPLACED = {"replacement_year": 5, "replacement_cost": 9}
JULY = {"start": "07-01", "hours": 2}


@pytest.fixture
def read(write, tmp_path, monkeypatch):
    """Monday 2 January at 10 kW, with no heat, standing for ten years."""
    monkeypatch.chdir(tmp_path)
    for name, head, values in (
        ("loads.csv", "electricity_kw,heat_kw", "10,0"),
        ("heated.csv", "electricity_kw,heat_kw", "10,1"),
        ("cooling.csv", "cooling_kw", "1"),
    ):
        rows = (f"2017-01-02 {hour:02}:00,{values}" for hour in range(24))
        write("\n".join([f"timestamp,{head}", *rows]), name)
    rows = (f"2017-01-02 {hour:02}:00,{0.5 * (9 < hour < 15)}" for hour in range(24))
    write("\n".join(["timestamp,kw_per_kw", *rows]), "sun.csv")
    plain = Study.model_validate(
        {
            "site": {"loads": "loads.csv"},
            "finance": {"lifetime_years": 10, "discount_rate": 0},
            "tariff": {"electricity_per_kwh": 1, "gas_per_kwh": 0.1},
        }
    )
    return lambda changes: read_instance(load_study(plain, changes))


def idle(instance):
    return [note for note in instance.notes if "no effect" in note]


def entry(unit):
    return {"equipment.x": unit}


def period(**keys):
    return {"tariff.periods": [every_day("0-24", **keys)]}


CASES = [
    (
        "site.seed",
        {"site.seed": 3},
        {"site.building": "retail", "site.days": 1, **entry(boiler(max_kw=999))},
    ),
    ("site.load_growth", {"site.load_growth": 0.1, **ONE_YEAR}, TWO_YEARS),
    ("site.heat_through_tank", THROUGH_TANK | ENGINE, CHP | HEAT | entry(tank())),
    (
        "site.heat_through_tank",
        THROUGH_TANK | HEAT | {"equipment.b": boiler()},
        CHP | entry(tank()),
    ),
    (
        "site.outages (item 1)",
        {"site.outages": [JULY], **ENGINE},
        {"site.outages": [JULY | {"start": "01-02"}]},
    ),
    ("finance.budget", {"finance.budget": 9}, entry(battery(unit_cost=1))),
    ("tariff.export_limit_kw and export_per_kwh", SALE, entry(battery())),
    ("tariff.export_per_kwh", SALE | ENGINE | {"tariff.export_limit_kw": 0}, SALE),
    (
        "tariff.export_limit_kw and net_metering",
        {"tariff.export_limit_kw": 5, "tariff.net_metering": True},
        ENGINE,
    ),
    ("tariff.standby_per_kw", {"tariff.standby_per_kw": 3, **entry(battery())}, ENGINE),
    ("tariff.holidays", {"tariff.holidays": ["01-02"]}, WEEKDAYS),
    ("tariff.holidays", {"tariff.holidays": ["12-25"], **WEEKDAYS}, {"tariff.holidays": ["01-02"]}),
    ("tariff.demand_window_minutes", {"tariff.demand_window_minutes": 15}, period(demand_per_kw=1)),
    ("tariff.demand_unit", {"tariff.demand_unit": "hp"}, DEMAND),
    ("tariff.periods (item 1)", period(), period(electricity_per_kwh=0)),
    ("tariff.periods (item 1)", period(months=[7], demand_per_kw=1), period(demand_per_kw=1)),
    (
        "tariff.periods (item 1).demand_above_kw",
        period(electricity_per_kwh=2, demand_above_kw=5),
        period(demand_per_kw=2, demand_above_kw=5),
    ),
    ("tariff.periods (item 1).export_per_kwh", period(export_per_kwh=0), SALE | ENGINE),
    (
        "tariff.ratchets (item 1)",
        DEMAND | {"tariff.ratchets": [{"share": 1, "months": [7]}]},
        {"tariff.ratchets": [{"share": 1}]},
    ),
    (
        "escalation.electricity",
        {"escalation.electricity": 0.1, **ONE_YEAR},
        {"finance.scaling": "year-end"},
    ),
    ("escalation.demand", {"escalation.demand": 0.1}, ENGINE | {"tariff.standby_per_kw": 3}),
    ("escalation.export", {"escalation.export": 0, **ENGINE}, SALE),
    ("escalation.gas", {"escalation.gas": 0.1}, HEAT | entry(converter("heat_pump"))),
    (
        "escalation.maintenance",
        {"escalation.maintenance": 0.1, **ENGINE},
        {"equipment.g": generator(switch_cost=1)},
    ),
    ("escalation.carbon", {"escalation.carbon": 0.1}, {"emissions.price_per_tonne": 50}),
    ("emissions.gas_kg_per_kwh", {"emissions.gas_kg_per_kwh": 0.2}, ENGINE),
    ("equipment.x", entry(battery(max_units=0, **REPLACED)), entry(battery())),
    ("equipment.x", entry(converter("chiller")), COLD),
    ("equipment.x", entry(tank(holds="cold")), COLD | {"equipment.c": converter("chiller")}),
    ("equipment.x", entry(boiler()), COLD | {"equipment.c": converter("absorption_chiller")}),
    ("equipment.x", entry(boiler()), entry(boiler(min_units=1))),
    ("equipment.x", entry(tank()) | THROUGH_TANK | HEAT | {"equipment.b": boiler()}, CHP),
    ("equipment.g.heat_efficiency", CHP, HEAT),
    (
        "equipment.g.heat_efficiency",
        CHP | HEAT | THROUGH_TANK | {"equipment.b": boiler()},
        entry(tank()),
    ),
    (
        "equipment.x.replacement_year and replacement_cost",
        entry(battery(**OWNED, **REPLACED)),
        entry(battery(**REPLACED)),
    ),
    (
        "equipment.x.replacement_year and replacement_cost",
        entry(battery(**REPLACED)) | {"finance.lifetime_years": 5},
        {"finance.lifetime_years": 5.5},
    ),
    (
        "equipment.x.unit_cost, grant and tax_credit",
        entry(battery(**OWNED, unit_cost=9, grant=1, tax_credit=0.3)),
        {"equipment.x.max_units": 1},
    ),
    ("equipment.x.tax_credit", entry(battery(tax_credit=0.3)), {"equipment.x.fixed_cost": 1}),
    ("equipment.x.depreciation_years", entry(battery(unit_cost=1, depreciation_years=5)), TAXED),
    (
        "equipment.x.depreciation_years",
        entry(battery(unit_cost=1, depreciation_years=5, bonus_depreciation=1)) | TAXED,
        {"equipment.x.bonus_depreciation": 0.6},
    ),
    (
        "equipment.x.degradation_per_year",
        entry(array(yield_file="sun.csv", degradation_per_year=0.01)) | ONE_YEAR,
        TWO_YEARS,
    ),
    ("equipment.x.service", entry(generator(service=[event(0, 24)])), {"equipment.x.max_units": 2}),
]


@pytest.mark.parametrize(("named", "changes", "remedy"), CASES, ids=[case[0] for case in CASES])
def test_a_key_has_a_note_only_while_it_does_nothing(read, named, changes, remedy):
    (note,) = idle(instance := read(changes))
    assert note.startswith((f"{named} has no effect: ", f"{named} have no effect: "))
    assert idle(read_instance(load_study(instance.study, remedy))) == []


def test_a_key_that_is_idle_twice_over_is_named_once(read):
    assert idle(read(entry(battery(**OWNED, depreciation_years=5)))) == [
        "equipment.x.depreciation_years has no effect: max_units is 0, so no unit can be bought."
    ]


def test_what_the_catalogue_fills_in_gets_no_note(read):
    owned = {"catalogue": "engine-250", **OWNED}
    assert idle(read(entry(owned))) == []
    (note,) = idle(read(entry(owned | {"fixed_cost": 9})))
    assert note.startswith("equipment.x.fixed_cost has")


def test_the_price_of_an_owned_boiler_counts_if_the_baseline_needs_another(read):
    changes = HEAT | entry(boiler(**OWNED, unit_cost=7)) | {"equipment.p": converter("heat_pump")}
    assert len(idle(read(changes))) == 1
    assert idle(read(changes | {"equipment.x.max_kw": 0.5})) == []


def test_the_prices_in_a_record_put_keys_to_use(read, write):
    write(
        '{"flatdemandstructure": [[{"rate": 5}]], "flatdemandmonths": ' + f"{[0] * 12}}}", "r.json"
    )
    keys = {"tariff.urdb": "r.json", "tariff.electricity_per_kwh": 0, "escalation.demand": 0.1}
    (note,) = idle(read(keys | {"escalation.carbon": 0.1}))
    assert note.startswith("escalation.carbon has")


def test_keys_that_are_called_idle_leave_the_cost_alone(read):
    plain = entry(battery(**OWNED))
    keys = entry(battery(**OWNED, **REPLACED, unit_cost=9, grant=2)) | {
        "tariff.standby_per_kw": 3,
        "escalation.gas": 0.1,
    }
    assert len(idle(instance := read(keys))) == 3
    assert best(instance).cost == approx(best(read(plain)).cost)


@pytest.mark.parametrize(
    "source",
    ["office", ROOT / "examples" / "hospital.toml", ROOT / "twolevel/cogen/study/template.toml"],
    ids=["built-in", "example", "template"],
)
def test_our_own_studies_have_no_idle_key(source):
    assert idle(read_instance(load_study(source))) == []
