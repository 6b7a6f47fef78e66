"""Reading a sweep, and recognising its experiments."""

import shutil

import pytest

from flows.sweeps.cases import read_sweep
from flows.sweeps.jobs import prepare
from twolevel import InputError

STUDY = """
site = {loads = "loads.csv"}
finance = {lifetime_years = 10, discount_rate = 0.03}
tariff = {electricity_per_kwh = 0.12, gas_per_kwh = 0.05}
"""


def read(folder, text, studies='["restaurant"]'):
    (folder / "sweep.toml").write_text(f"[sweep]\nstudies = {studies}\n{text}")
    return read_sweep(folder / "sweep.toml")[0]


def write_loads(path, kw):
    hours = (f"2017-01-01 {hour:02}:00,{kw},0\n" for hour in range(24))
    path.write_text("timestamp,electricity_kw,heat_kw\n" + "".join(hours))


def test_the_cases_are_the_product_of_the_lists(tmp_path):
    text = """
        years = [1, 2]
        methods = ["coarse", "refined"]
        settings = {gap = 0.02, per_unit = true}
        [sweep.vary]
        tariff.gas_per_kwh = [0.03, 0.049]
        "settings.warm_start" = false
    """
    cases = read(tmp_path, text, '["restaurant", "office"]')
    assert len({tuple(case.place.values()) for case in cases}) == len(cases) == 16
    last = cases[-1]
    assert [*last.place.values()] == ["office", 2, "refined", 0.049, False]
    assert (last.subject.site.building, last.subject.site.years) == ("office", 2)
    assert last.subject.tariff == read(tmp_path, "", '["office"]')[0].subject.tariff
    assert cases[0].subject.tariff != last.subject.tariff
    assert (last.options.gap, last.options.per_unit, last.options.warm_start) == (0.02, True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year = [1]", "sweep.year is not a known key; did you mean years"),
        ("years = [1]\ndays = [2]", "both years and days"),
        ("days = []", "at least one value"),
        ("days = [2, 2]", "a value twice"),
        ("days = [true]", "sweep.days"),
        ('methods = ["fast"]', "sweep.methods"),
        ("settings = {gap = 3}", "sweep.settings.gap"),
        ('vary = {"tariff.gas" = [1]}', "tariff.gas is not a known key"),
        ('vary = {"tariff.gas_per_kwh" = [0.1, -1]}', "tariff.gas_per_kwh"),
        ('vary = {"settings.profile" = ["paper"]}', "did you mean profiles"),
        ('vary = {"site.days" = [1]}', "list its values as days"),
        ('vary = {"method" = ["full"]}', "vary.method is not a key"),
        (f"days = {[*range(1, 201)]}\nvary.site.seed = {[*range(200)]}", "40,000 experiments"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_missing_study_is_refused_but_one_bad_mix_is_not(tmp_path):
    with pytest.raises(InputError, match=r"gone\.toml"):
        read(tmp_path, "", '["restaurant", "gone.toml"]')
    cases = read(tmp_path, "[sweep.vary.equipment.chp]\nmin_kw = [1, 5]\nmax_kw = [2, 10]")
    assert [isinstance(case.subject, InputError) for case in cases] == [False, False, True, False]


def test_an_experiment_is_known_by_its_inputs_and_not_their_place(tmp_path):
    def folder(place, text=""):
        return prepare(read(place, text, '["study.toml"]')[0], None).folder

    (here := tmp_path / "here").mkdir()
    (here / "study.toml").write_text(STUDY)
    write_loads(here / "loads.csv", 5)
    write_loads(here / "same.csv", 5)
    there, name = shutil.copytree(here, tmp_path / "there"), folder(here)
    assert folder(there) == name
    assert folder(there, 'vary = {"site.loads" = ["same.csv"]}') == name
    assert folder(there, "settings = {gap = 0.02}") != name
    write_loads(there / "loads.csv", 6)
    assert folder(there) != name


@pytest.mark.parametrize(("key", "aim"), [("gap", None), ("seed", 0.001)])
def test_a_sweep_over_the_gap_stops_at_each(tmp_path, key, aim):
    (case,) = read(tmp_path, f'vary = {{ "settings.{key}" = [0] }}')
    assert case.options.aim == aim
