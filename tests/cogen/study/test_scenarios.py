"""The keys [scenarios.NAME] and [risk]."""

import pytest

from twolevel import InfeasibleError, InputError, load_study
from twolevel.cogen.results.files import check_inputs_survive
from twolevel.cogen.study.file import scenario_of
from twolevel.cogen.study.instance import read_instance
from twolevel.cogen.study.scenarios import notes_of, read_scenarios, risk_of

STUDY = """
[site]
loads = "a.csv"
[finance]
lifetime_years = 1
discount_rate = 0
[tariff]
electricity_per_kwh = 0.2
gas_per_kwh = 0.03
[equipment.boiler]
kind = "boiler"
max_units = 2
unit_cost = 10
max_kw = 5
efficiency = 0.8
"""
OTHER_BOILER = 'kind = "boiler", unit_cost = 1, max_kw = 5, efficiency = 0.9'


def loads(file, kw, heat=4, hours=48):
    stamps = (f"2017-01-{1 + hour // 24:02} {hour % 24:02}:00" for hour in range(hours))
    file.parent.mkdir(parents=True, exist_ok=True)
    rows = "".join(f"{stamp},{kw},{heat}\n" for stamp in stamps)
    file.write_text(f"timestamp,electricity_kw,heat_kw\n{rows}")


@pytest.fixture
def study(tmp_path):
    def with_keys(text, changes=None):
        (file := tmp_path / "study.toml").write_text(STUDY + text)
        return load_study(file, changes)

    loads(tmp_path / "a.csv", 1)
    loads(tmp_path / "more" / "b.csv", 2)
    return with_keys


@pytest.mark.parametrize(
    "keys",
    [
        '"site.loads" = "more/b.csv"\n"tariff.gas_per_kwh" = 0.07',
        'site.loads = "more/b.csv"\ntariff.gas_per_kwh = 0.07',
        'site.loads = { file = "more/b.csv" }\ntariff = { gas_per_kwh = 0.07 }',
        '"site.loads.file" = "more/b.csv"\n[scenarios.high.tariff]\ngas_per_kwh = 0.07',
    ],
)
def test_keys_are_replaced_however_they_are_written_and_files_are_beside_the_study(study, keys):
    loaded = study(f"[scenarios.usual]\nweight = 3\n[scenarios.high]\n{keys}", {"site.days": 1})
    usual, high = dict(read_scenarios(load_study(loaded))).values()
    assert (usual.loads.electricity_kw[0], high.loads.electricity_kw[0]) == (1, 2)
    assert (usual.study.tariff.gas_per_kwh, high.study.tariff.gas_per_kwh) == (0.03, 0.07)
    assert high.loads.hours == 24 and high.study.scenarios is None
    assert risk_of(loaded).probabilities.tolist() == [0.75, 0.25]


def test_a_sweep_can_vary_what_a_scenario_sets(study):
    keys = '[scenarios."v1.5"]\n"tariff.gas_per_kwh" = 0.07'
    loaded = study(keys, {"scenarios.v1.5.tariff.gas_per_kwh": 0.09})
    assert scenario_of(loaded, "v1.5").tariff.gas_per_kwh == 0.09


def test_a_sweep_can_vary_a_weight_and_the_risk(study):
    loaded = study("[scenarios.a]\n[scenarios.b]", {"scenarios.b.weight": 3, "risk.weight": 0.5})
    assert risk_of(loaded)([10, 20]) == 0.5 * 17.5 + 0.5 * 20


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"site.days" = 1', "scenarios.x may not change site.days"),
        ("site.years = 1", "may not change site.years"),
        ('"site.step_minutes" = 30', "may not change site.step_minutes"),
        ('"equipment.boiler.max_units" = 3', "may not change equipment.boiler.max_units"),
        ('"equipment.boiler.kind" = "tank"', "may not change equipment.boiler.kind"),
        (f'"equipment.boiler" = {{ max_units = 3, {OTHER_BOILER} }}', "boiler.max_units"),
        (f'"equipment.new" = {{ max_units = 3, {OTHER_BOILER} }}', "may not add equipment.new"),
        ('"equipment.new.unit_cost" = 3', "scenarios.x: .*no equipment named 'new'"),
        ('"risk.weight" = 1', "may not change risk.weight"),
        ('"tariff.gas_per_kw" = 1', "scenarios.x: tariff.gas_per_kw is not a known key"),
        ('"tariff.gas_per_kwh" = "low"', "scenarios.x: tariff.gas_per_kwh: needs a number"),
        ("weight = -1", "scenarios.x.weight"),
        ("weight = 0", "every weight is 0"),
        ("wieght = 2", "scenarios.x: wieght is not a known key"),
        ("[risk]\ntail = 0", "risk.tail"),
        ("[risk]\nweight = 50", "for 50%, write 0.5"),
        ("[scenarios.X]", "'x' and 'X' would be one folder"),
        *((f"[scenarios.'{name}']", "cannot name a folder") for name in ("..", "a/b", "NUL", "")),
    ],
)
def test_a_wrong_key_is_refused_by_name(study, text, message):
    with pytest.raises(InputError, match=message):
        study(f"[scenarios.x]\n{text}")


def test_a_scenario_may_change_prices_and_efficiencies(study):
    own = scenario_of(study('[scenarios.x]\n"equipment.boiler.unit_cost" = 7'), "x")
    assert own.equipment["boiler"].unit_cost == 7


def test_files_of_different_lengths_are_different_horizons(study, tmp_path):
    loads(tmp_path / "short.csv", 1, hours=24)
    with pytest.raises(InputError, match="'y' has 24 steps, and 'x' has 48"):
        list(read_scenarios(study('[scenarios.x]\n[scenarios.y]\n"site.loads" = "short.csv"')))


def test_a_scenario_that_cannot_be_met_is_named(study, tmp_path):
    loads(tmp_path / "cold.csv", 1, heat=11)
    with pytest.raises(InfeasibleError, match="scenario 'cold': "):
        list(read_scenarios(study('[scenarios.x]\n[scenarios.cold]\n"site.loads" = "cold.csv"')))


def test_the_limit_on_scenarios_times_steps():
    many = {"site.years": 50, "scenarios": {f"s{number}": {} for number in range(46)}}
    with pytest.raises(InputError, match=r"46 scenarios with 20,1\d\d,\d+ steps .* 20,000,000"):
        next(read_scenarios(load_study("office", many)))


def test_a_note_says_which_scenarios_have_it(study):
    notes = list(notes_of(study('[scenarios.x]\n[scenarios.y]\n"site.seed" = 4')))
    assert [note for note in notes if note.startswith("In 'y'") and "seed" in note]
    assert len(notes) == len(set(notes)) > 1


def test_risk_without_scenarios_gets_a_note(study):
    assert any("no scenarios" in note for note in read_instance(study("[risk]\nweight = 1")).notes)


def test_no_result_takes_the_place_of_a_scenarios_file(study, tmp_path):
    loads(tmp_path / "scenarios" / "x" / "inputs.csv", 1)
    with pytest.raises(InputError, match="would overwrite"):
        check_inputs_survive(
            study('[scenarios.x]\nsite.loads = "scenarios/x/inputs.csv"'), tmp_path
        )
