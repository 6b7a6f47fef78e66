"""Lists that make no sense, horizons that do not fit, and years that cannot be met."""

import pytest

from tests.cogen.parts import converter, generator
from tests.support import over_years, plan_here
from twolevel import InfeasibleError, InputError, load_study
from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.scenarios import read_scenarios
from twolevel.method.compile.compiler import compile_model

BY_YEAR = (
    *(f"equipment.boil.{key}" for key in ("unit_cost", "grant", "tax_credit")),
    *(f"escalation.{key}" for key in ("electricity", "demand", "export", "gas", "maintenance")),
    *("escalation.carbon", "site.load_growth", "emissions.price_per_tonne"),
    "emissions.cap_tonnes_per_year",
)
YEARS = "finance.purchase_years", "equipment.boil.purchase_years", "equipment.boil.replacement_year"
TWO_YEARS = {"finance.lifetime_years": 2}


def read(changes):
    return read_instance(load_study("restaurant", changes))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        *((key, [], "is an empty list") for key in (*BY_YEAR, *YEARS)),
        *((key, [0] * 12, "has 12 items, one a year") for key in BY_YEAR),
        *((key, [0, "1"], r"\(item 2\): needs a number") for key in BY_YEAR),
        *((key, [1, 5, 3], "has 3 after 5") for key in YEARS),
        *((key, [1, 1], "has 1 after 1") for key in YEARS),
        *((key, [2027], "is no calendar year") for key in YEARS),
        *((key, [1, 11], "has the year 11") for key in YEARS[:2]),
        ("emissions.cap_tonnes_per_year", [9] * 11, "the horizon has 10 calendar years"),
        ("escalation.gas", [0.02, 3], "for 3% a year, write 0.03"),
        ("equipment.boil.life_years", 0, "counts years from 1"),
        ("equipment.boil.owned_until_year", 2031, "is no calendar year"),
    ],
)
def test_a_wrong_list_is_refused_by_name(key, value, words):
    with pytest.raises(InputError, match=f"{key}.*{words}"):
        read({key: value})


def test_a_grant_may_not_exceed_the_price_of_its_year():
    with pytest.raises(InputError, match=r"above unit_cost \(5\) in year 2"):
        read({"equipment.boil.unit_cost": [50, 5], "equipment.boil.grant": 10})


@pytest.mark.parametrize(
    "changes",
    [
        {"finance.purchase_years": [1, 2]},
        {"equipment.boil.purchase_years": 2, "equipment.boil.owned_units": 3},
        {"equipment.batt.life_years": 1},
        {"equipment.batt.owned_until_year": 1, "equipment.batt.owned_units": 1},
        {"emissions.cap_tonnes_per_year": [900, 800]},
    ],
)
def test_the_horizon_is_the_whole_lifetime(changes):
    assert read(TWO_YEARS | changes).loads.hours == 17520
    assert read(TWO_YEARS | changes | {"site.days": 730}).loads.hours == 17520
    assert read({"finance.lifetime_years": 1.5} | changes).loads.hours == 24 * 548
    for horizon in ({"site.years": 1}, {"site.days": 729}, {"site.years": 3}):
        with pytest.raises(
            InputError, match=f"with {next(iter(changes))} .* {next(iter(horizon))}"
        ):
            read(TWO_YEARS | changes | horizon)


def test_lists_of_prices_leave_the_horizon_alone():
    keys = {"escalation.gas": [0, 0.1], "equipment.boil.life_years": 30, "site.days": 2}
    instance = read(keys | {"equipment.boil.unit_cost": [9, 8], "finance.purchase_years": 1})
    assert instance.loads.hours == 48
    assert any("boil.unit_cost has no effect after year 1" in note for note in instance.notes)


def test_less_than_a_year_of_loads_cannot_fill_the_lifetime(study_file):
    with pytest.raises(InputError, match="needs a whole year of loads"):
        read_instance(load_study(study_file(), TWO_YEARS | {"finance.purchase_years": [2]}))


def only(**equipment):
    return TWO_YEARS | {"equipment": equipment, "site.heat_through_tank": False}


PUMP = converter("heat_pump", max_kw=500)
ENGINE = generator(max_kw=500, purchase_years=[2], service=[{"start": "05-01", "hours": 1}])
BOILER = {"kind": "boiler", "max_kw": 500, "efficiency": 0.8, "unit_cost": 1, "max_units": 0}
OWNED = BOILER | {"owned_units": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (only(b=OWNED | {"owned_until_year": 1}), "heat demand in year 2.*b.owned_until_year is 1"),
        (only(p=PUMP | {"life_years": 1}), "in year 2.*p.life_years is 1, and finance.purchase_y"),
        (only(p=PUMP | {"purchase_years": [2]}), "in year 1.*p.purchase_years .* before year 2"),
        (
            only(b=OWNED) | {"emissions.cap_tonnes_per_year": [900, 10]},
            r"in 2018 \(year 2\).*emissions.cap_tonnes_per_year from 10 ",
        ),
        (
            only(b=OWNED, g=ENGINE) | {"site.outages": [{"start": "03-01", "hours": 2}]},
            "in year 1, when.*g.purchase_years",
        ),
        (
            only(b=OWNED, g=generator(max_kw=500, life_years=1)) | {"tariff.import_limit_kw": 9},
            "in year 2, when.*g.life_years is 1",
        ),
    ],
)
def test_a_year_that_cannot_be_met_is_named_with_its_key(changes, words):
    with pytest.raises(InfeasibleError, match=words):
        compile_model(declare(read(changes)))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("finance.purchase_years", [1, 3]),
        ("equipment.batt.purchase_years", [1]),
        ("equipment.batt.life_years", 4),
        ("equipment.batt.owned_until_year", 4),
        ("finance.lifetime_years", 8),
    ],
)
def test_scenarios_have_the_same_years(key, value):
    with pytest.raises(InputError, match=f"scenarios.x may not change {key}"):
        load_study("office", {"finance.purchase_years": [1, 2], "scenarios": {"x": {key: value}}})


def test_a_name_that_would_pass_for_a_year_is_refused():
    with pytest.raises(InputError, match="would pass for a year of boil"):
        load_study("office", {"finance.purchase_years": [2], "equipment.boil@2": BOILER})


def test_a_unit_that_pays_for_being_bought_gets_a_warning():
    keys = {"purchase_years": [1, 2], "tax_credit": 0.3, "life_years": 30}
    notes = read(TWO_YEARS | {f"equipment.batt.{key}": own for key, own in keys.items()}).notes
    assert any("batt that is bought in year 1 brings back more" in note for note in notes)


def test_a_replacement_that_max_units_blocks_is_named_with_its_year(short_years):
    plant = {"b": BOILER | {"max_units": 1, "life_years": 3, "purchase_years": [1, 3]}}
    with pytest.raises(InfeasibleError, match=r"before year 4.*equipment\.b\.max_units"):
        plan_here(over_years(4, plant, 0, 1))


def test_one_scenario_that_needs_the_lifetime_gives_it_to_all():
    law = {"emissions.cap_tonnes_per_year": [900, 800]}
    study = load_study("retail", TWO_YEARS | {"scenarios": {"none": {}, "law": law}})
    assert [own.loads.hours for _, own in read_scenarios(study)] == [17520] * 2
